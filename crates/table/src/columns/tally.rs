//! A column's range, mean and spread, or its values and their counts.

use std::collections::HashMap;

use ppknn_message::{Setting, message};
use zeroize::Zeroizing;

use super::ids::{MOST_CATEGORIES, are_ids};
use super::label::regression_hint;
use super::moments::Moments;
use super::survey::Kind;
use crate::cell::{self, Cell, Gaps, Notation, Quantity, Value};
use crate::codebook::{Found, Reason, Vocabulary};
use crate::{Decimal, Result, Task, limits};

pub(super) enum Tally {
    Label(Counts),
    Target { range: Option<(f64, f64)>, moments: Moments },
    LeftOut(Reason),
    Quantity { quantity: Quantity, range: Option<(f64, f64)>, moments: Moments },
    Ordinal { levels: Vocabulary, counts: Vec<usize> },
    Categories(Counts),
    Codes(Counts),
    Vector { moments: Moments, sums: Zeroizing<Vec<f64>>, room: Zeroizing<Vec<f64>> },
}

/// What a tally needs to know of a cell's row, and what the cell adds to the row's length.
pub(super) struct Reading {
    pub(super) notation: Notation,
    pub(super) is_sampled: bool,
    /// Only cosine needs it.
    pub(super) squares: Option<Squares>,
}

/// Of some features.
#[derive(Clone, Copy, Default)]
pub(super) struct Squares {
    pub(super) sum: f64,
    /// Infinite if a value is missing.
    pub(super) greatest: f64,
}

impl Squares {
    pub(super) fn and(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, greatest: self.greatest.max(other.greatest) }
    }
}

impl Reading {
    #[inline]
    fn add(&mut self, values: &[f64]) {
        if let Some(squares) = &mut self.squares {
            let each =
                values.iter().map(|value| Squares { sum: value * value, greatest: value * value });
            *squares = each.fold(*squares, Squares::and);
        }
    }

    fn add_gap(&mut self) {
        self.squares.iter_mut().for_each(|squares| squares.greatest = f64::INFINITY);
    }
}

impl Tally {
    pub(super) fn new(kind: &Kind) -> Self {
        let moments = Moments::default();
        match *kind {
            Kind::Label => Self::Label(Counts::default()),
            Kind::Target(range) => Self::Target { range, moments },
            Kind::LeftOut(reason) => Self::LeftOut(reason),
            Kind::Quantity(quantity, range) => Self::Quantity { quantity, range, moments },
            Kind::Ordinal(ref levels) => {
                Self::Ordinal { counts: vec![0; levels.len()], levels: levels.clone() }
            }
            Kind::Categories => Self::Categories(Counts::default()),
            Kind::Codes(_) => Self::Codes(Counts::default()),
            Kind::Vector(length) => {
                let zeros = Zeroizing::new(vec![0.0; length]);
                Self::Vector { moments, sums: zeros.clone(), room: zeros }
            }
        }
    }

    pub(super) fn is_missing(&self, cell: Value<'_>, gaps: &Gaps) -> bool {
        match self {
            Self::Label(_) | Self::Target { .. } | Self::LeftOut(_) => false,
            Self::Quantity { .. } | Self::Vector { .. } => gaps.has_quantity(cell),
            Self::Ordinal { levels, .. } => levels.find(&cell.text(), gaps) == Found::Gap,
            Self::Categories(_) | Self::Codes(_) => gaps.has(cell),
        }
    }

    /// Makes room for the values that a column's type lists, so that they can be appended.
    pub(super) fn declare(&mut self, values: &[String], gaps: &Gaps) {
        if let Self::Categories(Counts(counts)) = self
            && values.len() <= MOST_CATEGORIES
            && !counts.is_empty()
        {
            for value in values.iter().filter(|value| !gaps.has(value.as_str())) {
                counts.entry(cell::key(value).into()).or_insert_with(|| (value.clone(), 0));
            }
        }
    }

