//! Takes more bits, and then more digits of the columns' scales, until rounding keeps the answers.

use ppknn_message::{Message, NoticeKind, Setting, message};

use super::agreement::{Losses, judge};
use super::neighbourhood::Neighbourhoods;
use super::scale::{self, Precision};
use crate::columns::{Extreme, Inferred};
use crate::{Codebook, EncodeOptions, Error, Metric, Notice, Result, Scale};

/// The share of answers that may change.
const ALLOWED: f64 = 0.01;
/// Where more bits are needed at all, how close they must come to the finest width, since the
/// probes are only a sample.
const MARGIN: f64 = 0.0025;
/// So many neighbours that are far off count as much as one changed answer.
const FAR_OFF_PER_ANSWER: f64 = 5.0;
/// Beside an outlier, a table that loses this share at any width is refused.
const RUINOUS: f64 = 0.05;
const MOST_BITS: u32 = 30;
const MOST_DIGITS: i32 = 2;

/// A codebook, and what its rounding changes.
struct Trial {
    codebook: Codebook,
    precision: Precision,
    losses: Losses,
    /// The one share that is to be kept low.
    loss: f64,
}

struct Search<'a> {
    table: &'a Inferred,
    options: &'a EncodeOptions,
    truth: Neighbourhoods,
}

/// The codebook at the bits that were given, or else at the fewest that keep the answers.
pub(super) fn fine_enough(
    table: &Inferred,
    options: &EncodeOptions,
    least_bits: u32,
) -> Result<(Codebook, Vec<Notice>)> {
    let least = Precision { bits: least_bits, more_digits: 0 };
    let first = scale::codebook(table, options, least)?;
    let is_euclidean = options.metric == Metric::Euclidean;
    let is_unscaled = is_euclidean && options.scale == Scale::None;
    if is_unscaled && first.coarsened.is_none() {
        return Ok((first.codebook, Vec::new()));
    }
    let extremes = if is_euclidean { &table.extremes[..] } else { &[] };
    let glaring = extremes.iter().find(|extreme| extreme.is_glaring);
    let mut notices: Vec<_> = first.coarsened.iter().cloned().collect();
    let Some(truth) = Neighbourhoods::of(table, &first.codebook, options)? else {
        notices.extend(glaring.map(warn));
        return Ok((first.codebook, notices));
    };
    let search = Search { table, options, truth };
    let first = search.trial(first.codebook, least);
    let before = first.losses;
    let best = if first.loss <= ALLOWED || is_unscaled { first } else { search.refine(first)? };

    // An outlier is to blame where it makes neighbours of rows that are far apart.
    let worst = extremes.iter().rev().max_by(|a, b| a.ratio.total_cmp(&b.ratio));
    let blamed = worst.filter(|_| before.far_off > RUINOUS);
    let is_ruined = best.losses.far_off > RUINOUS && best.losses.answers > RUINOUS;
    if let Some(extreme) = blamed.filter(|_| is_ruined && !options.are_bits_given()) {
        let cause = format!("{extreme}, so that rounding changes answers at any width");
        return Err(Error::table(extreme.mended(cause)));
    }
    notices.extend(blamed.or(glaring).map(warn));
    notices.extend(
        search.shortfall(&best).map(|message| Notice::warning(message).about(NoticeKind::Rounding)),
    );
    notices.extend(refinements(least, best.precision, before, options.scale));
    Ok((best.codebook, notices))
}

