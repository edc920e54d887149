//! A column's statistics, rounded so that the codebook gives away no single record's value.

use super::extreme::{Bulk, Extreme};
use super::grain::{Decimals, Grain};
use super::label;
use super::moments::{Moments, is_point};
use super::tally::{Tally, first_greatest};
use crate::cell::Quantity;
use crate::codebook::{Axis, Reason, Vocabulary};
use crate::error::quote;
use crate::{Decimal, Error, Metric, Notice, Result, limits};

/// A column that lacks only its step.
pub(crate) enum Draft {
    Label(Vocabulary),
    Target(Axis),
    LeftOut(Reason),
    Quantity { quantity: Quantity, spread: Spread, fill: f64, is_declared: bool },
    Ordinal { levels: Vocabulary, spread: Spread, fill: u32 },
    Categories { values: Vocabulary, fill: u32 },
    Vector { spread: Spread, fills: Vec<f64> },
}

/// What the drafts of one table share.
pub(super) struct Whole {
    pub(super) rows: usize,
    pub(super) decimal: Decimal,
    pub(super) metric: Metric,
    /// Whether the scale is [`Scale::Shared`](crate::Scale::Shared).
    pub(super) is_shared: bool,
    pub(super) extremes: Vec<Extreme>,
}

#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Rounded to the nearest. `high - low` can be a fifth too large, which would mute the column.
    pub(crate) span: f64,
    pub(crate) deviation: f64,
    pub(crate) places: i32,
}

impl Draft {
    pub(super) fn new(tally: Tally, title: &str, whole: &mut Whole) -> Result<Self> {
        let Whole { rows, decimal, .. } = *whole;
        Ok(match tally {
            Tally::Target { range, moments } => Self::Target(label::target(&moments, range)),
            Tally::Codes(counts) if counts.are_ids() => Self::LeftOut(Reason::FreeText),
            Tally::LeftOut(reason) => Self::LeftOut(reason),
            Tally::Label(counts) => Self::Label(counts.sorted(decimal).0),
            Tally::Categories(counts) | Tally::Codes(counts) => match counts.sorted(decimal) {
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
                Self::of_quantity(quantity, range, &moments, 1, title, whole)?
            }
            Tally::Vector { moments, sums, .. } => {
                let places = sums.len();
                match Self::of_quantity(Quantity::Number, None, &moments, places, title, whole)? {
                    Self::Quantity { spread, .. } => {
                        let (grain, count) = (Grain::of(spread.span, 2), moments.count / places);
                        let fill = |sum: &f64| grain.round(sum / count as f64, f64::round);
                        Self::Vector { spread, fills: sums.iter().map(fill).collect() }
                    }
                    left_out => left_out,
                }
            }
        })
    }

    /// `places` is the number of values in a cell.
    fn of_quantity(
        quantity: Quantity,
        range: Option<(f64, f64)>,
        moments: &Moments,
        places: usize,
        title: &str,
        whole: &mut Whole,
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
        // A constant changes no Euclidean distance, but it does change an angle.
        let span = match (is_point((low, high)), whole.metric) {
            (false, _) => span,
            (true, Metric::Cosine) => high.abs().max(1.0 / limits::MAGNITUDE),
            // It does lengthen a query's distances, and so changes their weights.
            (true, Metric::Euclidean) if whole.is_shared => 1.0,
            (true, Metric::Euclidean) => return Ok(Self::LeftOut(Reason::Constant)),
        };
        let grain = Grain::of(span, 2);
        let (low, high) = range.unwrap_or(grain.outward((low, high)));
        let mut spread = Spread::new(low, high, moments, whole.rows * places);
        if range.is_some() {
            let mut decimals = Decimals::default();
            [low, high].into_iter().for_each(|bound| decimals.cover(bound));
            spread.places = spread.places.max(decimals.places);
        } else {
            spread.span = grain.round(span, f64::round);
        }
        let (mean, bulk) = (moments.mean(), Bulk::of(moments));
        // On the grain of a span that an outlier stretched, the mean would land among other rows.
        let detail = bulk.as_ref().map_or(span, |bulk| bulk.high.max(mean) - bulk.low.min(mean));
        let detail = if detail * 4.0 < span { detail.max(1.0 / limits::MAGNITUDE) } else { span };
        let fill = Grain::of(detail, 2).round(mean, f64::round).clamp(low, high);
        whole.extremes.extend(bulk.and_then(|bulk| Extreme::of(moments, &bulk, quantity, title)));
        Ok(Self::Quantity { quantity, spread, fill, is_declared: range.is_some() })
    }

    pub(crate) fn spread(&self) -> Option<Spread> {
        match self {
            Self::Quantity { spread, .. }
            | Self::Ordinal { spread, .. }
            | Self::Vector { spread, .. } => Some(*spread),
            _ => None,
        }
    }

    pub(crate) fn features(&self) -> usize {
        match self {
            Self::Categories { values, .. } => values.len(),
            Self::Vector { fills, .. } => fills.len(),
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

/// Of equal counts, the first.
fn commonest(counts: &[usize]) -> u32 {
    first_greatest(counts) as u32
}
