//! How one column of the table becomes features. These types are the stored format.

use serde::{Deserialize, Serialize};

use super::vocabulary::Vocabulary;
use crate::cell::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Column {
    /// Empty where the table gives none.
    pub(crate) name: String,
    pub(crate) coding: Coding,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) guess: Option<Guess>,
    /// Set if the table held durations here, which count in days.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) durations: Option<Durations>,
    /// The checksum of a constant that is left out, by which an append can tell another value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) constant: Option<u32>,
}

/// Where a column's durations came from.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Durations {
    Frame,
    /// Earlier versions read a file's as bare counts, so they would misread its queries.
    File,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Coding {
    Label,
    LeftOut(Reason),
    Axis(Axis),
    /// One feature: the level's index times `stride`, rounded.
    Ordinal {
        levels: Vocabulary,
        stride: f64,
        weight: u64,
        fill: u32,
    },
    /// One feature of one bit for each value.
    OneHot {
        values: Vocabulary,
        weight: u64,
        fill: u32,
    },
    /// One feature for each place, all on one axis.
    Vector {
        axis: Axis,
        fills: Vec<f64>,
    },
}

/// Why a column was not taken for what it seems. Only a summary reads this, so format 1 can hold it.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Guess {
    Index,
    Codes,
    BesideVector,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Reason {
    Ignored,
    Empty,
    Constant,
    FreeText,
}

/// One feature that counts even steps along a range.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub(crate) quantity: Quantity,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Steps for each unit of the column.
    pub(crate) density: f64,
    /// Steps kept below `low` and above `high`.
    pub(crate) headroom: u32,
    pub(crate) fill: f64,
    pub(crate) is_declared: bool,
    /// Whether each value of the table lies on a step.
    pub(crate) is_exact: bool,
}

impl Axis {
    /// Where a value lies, in steps from the least code. It may be outside `0..=top`.
    #[inline]
    pub(crate) fn position(&self, value: f64) -> f64 {
        (value - self.low) * self.density + f64::from(self.headroom)
    }

    /// The greatest code.
    pub(crate) fn top(&self) -> f64 {
        self.position(self.high).round() + f64::from(self.headroom)
    }

    /// The least and the greatest value that have a code.
    pub(crate) fn reach(&self) -> (f64, f64) {
        let margin = f64::from(self.headroom) / self.density;
        (self.low - margin, self.high + margin)
    }

    pub(crate) fn show_range(&self, (low, high): (f64, f64)) -> String {
        format!("{} to {}", self.quantity.show(low), self.quantity.show(high))
    }

    pub(super) fn is_sound(&self) -> bool {
        self.low <= self.high && self.density > 0.0 && self.top().is_finite()
    }
}

impl Coding {
    pub(crate) fn is_feature(&self) -> bool {
        !matches!(self, Self::Label | Self::LeftOut(_))
    }

    pub(crate) fn features(&self) -> usize {
        match self {
            Self::Label | Self::LeftOut(_) => 0,
            Self::Axis(_) | Self::Ordinal { .. } => 1,
            Self::OneHot { values, .. } => values.len(),
            Self::Vector { fills, .. } => fills.len(),
        }
    }

    /// Whether encoding can rely on it. Only a damaged codebook fails this.
    pub(super) fn is_sound(&self) -> bool {
        match self {
            Self::Label | Self::LeftOut(_) => true,
            Self::Axis(axis) => axis.is_sound(),
            Self::Vector { axis, fills } => axis.is_sound() && !fills.is_empty(),
            Self::Ordinal { levels, stride, fill, .. } => {
                (*fill as usize) < levels.len() && *stride > 0.0
            }
            Self::OneHot { values, fill, .. } => (*fill as usize) < values.len(),
        }
    }
}
