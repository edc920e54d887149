//! Tells the bulk of a column's values from an outlier or a sentinel far outside it.

use std::fmt;

use ppknn_message::{Message, Setting, Title, message};
use zeroize::Zeroizing;

use super::moments::Moments;
use crate::cell::Quantity;
use crate::error::Line;

/// Beyond this many times the bulk's width, a value is worth a warning by itself.
const GLARING: f64 = 100.0;
/// Short of this, it cannot be blamed for anything.
const NOTABLE: f64 = 4.0;

/// The range of a column without its outermost different values. A sentinel counts once, however
/// many rows hold it.
pub(super) struct Bulk {
    pub(super) low: f64,
    pub(super) high: f64,
    different: usize,
}

impl Bulk {
    /// `None` for fewer than three different values.
    pub(super) fn of(moments: &Moments) -> Option<Self> {
        let mut values =
            Zeroizing::new([&moments.sampled[..], &[moments.min, moments.max]].concat());
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let different = values.len();
        let trimmed = (different / 10).max(1);
        let kept = different.saturating_sub(2 * trimmed).max(2);
        let width = |run: &&[f64]| run[kept - 1] - run[0];
        let run = values.windows(kept).min_by(|a, b| width(a).total_cmp(&width(b)))?;
        (different > 2).then(|| Self { low: run[0], high: run[kept - 1], different })
    }
}

/// The value of a column that lies farthest from its bulk.
pub(crate) struct Extreme {
    line: Line,
    title: Title,
    value: String,
    /// The column's span over its bulk's.
    pub(crate) ratio: f64,
    /// Whether it needs a warning even if rounding loses nothing.
    pub(crate) is_glaring: bool,
}

impl Extreme {
    pub(super) fn of(
        moments: &Moments,
        bulk: &Bulk,
        quantity: Quantity,
        title: &Title,
    ) -> Option<Self> {
        let ratio = (moments.max - moments.min) / (bulk.high - bulk.low);
        let is_high = moments.max - bulk.high >= bulk.low - moments.min;
        (ratio >= NOTABLE).then(|| Self {
            line: moments.lines[usize::from(is_high)],
            title: title.clone(),
            value: quantity.show(if is_high { moments.max } else { moments.min }),
            ratio,
            is_glaring: ratio >= GLARING && bulk.different >= 6,
        })
    }

    /// Adds the mends for it to what was said of it.
    pub(crate) fn mended(&self, cause: impl Into<Message>) -> Message {
        let as_missing = Setting::MissingValues.listing(&[&self.value]);
        cause
            .into()
            .mend("fix it")
            .mend(message!["pass ", Setting::Range, " to clamp it"])
            .mend(message!["pass ", as_missing, " if it stands for no value"])
    }
}

impl fmt::Display for Extreme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, title, value, .. } = self;
        write!(
            f,
            "{line}, column {title}: {value} is an outlier, which squeezes the other values together"
        )
    }
}
