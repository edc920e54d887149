//! Chooses the steps, so that all columns share one unit of distance and no distance wraps.

use ppknn_message::{NoticeKind, Setting, message};

use crate::cell::{Quantity, show_number};
use crate::codebook::{Axis, Coding, Column, Reason, Stored, Widths};
use crate::columns::{Draft, Inferred, Spread, power_of_ten};
use crate::{Codebook, EncodeOptions, Error, Metric, Notice, Result, Scale};

/// From this many steps on, a level's rounding to whole steps errs by under half a percent.
const FINE_LEVEL: f64 = 100.0;

/// How closely a codebook follows the table's numbers.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub(super) bits: u32,
    /// Of each column's span or deviation, beyond those that blur its extreme records.
    pub(super) more_digits: i32,
}

/// A codebook, and a notice if it is coarser than was asked for.
pub(super) struct Scaled {
    pub(super) codebook: Codebook,
    pub(super) coarsened: Option<Notice>,
}

pub(super) fn codebook(
    table: &Inferred,
    options: &EncodeOptions,
    precision: Precision,
) -> Result<Scaled> {
    let Precision { bits, more_digits } = precision;
    let mut stored = Stored {
        columns: Vec::new(),
        classes: Vec::new().into(),
        missing: options.missing,
        missing_values: options.missing_words().map(Vec::from),
        unit: None,
        target: None,
        sphere: None,
        annotation: options.annotation.clone(),
        carried: table.carried.clone(),
    };
    for draft in &table.drafts {
        match draft {
            Draft::Label(classes) => stored.classes = classes.clone(),
            Draft::Target(axis, _) => stored.target = Some(axis.clone()),
            _ => {}
        }
    }
    let is_exact = options.metric == Metric::Euclidean && options.scale == Scale::None;
    let finest = finest_unit(&table.drafts, options.scale, precision);
    for coarsening in 0..=900 {
        let unit = match options.metric {
            Metric::Cosine => {
                let sphere = sphere(table.reach, bits.saturating_sub(coarsening as u32));
                stored.columns = columns(
                    table,
                    &Steps { scale: Scale::None, unit: 1.0, more_digits, is_exact: false },
                );
                stored.sphere.insert(sphere).density
            }
            Metric::Euclidean => {
                let unit = finest(coarsening);
                let is_exact = is_exact && coarsening == 0;
                stored.columns =
                    columns(table, &Steps { scale: options.scale, unit, more_digits, is_exact });
                *stored.unit.insert(unit)
            }
        };
        let widths = Widths::of(&stored.columns, stored.sphere.as_ref());
        if widths.is_some_and(|widths| widths.box_distance_bits.is_some()) {
            let coarsened = (coarsening > 0).then(|| coarsened(is_exact, unit));
            return Ok(Scaled { codebook: Codebook::new(stored)?, coarsened });
        }
    }
    Err(Error::table(
        message!["distances would pass 62 bits at any step"].mend(Setting::Scale.to(Scale::MinMax)),
    ))
}

/// The steps in a distance of 1, by how often they were coarsened.
fn finest_unit(
    drafts: &[Draft],
    scale: Scale,
    Precision { bits, more_digits }: Precision,
) -> impl Fn(i32) -> f64 {
    let spreads = || drafts.iter().filter_map(Draft::spread);
    let steps = f64::from((1_u32 << bits) - 1);
    let places = spreads().map(|spread| spread.places).max().unwrap_or(0);
    let finest = match scale {
        // The range that rounding widened most must still fit its bits.
        Scale::MinMax => {
            let shares =
                spreads().map(|spread| spread.span(more_digits) / (spread.high - spread.low));
            (steps * shares.fold(1.0, f64::min) + 1e-6).floor().max(1.0)
        }
        // The column with the fewest deviations in its range gets as many steps as under minmax.
        Scale::Standard => {
            let shares =
                spreads().map(|spread| spread.deviation(more_digits) / (spread.high - spread.low));
            (steps * shares.fold(0.0, f64::max).min(0.5)).ceil().max(1.0)
        }
        Scale::None | Scale::Shared => power_of_ten(places),
    };
    // A power of ten leaves short decimals, and so their ties, exact.
    let shared_places = (steps / widest(drafts)).log10().ceil() as i32;
    // A category is worth a whole number of steps.
    let shared_places = if has_categories(drafts) { shared_places.max(0) } else { shared_places };
    move |coarsening| match scale {
        Scale::None => power_of_ten(places - coarsening),
        // Its halves and fifths do so too, and come closer to the limit.
        Scale::Shared => {
            power_of_ten(shared_places - coarsening / 3) / [1.0, 2.0, 5.0][coarsening as usize % 3]
        }
        _ => (finest / f64::from(coarsening).exp2()).floor().max(1.0),
    }
}

