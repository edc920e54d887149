//! The second pass: each column's range, mean and spread, or its values and their counts.

use std::collections::HashMap;

use super::survey::Kind;
use crate::codebook::{Reason, Vocabulary};
use crate::notation::{Cell, Notation, Quantity};
use crate::{Decimal, Result, cell, limits};

pub(super) enum Tally {
    Label(Counts),
    LeftOut(Reason),
    Quantity { quantity: Quantity, range: Option<(f64, f64)>, moments: Moments },
    Ordinal { levels: Vocabulary, counts: Vec<usize> },
    Categories(Counts),
}

impl Tally {
    pub(super) fn new(kind: Kind) -> Self {
        match kind {
            Kind::Label => Self::Label(Counts::default()),
            Kind::LeftOut(reason) => Self::LeftOut(reason),
            Kind::Quantity(quantity, range) => {
                Self::Quantity { quantity, range, moments: Moments::default() }
            }
            Kind::Ordinal(levels) => Self::Ordinal { counts: vec![0; levels.len()], levels },
            Kind::Categories => Self::Categories(Counts::default()),
        }
    }

    pub(super) fn is_missing(&self, text: &str) -> bool {
        match self {
            Self::Label(_) | Self::LeftOut(_) => false,
            Self::Quantity { .. } => cell::is_missing_quantity(text),
            Self::Ordinal { levels, .. } => cell::is_missing(text) && levels.find(text).is_none(),
            Self::Categories(_) => cell::is_missing(text),
        }
    }

    pub(super) fn add(&mut self, notation: Notation, cell: Cell<'_>) -> Result<()> {
        let title = cell.column;
        match self {
            Self::LeftOut(_) => {}
            Self::Quantity { quantity, range, moments } => {
                if let Some(value) = notation.read(*quantity, cell)? {
                    moments
                        .add(range.map_or(value, |(low, high)| value.clamp(low, high)), cell.text);
                }
            }
            Self::Ordinal { levels, counts } => match levels.find(cell.text) {
                Some(level) => counts[level as usize] += 1,
                None if cell::is_missing(cell.text) => {}
                None => return Err(cell.error("is not listed in its --ordinal; add it or fix it")),
            },
            Self::Categories(_) if cell::is_missing(cell.text) => {}
            Self::Categories(counts) => {
                if counts.add(cell.text) > limits::COLUMNS {
                    let problem =
                        format!("is past the limit of 16384 values; pass --ignore {title}");
                    return Err(cell.error(&problem));
                }
            }
            Self::Label(counts) => {
                if counts.add(cell.text) > limits::CLASSES {
                    return Err(cell.error(
                        "is past the limit of 4096 classes; name the column of classes with --label",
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

    /// The values and their counts: by value if all are numbers, else by code point.
    pub(super) fn sorted(self, decimal: Decimal) -> (Vocabulary, Vec<usize>) {
        let mut entries: Vec<_> = self.0.into_iter().collect();
        entries.sort_unstable();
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

/// Sums are taken from the first value, so that a large offset does not drown the spread.
#[derive(Default)]
pub(super) struct Moments {
    pub(super) count: usize,
    pub(super) min: f64,
    pub(super) max: f64,
    pub(super) decimals: Decimals,
    /// Whether some cells differ as text though not as floats.
    pub(super) is_blurred: bool,
    first: f64,
    first_text: String,
    sum: f64,
    squares: f64,
}

impl Moments {
    /// Every whole number below this is a float.
    pub(super) const EXACT: f64 = (1_u64 << 53) as f64;

    fn add(&mut self, value: f64, text: &str) {
        if self.count == 0 {
            (self.first, self.min, self.max, self.first_text) = (value, value, value, text.into());
        }
        self.is_blurred |= value.abs() >= Self::EXACT && text != self.first_text;
        self.add_times(value, 1);
        self.decimals.cover(value);
    }

    pub(super) fn add_times(&mut self, value: f64, times: usize) {
        let offset = value - self.first;
        self.count += times;
        self.sum += offset * times as f64;
        self.squares += offset * offset * times as f64;
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
    }

    pub(super) fn mean(&self) -> f64 {
        self.first + self.sum / self.count.max(1) as f64
    }

    /// Over `rows` rows, of which those without a value hold the mean.
    pub(super) fn deviation(&self, rows: usize) -> f64 {
        let scatter = self.squares - self.sum * self.sum / self.count.max(1) as f64;
        (scatter.max(0.0) / rows as f64).sqrt()
    }
}

/// The fewest decimal places that hold some values, however they were spelled.
#[derive(Clone, Copy)]
pub(super) struct Decimals {
    pub(super) places: i32,
    power: f64,
}

impl Default for Decimals {
    fn default() -> Self {
        Self { places: 0, power: 1.0 }
    }
}

impl Decimals {
    pub(super) fn cover(&mut self, value: f64) {
        while self.power < limits::MAGNITUDE && !is_whole(value * self.power) {
            self.places += 1;
            self.power = power_of_ten(self.places);
        }
    }
}

/// Whole but for the rounding of a product or two.
pub(super) fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() <= value.abs() * 2.0 * f64::EPSILON
}

/// Correctly rounded, which `powi` is not on every platform.
pub(super) fn power_of_ten(exponent: i32) -> f64 {
    format!("1e{exponent}").parse().expect("this spells a float")
}
