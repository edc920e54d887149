//! Chooses the steps, so that all columns share one unit of distance and no distance wraps.

use super::draft::{Draft, Spread};
use super::tally::power_of_ten;
use crate::codebook::{Axis, Coding, Column, Widths, show_number};
use crate::{EncodeOptions, Error, Notice, Result, Scale};

/// From this many steps on, a level's rounding to whole steps errs by under half a percent.
const FINE_LEVEL: f64 = 100.0;

pub(super) fn columns(
    names: &[String],
    drafts: &[Draft],
    options: &EncodeOptions,
    notices: &mut Vec<Notice>,
) -> Result<Vec<Column>> {
    let scale = options.scale;
    let spreads = || drafts.iter().filter_map(Draft::spread);
    let steps = f64::from((1_u32 << options.bits) - 1);
    let places = spreads().map(|spread| spread.places).max().unwrap_or(0);
    let finest = match scale {
        // The range that rounding widened most must still fit its bits.
        Scale::MinMax => {
            let shares = spreads().map(|spread| spread.span / (spread.high - spread.low));
            (steps * shares.fold(1.0, f64::min) + 1e-6).floor().max(1.0)
        }
        // The column with the fewest deviations in its range gets as many steps as under minmax.
        Scale::Standard => {
            let shares = spreads().map(|spread| spread.deviation / (spread.high - spread.low));
            (steps * shares.fold(0.0, f64::max).min(0.5)).ceil().max(1.0)
        }
        Scale::None => power_of_ten(places),
    };
    for coarsening in 0..=300 {
        let unit = match scale {
            Scale::None => power_of_ten(places - coarsening),
            _ => (finest / f64::from(coarsening).exp2()).floor().max(1.0),
        };
        let is_exact = scale == Scale::None && coarsening == 0;
        let codings = drafts.iter().map(|draft| coding(draft, scale, unit, is_exact));
        let columns: Vec<_> = (names.iter().cloned().zip(codings))
            .map(|(name, coding)| Column { name, coding })
            .collect();
        if Widths::of(&columns).is_some_and(|widths| widths.box_distance_bits.is_some()) {
            notices.extend((coarsening > 0).then(|| coarsened(scale, unit)));
            return Ok(columns);
        }
    }
    Err(Error::Table("distances would pass 62 bits at any step; pass --scale minmax".into()))
}

/// `unit` is the number of steps in a distance of 1 on the common scale.
fn coding(draft: &Draft, scale: Scale, unit: f64, is_exact: bool) -> Coding {
    let density = |spread: &Spread| match scale {
        Scale::MinMax => unit / spread.span,
        Scale::Standard => unit / spread.deviation,
        Scale::None => unit,
    };
    match *draft {
        Draft::Label(_) => Coding::Label,
        Draft::LeftOut(reason) => Coding::LeftOut(reason),
        Draft::Quantity { quantity, ref spread, fill, is_declared } => {
            let (Spread { low, high, .. }, density) = (*spread, density(spread));
            let steps = ((high - low) * density).round();
            let headroom = if is_declared { 0 } else { (steps / 2.0).ceil() as u32 };
            Coding::Axis(Axis {
                quantity,
                low,
                high,
                density,
                headroom,
                fill,
                is_declared,
                is_exact,
            })
        }
        Draft::Ordinal { ref levels, ref spread, fill } => {
            // No value lies between two levels, so the gap can go into the weight and save bits.
            let gap = density(spread);
            let is_weight = gap >= FINE_LEVEL || gap.fract() == 0.0;
            let (stride, weight) = if is_weight { (1.0, gap.round() as u64) } else { (gap, 1) };
            Coding::Ordinal { levels: levels.clone(), stride, weight, fill }
        }
        Draft::Categories { ref values, fill } => {
            Coding::OneHot { values: values.clone(), weight: (unit as u64).max(1), fill }
        }
    }
}

fn coarsened(scale: Scale, unit: f64) -> Notice {
    Notice::note(match scale {
        Scale::None => format!(
            "exact distances would pass 62 bits, so all numbers are rounded to steps of {}; \
             --scale minmax keeps narrow columns from vanishing",
            show_number(unit.recip())
        ),
        _ => format!(
            "distances would pass 62 bits, so the scale has {unit} steps to the unit, fewer than \
             --bits asks for"
        ),
    })
}