    #[inline]
    pub(super) fn add(&mut self, row: &mut Reading, cell: Cell<'_>, gaps: &Gaps) -> Result<()> {
        match self {
            Self::LeftOut(_) => {}
            Self::Quantity { quantity, range, moments } => {
                match row.notation.read(*quantity, cell, gaps)? {
                    Some(value) => {
                        let value = range.map_or(value, |(low, high)| value.clamp(low, high));
                        moments.add(value, cell, row.is_sampled);
                        row.add(&[value]);
                    }
                    None => row.add_gap(),
                }
            }
            Self::Target { range, moments } => {
                let is_number = match cell.value {
                    Value::Text(text) => {
                        cell::any_number(text).is_some() || cell::is_infinite(text)
                    }
                    typed => matches!(typed.amount(), Some((Quantity::Number, _))),
                };
                if !is_number {
                    let cause = message![
                        "is not a number, which ",
                        Setting::Task.to(Task::Regression),
                        " needs"
                    ];
                    let other = message!["name the column to predict with ", Setting::Label];
                    return Err(cell.error(cause.mend("fix it").mend(other)));
                }
                let value = row.notation.read(Quantity::Number, cell, gaps)?;
                let value = value.expect("a row with no label is not tallied");
                if range.is_some_and(|(low, high)| !(low..=high).contains(&value)) {
                    return Err(cell.error(message![
                        "is outside its ",
                        Setting::Range,
                        "; fix it, or widen the range"
                    ]));
                }
                moments.add(value, cell, row.is_sampled);
            }
            Self::Vector { .. } if gaps.has_quantity(cell.value) => row.add_gap(),
            Self::Vector { moments, sums, room } => {
                let numbers = cell.vector(room)?;
                sums.iter_mut().zip(numbers).for_each(|(sum, value)| *sum += value);
                moments.add_all(numbers, cell, row.is_sampled);
                row.add(numbers);
            }
            Self::Ordinal { levels, counts } => match levels.find(&cell.value.text(), gaps) {
                Found::Code(level) => counts[level as usize] += 1,
                Found::Gap => {}
                Found::Unknown => {
                    return Err(cell.error(message![
                        "is not listed in its ",
                        Setting::Ordinal,
                        "; add it or fix it"
                    ]));
                }
            },
            Self::Categories(_) | Self::Codes(_) if gaps.has(cell.value) => {}
            Self::Codes(counts) => {
                if counts.add(&cell.value.text()) > MOST_CATEGORIES {
                    *self = Self::LeftOut(Reason::FreeText);
                }
            }
            Self::Categories(counts) => {
                if counts.add(&cell.value.text()) > limits::COLUMNS {
                    let cause = message!["is past the limit of 16384 values"];
                    return Err(cell.error(cause.mend(Setting::Ignore.on(cell.column))));
                }
            }
            Self::Label(counts) => {
                let text = cell.value.text();
                if counts.add(&text) > limits::CLASSES {
                    let problem = message!["is past the limit of 4096 classes"]
                        .mend(message!["name the column of classes with ", Setting::Label]);
                    return Err(cell.error(
                        problem.mend_if(cell::any_number(&text).is_some(), regression_hint()),
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Each different value, by its key, with its first spelling and its count.
#[derive(Default)]
pub(super) struct Counts(HashMap<String, (String, usize)>);

impl Counts {
    /// Returns how many different values there are now.
    fn add(&mut self, text: &str) -> usize {
        let key = cell::key(text);
        match self.0.get_mut(&*key) {
            Some((_, count)) => *count += 1,
            None => drop(self.0.insert(key.into(), (text.into(), 1))),
        }
        self.0.len()
    }

    /// Whether the values are too seldom repeated to be categories.
    pub(super) fn are_ids(&self) -> bool {
        are_ids(self.0.len(), self.0.values().map(|(_, count)| count).sum())
    }

    /// The values and their counts: by value if all are numbers, else by code point.
    pub(super) fn sorted(self, decimal: Decimal) -> (Vocabulary, Vec<usize>) {
        let mut entries: Vec<_> = self.0.into_iter().collect();
        entries.sort_unstable();
        merge_truths(&mut entries);
        let mut entries: Vec<_> = (entries.into_iter())
            .map(|(_, (text, count))| {
                (cell::number(&text, decimal).or_else(|| cell::any_number(&text)), text, count)
            })
            .collect();
        if entries.iter().all(|(value, ..)| value.is_some()) {
            entries.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("a number is never NaN"));
        }
        let (values, counts): (Vec<_>, _) =
            entries.into_iter().map(|(_, text, count)| (text, count)).unzip();
        (values.into(), counts)
    }
}

/// In a column of nothing but truths, `True`, `yes` and `1` are one, in their commonest spelling.
fn merge_truths(entries: &mut Vec<(String, (String, usize))>) {
    let truths: Option<Vec<_>> = entries.iter().map(|(key, _)| cell::plain_truth(key)).collect();
    if !truths.is_some_and(|truths| truths.contains(&true) && truths.contains(&false)) {
        return;
    }
    entries.sort_by_key(|(key, (_, count))| (cell::plain_truth(key), std::cmp::Reverse(*count)));
    entries.dedup_by(|(key, (_, count)), (kept, (_, total))| {
        let is_same = cell::plain_truth(key) == cell::plain_truth(kept);
        *total += if is_same { *count } else { 0 };
        is_same
    });
    entries.sort_unstable();
}

/// The index of the greatest count; of equal ones, the first.
pub(super) fn first_greatest(counts: &[usize]) -> usize {
    counts.iter().enumerate().rev().max_by_key(|&(_, count)| count).map_or(0, |(index, _)| index)
}
