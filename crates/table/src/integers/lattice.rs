//! The exact codebook of a table whose only feature is a vector of short decimals, such as pixels.

use super::scale::{self, Precision};
use crate::codebook::{Axis, Coding};
use crate::columns::{Draft, Inferred, power_of_ten};
use crate::{Codebook, EncodeOptions, Metric, Result};

/// The steps of the range. A query between two of the table's values needs the least.
const STEPS: std::ops::RangeInclusive<f64> = 128.0..=16384.0;
/// The least values of an unsigned and of a signed byte.
const BYTES: [f64; 2] = [0.0, -128.0];

/// `None` for any other table. Bytes take 8 bits, with no headroom.
pub(super) fn codebook(table: &Inferred, options: &EncodeOptions) -> Result<Option<Codebook>> {
    let features = Vec::from_iter(table.drafts.iter().filter(|draft| draft.features() > 0));
    let ([Draft::Vector { spread, .. }], Metric::Euclidean) = (&features[..], options.metric)
    else {
        return Ok(None);
    };
    let (mut density, (least, most)) = (power_of_ten(spread.places), spread.extremes);
    let steps = |density: f64| (spread.high - spread.low) * density;
    if steps(density) > *STEPS.end() || steps(density) <= 0.0 {
        return Ok(None);
    }
    while steps(density) < *STEPS.start() {
        density *= 2.0;
    }
    let holds = |&low: &f64| density == 1.0 && low <= least && most <= low + 255.0;
    let (low, high, headroom) = match BYTES.into_iter().find(holds) {
        Some(low) => (low, low + 255.0, 0),
        None => (spread.low, spread.high, (steps(density) / 2.0).ceil() as u32),
    };
    let usual = Precision { bits: options.least_bits(), more_digits: 0 };
    let mut stored = scale::codebook(table, options, usual)?.codebook.stored;
    for column in &mut stored.columns {
        if let Coding::Vector { axis, .. } = &mut column.coding {
            stored.unit = stored.unit.map(|unit| unit * density / axis.density);
            *axis = Axis { low, high, density, headroom, is_exact: true, ..*axis };
        }
    }
    Codebook::new(stored).map(Some)
}
