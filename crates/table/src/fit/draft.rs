//! A column's statistics, rounded so that the codebook gives away no single record's value.

use super::tally::{Decimals, Moments, Tally, is_whole, power_of_ten};
use crate::codebook::{Reason, Vocabulary};
use crate::error::quote;
use crate::notation::Quantity;
use crate::{Decimal, Error, Notice, Result, limits};

/// A column that lacks only its step.
pub(super) enum Draft {
    Label(Vocabulary),
    LeftOut(Reason),
    Quantity { quantity: Quantity, spread: Spread, fill: f64, is_declared: bool },
    Ordinal { levels: Vocabulary, spread: Spread, fill: u32 },
    Categories { values: Vocabulary, fill: u32 },
}

#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub(super) low: f64,
    pub(super) high: f64,
    /// Rounded to the nearest. `high - low` can be a fifth too large, which would mute the column.
    pub(super) span: f64,
    pub(super) deviation: f64,
    pub(super) places: i32,
}

impl Draft {
    pub(super) fn new(tally: Tally, title: &str, rows: usize, decimal: Decimal) -> Result<Self> {
        Ok(match tally {
            Tally::LeftOut(reason) => Self::LeftOut(reason),
            Tally::Label(counts) => Self::Label(counts.sorted(decimal).0),
            Tally::Categories(counts) => match counts.sorted(decimal) {
                (_, counts) if counts.is_empty() => Self::LeftOut(Reason::Empty),
                (_, counts) if counts.len() == 1 => Self::LeftOut(Reason::Constant),
                (values, counts) => Self::Categories { values, fill: commonest(&counts) },
            },
            Tally::Ordinal { levels, counts } => {
                let (fill, mut moments) = (commonest(&counts), Moments::default());
                counts.iter().zip(0..).for_each(|(&n, level)| moments.add_times(level.into(), n));
                moments.add_times(fill.into(), rows - moments.count);
                let spread = Spread::new(0.0, (levels.len() - 1) as f64, &moments, rows);
                Self::Ordinal { levels, spread, fill }
            }
            Tally::Quantity { quantity, range, moments } => {
                Self::of_quantity(quantity, range, &moments, title, rows)?
            }
        })
    }

    fn of_quantity(
        quantity: Quantity,
        range: Option<(f64, f64)>,
        moments: &Moments,
        title: &str,
        rows: usize,
    ) -> Result<Self> {
        let (low, high) = range.unwrap_or((moments.min, moments.max));
        let span = high - low;
        if moments.is_blurred && span < high.abs() * 1e-12 {
            return Err(Error::Table(format!(
                "the numbers of column {title} differ only in digits that a float cannot hold; \
                 subtract a constant from them, or pass --ignore {title}"
            )));
        }
        if moments.count == 0 {
            return Ok(Self::LeftOut(Reason::Empty));
        }
        // 0.1 + 0.2 is 0.3.
        if span < (high.abs() * 4.0 * f64::EPSILON).max(1.0 / limits::MAGNITUDE) {
            return Ok(Self::LeftOut(Reason::Constant));
        }
        let grain = Grain::of(span, 2);
        let (low, high) =
            range.unwrap_or((grain.round(low, f64::floor), grain.round(high, f64::ceil)));
        let mut spread = Spread::new(low, high, moments, rows);
        if range.is_some() {
            let mut decimals = Decimals::default();
            [low, high].into_iter().for_each(|bound| decimals.cover(bound));
            spread.places = spread.places.max(decimals.places);
        } else {
            spread.span = grain.round(span, f64::round);
        }
        let fill = grain.round(moments.mean(), f64::round).clamp(low, high);
        Ok(Self::Quantity { quantity, spread, fill, is_declared: range.is_some() })
    }

    pub(super) fn spread(&self) -> Option<Spread> {
        match self {
            Self::Quantity { spread, .. } | Self::Ordinal { spread, .. } => Some(*spread),
            _ => None,
        }
    }

    pub(super) fn features(&self) -> usize {
        match self {
            Self::Categories { values, .. } => values.len(),
            _ => self.spread().map_or(0, |_| 1),
        }
    }

    pub(super) fn notice(&self, title: &str) -> Option<Notice> {
        match self {
            Self::LeftOut(reason @ Reason::FreeText) => Some(Notice::note(format!(
                "column {title} is left out: {reason}; --categorical {title} keeps it"
            ))),
            Self::Label(values) | Self::Categories { values, .. } => {
                let [one, other] = values.look_alikes()?.map(quote);
                Some(Notice::warning(format!(
                    "column {title}: {one} and {other} count as different values; if they are \
                     one, spell them alike"
                )))
            }
            _ => None,
        }
    }
}

impl Spread {
    fn new(low: f64, high: f64, moments: &Moments, rows: usize) -> Self {
        let deviation = match moments.deviation(rows) {
            deviation if deviation > (high - low) * 1e-12 => {
                Grain::of(deviation, 3).round(deviation, f64::round)
            }
            // A declared column may be constant so far. scikit-learn leaves such a one unscaled.
            _ => 1.0,
        };
        Self { low, high, span: high - low, deviation, places: moments.decimals.places }
    }
}

/// A power of ten, by its exponent.
struct Grain(i32);

impl Grain {
    /// The place of the last of so many significant digits.
    fn of(size: f64, digits: i32) -> Self {
        let text = format!("{size:.9e}");
        let exponent = text.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok());
        Self(exponent.expect("a finite float prints with an exponent") + 1 - digits)
    }

    fn round(&self, value: f64, direction: fn(f64) -> f64) -> f64 {
        let grains = value * power_of_ten(-self.0);
        if grains.abs() >= Moments::EXACT {
            return value;
        }
        let grains = if is_whole(grains) { grains.round() } else { direction(grains) };
        format!("{}e{}", grains + 0.0, self.0).parse().expect("this spells a float")
    }
}

/// Of equal counts, the first.
fn commonest(counts: &[usize]) -> u32 {
    crate::knn::first_greatest(counts) as u32
}
