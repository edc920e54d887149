//! A column's range, mean and spread, or its values and their counts.

use std::collections::HashMap;

use zeroize::Zeroizing;

use super::label::REGRESSION_HINT;
use super::moments::Moments;
use super::survey::{Kind, MOST_CATEGORIES, are_ids};
use crate::cell::{self, Cell, Gaps, Notation, Quantity};
use crate::codebook::{Found, Reason, Vocabulary};
use crate::{Decimal, Result, limits};

pub(super) enum Tally {
    Label(Counts),
    Target { range: Option<(f64, f64)>, moments: Moments },
    LeftOut(Reason),
    Quantity { quantity: Quantity, range: Option<(f64, f64)>, moments: Moments },
    Ordinal { levels: Vocabulary, counts: Vec<usize> },
    Categories(Counts),
    Codes(Counts),
    Vector { moments: Moments, sums: Zeroizing<Vec<f64>>, numbers: Zeroizing<Vec<f64>> },
}

/// What the tallies of one row share.
pub(super) struct Row {
    pub(super) notation: Notation,
    pub(super) is_sampled: bool,
    /// The sum of its squared features, and the greatest square. Infinite if that is not known yet.
    pub(super) squares: (f64, f64),
}

impl Row {
    fn add(&mut self, value: f64) {
        self.squares = (self.squares.0 + value * value, self.squares.1.max(value * value));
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
                Self::Vector { moments, sums: zeros.clone(), numbers: zeros }
            }
        }
    }

    pub(super) fn is_missing(&self, text: &str, gaps: &Gaps) -> bool {
        match self {
            Self::Label(_) | Self::Target { .. } | Self::LeftOut(_) => false,
            Self::Quantity { .. } | Self::Vector { .. } => gaps.has_quantity(text),
            Self::Ordinal { levels, .. } => levels.find(text, gaps) == Found::Gap,
            Self::Categories(_) | Self::Codes(_) => gaps.has(text),
        }
    }

    pub(super) fn add(&mut self, row: &mut Row, cell: Cell<'_>, gaps: &Gaps) -> Result<()> {
        let title = cell.column;
        match self {
            Self::LeftOut(_) => {}
            Self::Quantity { quantity, range, moments } => {
                match row.notation.read(*quantity, cell, gaps)? {
                    Some(value) => {
                        let value = range.map_or(value, |(low, high)| value.clamp(low, high));
                        moments.add(value, cell, row.is_sampled);
                        row.add(value);
                    }
                    None => row.squares.1 = f64::INFINITY,
                }
            }
            Self::Target { range, moments } => {
                if cell::any_number(cell.text).is_none() && !cell::is_infinite(cell.text) {
                    let problem = "is not a number, which --task regression needs; fix it, or name \
                                   the column to predict with --label";
                    return Err(cell.error(problem));
                }
                let value = row.notation.read(Quantity::Number, cell, gaps)?;
                let value = value.expect("a row with no label is not tallied");
                if range.is_some_and(|(low, high)| !(low..=high).contains(&value)) {
                    return Err(cell.error("is outside its --range; fix it, or widen the range"));
                }
                moments.add(value, cell, false);
            }
            Self::Vector { .. } if gaps.has_quantity(cell.text) => {}
            Self::Vector { moments, sums, numbers } => {
                cell.read_vector(numbers)?;
                for (sum, &value) in sums.iter_mut().zip(numbers.iter()) {
                    *sum += value;
                    moments.add(value, cell, row.is_sampled);
                    row.add(value);
                }
            }
            Self::Ordinal { levels, counts } => match levels.find(cell.text, gaps) {
                Found::Code(level) => counts[level as usize] += 1,
                Found::Gap => {}
                Found::Unknown => {
                    return Err(cell.error("is not listed in its --ordinal; add it or fix it"));
                }
            },
            Self::Categories(_) | Self::Codes(_) if gaps.has(cell.text) => {}
            Self::Codes(counts) => {
                if counts.add(cell.text) > MOST_CATEGORIES {
                    *self = Self::LeftOut(Reason::FreeText);
                }
            }
            Self::Categories(counts) => {
                if counts.add(cell.text) > limits::COLUMNS {
                    let problem =
                        format!("is past the limit of 16384 values; pass --ignore {title}");
                    return Err(cell.error(&problem));
                }
            }
            Self::Label(counts) => {
                if counts.add(cell.text) > limits::CLASSES {
                    let hint = cell::any_number(cell.text).map(|_| format!("; {REGRESSION_HINT}"));
                    return Err(cell.error(&format!(
                        "is past the limit of 4096 classes; name the column of classes with --label{}",
                        hint.unwrap_or_default()
                    )));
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
pub(crate) fn first_greatest(counts: &[usize]) -> usize {
    counts.iter().enumerate().rev().max_by_key(|&(_, count)| count).map_or(0, |(index, _)| index)
}
