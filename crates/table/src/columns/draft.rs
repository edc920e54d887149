//! A column's statistics, rounded so that the codebook gives away no single record's value.

use ppknn_message::{Setting, Title, message};

use super::constant;
use super::extreme::{Bulk, Extreme};
use super::grain::{Decimals, Grain, rounded};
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
    /// With the range of the bulk of its values.
    Target(Axis, Option<(f64, f64)>),
    LeftOut(Reason),
    /// With its value's checksum.
    Constant(u32),
    Quantity {
        quantity: Quantity,
        spread: Spread,
        fill: f64,
        is_declared: bool,
    },
    Ordinal {
        levels: Vocabulary,
        spread: Spread,
        fill: u32,
    },
    Categories {
        values: Vocabulary,
        fill: u32,
    },
    Vector {
        spread: Spread,
        fills: Vec<f64>,
    },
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
    /// Neither may go into a codebook without being rounded.
    pub(crate) exact_span: f64,
    pub(crate) exact_deviation: f64,
    /// Whether the span is the owner's own, and so no secret.
    is_declared: bool,
    pub(crate) places: i32,
    /// The least and the greatest value, which no codebook may hold.
    pub(crate) extremes: (f64, f64),
}

impl Draft {
    pub(super) fn new(tally: Tally, title: &Title, whole: &mut Whole) -> Result<Self> {
        let Whole { rows, decimal, .. } = *whole;
        Ok(match tally {
            Tally::Target { range, moments } => {
                let bulk = Bulk::of(&moments).map(|bulk| (bulk.low, bulk.high));
                Self::Target(label::target(&moments, range), bulk)
            }
            Tally::Codes(counts) if counts.are_ids() => Self::LeftOut(Reason::FreeText),
            Tally::LeftOut(reason) => Self::LeftOut(reason),
            Tally::Label(counts) => Self::Label(counts.sorted(decimal).0),
            Tally::Categories(counts) | Tally::Codes(counts) => match counts.sorted(decimal) {
                (_, counts) if counts.is_empty() => Self::LeftOut(Reason::Empty),
                (values, _) if values.len() == 1 => {
                    Self::Constant(constant::of_word(&values.values()[0]))
                }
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
                        let (grain, count) = (Grain::of(spread.span(0), 2), moments.count / places);
                        let fill = |sum: &f64| grain.round(sum / count as f64, f64::round);
                        Self::Vector { spread, fills: sums.iter().map(fill).collect() }
                    }
                    Self::Constant(_) => Self::LeftOut(Reason::Constant),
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
        title: &Title,
        whole: &mut Whole,
    ) -> Result<Self> {
        let (low, high) = range.unwrap_or((moments.min, moments.max));
        let span = high - low;
        if moments.is_blurred && span < high.abs() * 1e-12 {
            let cause = format!(
                "the numbers of column {title} differ only in digits that a float cannot hold"
            );
            return Err(Error::table(
                message![cause]
                    .mend("subtract a constant from them")
                    .mend(Setting::Ignore.on(title)),
            ));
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
            (true, Metric::Euclidean) => return Ok(Self::Constant(constant::of_amount(low))),
        };
        let grain = Grain::of(span, 2);
        let (low, high) = range.unwrap_or(grain.outward((low, high)));
        let mut spread = Spread::new(low, high, moments, whole.rows * places);
        if range.is_some() {
            let mut decimals = Decimals::default();
            [low, high].into_iter().for_each(|bound| decimals.cover(bound));
            spread.places = spread.places.max(decimals.places);
        } else {
            (spread.exact_span, spread.is_declared) = (span, false);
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

    pub(super) fn notice(&self, title: &Title) -> Option<Notice> {
        match self {
            Self::LeftOut(reason @ Reason::FreeText) => {
                let mend = message![Setting::Categorical.on(title), " keeps it"];
                Some(Notice::note(
                    message![format!("column {title} is left out: {reason}")].mend(mend),
                ))
            }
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
        let exact_deviation = match moments.deviation(rows) {
            deviation if deviation > (high - low) * 1e-12 => deviation,
            // A declared column may be constant so far. scikit-learn leaves such a one unscaled.
            _ => 1.0,
        };
        let (exact_span, places) = (high - low, moments.decimals.places);
        Self {
            extremes: (moments.min, moments.max),
            low,
            high,
            exact_span,
            exact_deviation,
            is_declared: true,
            places,
        }
    }

    /// With two digits and so many more. `high - low` can be a fifth too large, which would mute
    /// the column.
    pub(crate) fn span(&self, more_digits: i32) -> f64 {
        if self.is_declared { self.exact_span } else { rounded(self.exact_span, 2 + more_digits) }
    }

    /// With three digits and so many more.
    pub(crate) fn deviation(&self, more_digits: i32) -> f64 {
        rounded(self.exact_deviation, 3 + more_digits)
    }
}

/// Of equal counts, the first.
fn commonest(counts: &[usize]) -> u32 {
    first_greatest(counts) as u32
}
