//! Takes more bits until rounding leaves a sample's neighbours as they are.

use super::agreement::Truth;
use super::scale::{self, Scaled};
use crate::columns::{Extreme, Inferred};
use crate::{Codebook, EncodeOptions, Error, Metric, Notice, Result, Scale};

/// The share of neighbours, and of votes, that must be right.
const ENOUGH: f64 = 0.95;
const MOST_BITS: u32 = 30;

/// The codebook at the bits that were given, or else at the fewest that keep the neighbours.
pub(super) fn fine_enough(
    table: &Inferred,
    options: &EncodeOptions,
) -> Result<(Codebook, Vec<Notice>)> {
    let least = options.least_bits();
    let first = scale::codebook(table, options, least)?;
    let is_euclidean = options.metric == Metric::Euclidean;
    let is_unscaled = is_euclidean && options.scale == Scale::None;
    let is_exact = is_unscaled && first.coarsened.is_none();
    let extremes = if is_euclidean && !is_exact { &table.extremes[..] } else { &[] };
    let worst = extremes.iter().rev().max_by(|a, b| a.ratio.total_cmp(&b.ratio));
    let mut notices: Vec<_> = first.coarsened.iter().cloned().collect();
    // A sampled row that cannot be encoded is reported by the last pass, after any earlier one.
    let truth = (!is_exact).then(|| Truth::of(table, &first.codebook)).flatten();
    let judge =
        |scaled: &Scaled| truth.as_ref().and_then(|truth| truth.judge(table, &scaled.codebook));

    let Some(agreement) = judge(&first).filter(|agreement| agreement.neighbours < ENOUGH) else {
        notices.extend(extremes.iter().find(|extreme| extreme.is_glaring).map(warn));
        return Ok((first.codebook, notices));
    };
    if options.are_bits_given() {
        let message = format!(
            "rounding changes {} of a sample's neighbours; without --bits, enough bits are chosen",
            agreement.loss()
        );
        notices.extend(worst.map(warn));
        notices.push(if worst.is_some() {
            Notice::warning(message)
        } else {
            Notice::note(message)
        });
        return Ok((first.codebook, notices));
    }
    let (mut best, mut is_widest) = ((first.codebook, agreement, least), first.coarsened.is_some());
    for bits in (least + 2..=MOST_BITS).step_by(2) {
        if is_widest || is_unscaled || best.1.neighbours >= ENOUGH {
            break;
        }
        let scaled = scale::codebook(table, options, bits)?;
        is_widest = scaled.coarsened.is_some();
        // Bits cost traffic, so they must gain something.
        let gain = (best.1.neighbours + 0.02).min(ENOUGH);
        if let Some(agreement) = judge(&scaled).filter(|agreement| agreement.neighbours >= gain) {
            best = (scaled.codebook, agreement, bits);
        }
    }
    let (codebook, reached, bits) = best;
    if reached.neighbours < ENOUGH {
        if let Some(extreme) = worst.filter(|_| reached.votes < ENOUGH) {
            return Err(Error::Table(format!(
                "{extreme}, so that rounding changes answers at any width; {}",
                extreme.mend()
            )));
        }
        let message = format!(
            "rounding changes {} of a sample's neighbours, and more bits do not help",
            reached.loss()
        );
        notices.push(Notice::warning(message));
    }
    notices.extend(worst.map(warn));
    notices.extend((bits > least).then(|| {
        Notice::note(format!(
            "numbers take {bits} bits, since at {least} rounding changed {} of a sample's \
             neighbours; --bits sets the width",
            agreement.loss()
        ))
    }));
    Ok((codebook, notices))
}

fn warn(extreme: &Extreme) -> Notice {
    Notice::warning(format!("{extreme}; {}", extreme.mend()))
}
