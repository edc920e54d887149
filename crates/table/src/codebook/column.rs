//! How one column of the table becomes features. These types are the stored format.

use serde::{Deserialize, Serialize};

use super::Vocabulary;
use crate::limits;
use crate::notation::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Column {
    /// Empty where the table gives none.
    pub(crate) name: String,
    pub(crate) coding: Coding,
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
}

impl Coding {
    pub(crate) fn is_feature(&self) -> bool {
        !matches!(self, Self::Label | Self::LeftOut(_))
    }

    /// `None` for a column without features.
    fn extent(&self) -> Option<Extent> {
        let (features, top, weight) = match self {
            Self::Label | Self::LeftOut(_) => return None,
            Self::Axis(axis) => (1, axis.top(), 1),
            Self::Ordinal { levels, stride, weight, .. } => {
                (1, ((levels.len() as f64 - 1.0) * stride).round(), *weight)
            }
            Self::OneHot { values, weight, .. } => (values.len(), 1.0, *weight),
        };
        Some(Extent { features, top: top as u64, weight })
    }

    /// Whether encoding can rely on it. Only a damaged codebook fails this.
    pub(super) fn is_sound(&self) -> bool {
        match self {
            Self::Label | Self::LeftOut(_) => true,
            Self::Axis(axis) => axis.low < axis.high && axis.density > 0.0,
            Self::Ordinal { levels, stride, fill, .. } => {
                (*fill as usize) < levels.len() && *stride > 0.0
            }
            Self::OneHot { values, fill, .. } => (*fill as usize) < values.len(),
        }
    }
}

struct Extent {
    features: usize,
    top: u64,
    weight: u64,
}

/// The sizes that follow from the columns' codings.
#[derive(Clone)]
pub(crate) struct Widths {
    pub(crate) feature_bits: Vec<u8>,
    pub(crate) weights: Vec<u64>,
    pub(crate) distance_bits: u32,
    pub(crate) box_distance_bits: Option<u32>,
}

impl Widths {
    /// `None` if a feature or a distance would be wider than the protocols allow.
    pub(crate) fn of(columns: &[Column]) -> Option<Self> {
        let extents: Vec<_> = columns.iter().filter_map(|column| column.coding.extent()).collect();
        // A factor common to all weights changes no neighbour, and costs bits.
        let common = extents.iter().fold(0, |common, extent| gcd(common, extent.weight));
        let (mut feature_bits, mut weights, mut farthest) = (Vec::new(), Vec::new(), 0_u64);
        for Extent { features, top, weight } in extents {
            let weight = weight.checked_div(common).filter(|&weight| weight > 0)?;
            let bits = Some(bit_length(top)).filter(|&bits| bits <= limits::FEATURE_BITS)?;
            feature_bits.extend(std::iter::repeat_n(bits as u8, features));
            weights.extend(std::iter::repeat_n(weight, features));
            // Two rows differ in at most two features of a one-hot column.
            let square = top.max(1).checked_mul(weight)?.checked_pow(2)?;
            farthest = farthest.checked_add(square.checked_mul(features.min(2) as u64)?)?;
        }
        let distance_bits = bit_length(farthest);
        let box_distance_bits = box_diagonal(&feature_bits, &weights)
            .map(bit_length)
            .filter(|&bits| bits <= limits::DISTANCE_BITS);
        (distance_bits <= limits::DISTANCE_BITS).then_some(Self {
            feature_bits,
            weights,
            distance_bits,
            box_distance_bits,
        })
    }
}

/// The squared distance between opposite corners of the features' box.
fn box_diagonal(feature_bits: &[u8], weights: &[u64]) -> Option<u64> {
    feature_bits.iter().zip(weights).try_fold(0_u64, |sum, (bits, weight)| {
        sum.checked_add(weight.checked_mul((1 << bits) - 1)?.checked_pow(2)?)
    })
}

fn bit_length(value: u64) -> u32 {
    value.max(1).ilog2() + 1
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