/// The greatest range of any unscaled column.
fn widest(drafts: &[Draft]) -> f64 {
    let ranges = drafts.iter().filter_map(Draft::spread).map(|spread| spread.high - spread.low);
    let widest = ranges.fold(f64::from(has_categories(drafts)), f64::max);
    if widest > 0.0 { widest } else { 1.0 }
}

fn has_categories(drafts: &[Draft]) -> bool {
    drafts.iter().any(|draft| matches!(draft, Draft::Categories { .. }))
}

/// An axis of `bits` bits from `-reach` to `reach`, with 0 on a step.
fn sphere(reach: f64, bits: u32) -> Axis {
    let steps = (f64::from(1_u32 << bits) - 2.0).max(1.0);
    Axis {
        quantity: Quantity::Number,
        low: -reach,
        high: reach,
        density: steps / (2.0 * reach),
        headroom: 0,
        fill: 0.0,
        is_declared: false,
        is_exact: false,
    }
}

/// What the columns' steps follow from.
struct Steps {
    scale: Scale,
    /// The steps in a distance of 1 on the common scale.
    unit: f64,
    more_digits: i32,
    is_exact: bool,
}

fn columns(table: &Inferred, steps: &Steps) -> Vec<Column> {
    let least_room =
        if steps.scale == Scale::Shared { widest(&table.drafts) * steps.unit } else { 0.0 };
    let column = |(at, draft): (usize, &Draft)| Column {
        name: table.names[at].clone(),
        coding: coding(draft, steps, least_room),
        guess: table.guesses[at],
        durations: table.durations[at],
        constant: if let Draft::Constant(checksum) = *draft { Some(checksum) } else { None },
    };
    table.drafts.iter().enumerate().map(column).collect()
}

/// `least_room` is the number of steps in an axis's headroom, both sides together.
fn coding(draft: &Draft, steps: &Steps, least_room: f64) -> Coding {
    let Steps { scale, unit, more_digits, is_exact } = *steps;
    let density = |spread: &Spread| match scale {
        Scale::MinMax => unit / spread.span(more_digits),
        Scale::Standard => unit / spread.deviation(more_digits),
        Scale::None | Scale::Shared => unit,
    };
    let axis = |quantity, spread: &Spread, fill, is_declared| {
        let (Spread { low, high, .. }, density) = (*spread, density(spread));
        let steps = ((high - low) * density).max(least_room).round();
        let headroom = if is_declared { 0 } else { (steps / 2.0).ceil() as u32 };
        Axis { quantity, low, high, density, headroom, fill, is_declared, is_exact }
    };
    match *draft {
        Draft::Label(_) | Draft::Target(..) => Coding::Label,
        Draft::Constant(_) => Coding::LeftOut(Reason::Constant),
        Draft::LeftOut(reason) => Coding::LeftOut(reason),
        Draft::Quantity { quantity, ref spread, fill, is_declared } => {
            Coding::Axis(axis(quantity, spread, fill, is_declared))
        }
        Draft::Vector { ref spread, ref fills } => Coding::Vector {
            axis: axis(Quantity::Number, spread, 0.0, false),
            fills: fills.clone(),
        },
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

fn coarsened(is_exact: bool, unit: f64) -> Notice {
    let message = match is_exact {
        true => message![format!(
            "exact distances would pass 62 bits, so all numbers are rounded to steps of {}",
            show_number(unit.recip())
        )]
        .mend(message![Setting::Scale.to(Scale::MinMax), " keeps narrow columns from vanishing"]),
        false => message![
            format!(
                "distances would pass 62 bits, so the scale has {unit} steps to the unit, fewer \
                 than "
            ),
            Setting::Bits,
            " asks for"
        ],
    };
    Notice::note(message).about(NoticeKind::Rounding)
}