impl Search<'_> {
    fn trial(&self, codebook: Codebook, precision: Precision) -> Trial {
        let losses = judge(&self.truth, &codebook);
        let mut loss = losses.answers.max(losses.far_off / FAR_OFF_PER_ANSWER);
        if self.options.like_scikit_learn {
            loss = loss.max(losses.lists).max(losses.crowded_lists);
        }
        Trial { codebook, precision, losses, loss }
    }

    /// The coarsest codebook that does about as well as the finest.
    fn refine(&self, first: Trial) -> Result<Trial> {
        let least = first.precision.bits;
        let most = if self.options.are_bits_given() { least } else { MOST_BITS };
        let mut finest = self.at(most, 0)?;
        for more_digits in 1..=self.most_digits() {
            // Digits tell analysts more of the extreme records, so only a real need takes them.
            if finest.loss <= ALLOWED / 2.0 {
                break;
            }
            let finer = self.at(most, more_digits)?;
            finest = if finer.loss < finest.loss - MARGIN { finer } else { finest };
        }
        let mut first = Some(first).filter(|_| finest.precision.more_digits == 0);
        for bits in (least..most).step_by(2) {
            let trial =
                first.take().map_or_else(|| self.at(bits, finest.precision.more_digits), Ok)?;
            let is_close = trial.loss <= finest.loss + MARGIN
                && (trial.loss <= ALLOWED || finest.loss > ALLOWED);
            if is_close || (bits == least && trial.loss <= ALLOWED / 2.0) {
                return Ok(trial);
            }
        }
        Ok(finest)
    }

    fn at(&self, bits: u32, more_digits: i32) -> Result<Trial> {
        let precision = Precision { bits, more_digits };
        Ok(self.trial(scale::codebook(self.table, self.options, precision)?.codebook, precision))
    }

    /// Whether each column has a scale of its own.
    fn is_scaled(&self) -> bool {
        self.options.metric == Metric::Euclidean
            && matches!(self.options.scale, Scale::MinMax | Scale::Standard)
    }

    fn most_digits(&self) -> i32 {
        let is_free = self.options.like_scikit_learn || !self.options.are_bits_given();
        if self.is_scaled() && is_free { MOST_DIGITS } else { 0 }
    }

    /// How much still changes, and why.
    fn shortfall(&self, best: &Trial) -> Option<Message> {
        let Losses { answers, lists, far_off, .. } = best.losses;
        let matter = far_off > RUINOUS || (self.options.like_scikit_learn && lists > ALLOWED);
        if answers <= ALLOWED && !matter {
            return None;
        }
        let probes = self.truth.probes.len();
        let cause =
            format!("in a sample of {probes} rows, rounding changes {}", changes(best.losses));
        let is_scaled = self.is_scaled();
        Some(if self.options.are_bits_given() {
            let mend = message!["without ", Setting::Bits, ", enough bits are chosen"];
            message![format!("{cause}, at the {} bits that were given", best.precision.bits)]
                .mend(mend)
        } else if is_scaled && far_off == 0.0 {
            let why = "many rows are almost equally far, and the codebook blurs the scales";
            message![format!("{cause}, and more bits do not help: {why}")].mend_if(
                self.options.scale == Scale::MinMax,
                message![Setting::Range, " declares exact ones"],
            )
        } else {
            let why =
                "beside the widest range, near rows differ too little for distances of 62 bits";
            message![format!("{cause}, and more bits do not help: {why}")]
                .mend("narrow that range, as by a logarithm")
                .mend_if(
                    !is_scaled && self.options.metric == Metric::Euclidean,
                    Setting::Scale.to(Scale::MinMax),
                )
        })
    }
}

/// What was taken beyond the `least` precision, which lost so much.
fn refinements(
    least: Precision,
    taken: Precision,
    lost: Losses,
    scale: Scale,
) -> impl Iterator<Item = Notice> {
    let bits = (taken.bits > least.bits).then(|| {
        let cause = format!(
            "numbers take {} bits, since at {} rounding changed {} in a sample",
            taken.bits,
            least.bits,
            changes(lost)
        );
        Notice::note(message![cause].mend(message![Setting::Bits, " sets the width"]))
            .about(NoticeKind::Precision)
    });
    let digits = (taken.more_digits > 0).then(|| {
        let (what, usual, kind) = match scale {
            Scale::MinMax => ("span", 2, NoticeKind::Disclosure),
            _ => ("deviation", 3, NoticeKind::Precision),
        };
        let cause = format!(
            "the codebook shows each column's {what} to {} digits, since at {usual} answers \
             would change",
            usual + taken.more_digits
        );
        Notice::note(
            message![cause]
                .mend_if(scale == Scale::MinMax, message![Setting::Range, " declares another"]),
        )
        .about(kind)
    });
    bits.into_iter().chain(digits)
}

fn changes(losses: Losses) -> String {
    format!(
        "{:.1}% of the answers and {:.1}% of the lists of neighbours",
        100.0 * losses.answers,
        100.0 * losses.lists
    )
}

fn warn(extreme: &Extreme) -> Notice {
    Notice::warning(extreme.mended(extreme.to_string())).about(NoticeKind::Rounding)
}
