//! How many bits the features and their distances take.

use super::column::{Axis, Coding, Column};
use crate::limits;

/// The sizes that follow from the columns' codings.
#[derive(Clone)]
pub(crate) struct Widths {
    pub(crate) feature_bits: Vec<u8>,
    pub(crate) weights: Vec<u64>,
    /// The factor that was taken out of all weights.
    pub(crate) common: u64,
    pub(crate) distance_bits: u32,
    pub(crate) box_distance_bits: Option<u32>,
}

impl Widths {
    /// `None` if a feature or a distance would be wider than the protocols allow.
    pub(crate) fn of(columns: &[Column], sphere: Option<&Axis>) -> Option<Self> {
        let extents: Vec<_> =
            columns.iter().filter_map(|column| Extent::of(&column.coding, sphere)).collect();
        // A factor common to all weights changes no neighbour, and costs bits.
        let common = extents.iter().fold(0, |common, extent| gcd(common, extent.weight));
        let (mut feature_bits, mut weights, mut farthest) = (Vec::new(), Vec::new(), 0_u64);
        for Extent { features, top, weight, differing } in extents {
            let weight = weight.checked_div(common).filter(|&weight| weight > 0)?;
            let bits = Some(bit_length(top)).filter(|&bits| bits <= limits::FEATURE_BITS)?;
            feature_bits.extend(std::iter::repeat_n(bits as u8, features));
            weights.extend(std::iter::repeat_n(weight, features));
            let square = top.max(1).checked_mul(weight)?.checked_pow(2)?;
            farthest = farthest.checked_add(square.checked_mul(differing as u64)?)?;
        }
        let distance_bits = bit_length(farthest);
        let box_distance_bits = box_diagonal(&feature_bits, &weights)
            .map(bit_length)
            .filter(|&bits| bits <= limits::DISTANCE_BITS);
        (distance_bits <= limits::DISTANCE_BITS).then_some(Self {
            feature_bits,
            weights,
            common,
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

struct Extent {
    features: usize,
    top: u64,
    weight: u64,
    /// In how many of the features two rows can differ.
    differing: usize,
}

impl Extent {
    /// `None` for a column without features.
    fn of(coding: &Coding, sphere: Option<&Axis>) -> Option<Self> {
        let features = coding.features();
        let (top, weight, differing) = match (coding, sphere) {
            (Coding::Label | Coding::LeftOut(_), _) => return None,
            (_, Some(axis)) | (Coding::Axis(axis) | Coding::Vector { axis, .. }, _) => {
                (axis.top(), 1, features)
            }
            (Coding::Ordinal { levels, stride, weight, .. }, _) => {
                (((levels.len() as f64 - 1.0) * stride).round(), *weight, 1)
            }
            (Coding::OneHot { weight, .. }, _) => (1.0, *weight, features.min(2)),
        };
        Some(Self { features, top: top as u64, weight, differing })
    }
}
