//! Measures what rounding does to a sample's neighbours, and takes more bits until it does little.

use zeroize::Zeroizing;

use super::encoder::Encoder;
use super::field::Purpose;
use super::scale::{self, Scaled};
use crate::codebook::Coding;
use crate::columns::{Extreme, Inferred, first_greatest};
use crate::{Codebook, EncodeOptions, Error, Metric, Notice, Result, Scale, Task};

const NEIGHBOURS: usize = 5;
/// A neighbour is right if its distance is within a tenth of that of the true one of its rank.
const SLACK: f64 = 1.1;
/// The share of neighbours, and of votes, that must be right.
const ENOUGH: f64 = 0.95;
const MOST_BITS: u32 = 30;
const PROBES: std::ops::RangeInclusive<usize> = 16..=128;
/// About so many values are held, and so many compared for each width.
const VALUES: usize = 1 << 22;
const WORK: usize = 1 << 24;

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

/// The shares of a sample's neighbours, and of their votes, that rounding left right.
#[derive(Clone, Copy)]
struct Agreement {
    neighbours: f64,
    votes: f64,
}

impl Agreement {
    fn loss(&self) -> String {
        format!("{:.0}%", 100.0 * (1.0 - self.neighbours))
    }
}

/// The squared distances, in floating point, from some sampled rows to all of them.
struct Truth {
    rows: usize,
    probes: Vec<(usize, Zeroizing<Vec<f64>>)>,
}

impl Truth {
    /// `None` where nothing is rounded, or too few rows are there to have an order.
    fn of(table: &Inferred, codebook: &Codebook) -> Option<Self> {
        let is_rounded = codebook.metric() == Metric::Cosine
            || (codebook.stored.columns.iter())
                .any(|column| matches!(column.coding, Coding::Axis(_) | Coding::Vector { .. }));
        let scales = scales(codebook);
        let rows = table.sample.len().min(VALUES / scales.len());
        if !is_rounded || rows < 3 {
            return None;
        }
        let mut encoder = Encoder::new(codebook, &table.plan, Purpose::Table, 0).ok()?;
        let mut points = Zeroizing::new(Vec::with_capacity(rows * scales.len()));
        for row in &table.sample[..rows] {
            points.extend_from_slice(encoder.unrounded(row).ok()?);
        }
        let count = (WORK / points.len()).clamp(*PROBES.start(), *PROBES.end()).min(rows);
        let probes = (0..count).map(|index| index * rows / count).map(|probe| {
            // 0.1 + 0.2 is 0.3.
            let gap = |x: f64, y: f64| if (x - y).abs() > x.abs() * 1e-15 { x - y } else { 0.0 };
            (probe, distances(&points, probe, &scales, gap))
        });
        Some(Self { rows, probes: probes.collect() })
    }

    fn judge(&self, table: &Inferred, codebook: &Codebook) -> Option<Agreement> {
        let sample = &table.sample[..self.rows];
        let mut encoder = Encoder::new(codebook, &table.plan, Purpose::Table, self.rows).ok()?;
        sample.iter().try_for_each(|row| encoder.push(row)).ok()?;
        let (codes, _) = encoder.finish(Vec::new());
        let weights: Vec<_> = codebook.weights().iter().map(|&weight| weight as f64).collect();
        let label = |row: usize| sample[row].get(codebook.label());
        let vote = |rows: &[usize]| {
            let times =
                |&row: &usize| rows.iter().filter(|&&other| label(other) == label(row)).count();
            label(rows[first_greatest(&rows.iter().map(times).collect::<Vec<_>>())])
        };
        let (mut ranks, mut neighbours, mut votes) = (0.0, 0.0, 0.0);
        for (probe, exact) in &self.probes {
            let rounded = distances(&codes, *probe, &weights, |x, y| f64::from(x.abs_diff(y)));
            let (wanted, found) = (nearest(exact, *probe), nearest(&rounded, *probe));
            for rank in 0..wanted.len() {
                let is_right = exact[found[rank]] <= exact[wanted[rank]] * SLACK * SLACK;
                let is_same_vote = codebook.task() == Task::Classification
                    && vote(&wanted[..=rank]) == vote(&found[..=rank]);
                ranks += 1.0;
                neighbours += f64::from(is_right);
                votes += f64::from(is_right || is_same_vote);
            }
        }
        Some(Agreement { neighbours: neighbours / ranks, votes: votes / ranks })
    }
}

/// What a unit of each unrounded feature counts for.
fn scales(codebook: &Codebook) -> Vec<f64> {
    let scales = codebook.stored.columns.iter().flat_map(|column| {
        let scale = match &column.coding {
            _ if codebook.metric() == Metric::Cosine => 1.0,
            Coding::Label | Coding::LeftOut(_) => 0.0,
            Coding::Axis(axis) | Coding::Vector { axis, .. } => axis.density,
            Coding::Ordinal { stride, weight, .. } => stride * *weight as f64,
            Coding::OneHot { weight, .. } => *weight as f64,
        };
        std::iter::repeat_n(scale, column.coding.features())
    });
    scales.collect()
}

fn distances<T: Copy>(
    points: &[T],
    probe: usize,
    scales: &[f64],
    gap: impl Fn(T, T) -> f64,
) -> Zeroizing<Vec<f64>> {
    let probe = &points[probe * scales.len()..][..scales.len()];
    let distance = |row: &[T]| {
        let gaps = row.iter().zip(probe).zip(scales).map(|((&x, &y), scale)| gap(x, y) * scale);
        gaps.map(|gap| gap * gap).sum()
    };
    Zeroizing::new(points.chunks_exact(scales.len()).map(distance).collect())
}

/// The nearest rows but for the probe itself, nearest first.
fn nearest(distances: &[f64], probe: usize) -> Vec<usize> {
    let mut nearest = Vec::with_capacity(NEIGHBOURS + 1);
    for (row, &distance) in distances.iter().enumerate().filter(|&(row, _)| row != probe) {
        if nearest.len() < NEIGHBOURS || distance < distances[nearest[NEIGHBOURS - 1]] {
            nearest.insert(nearest.partition_point(|&other| distances[other] <= distance), row);
            nearest.truncate(NEIGHBOURS);
        }
    }
    nearest
}
