//! Compares a sample's neighbours after rounding with those in floating point.

use zeroize::Zeroizing;

use super::encoder::Encoder;
use super::field::Purpose;
use crate::codebook::Coding;
use crate::columns::{Inferred, first_greatest};
use crate::{Codebook, Metric, Task};

const NEIGHBOURS: usize = 5;
/// A neighbour is right if its distance is within a tenth of that of the true one of its rank.
const SLACK: f64 = 1.1;
const PROBES: std::ops::RangeInclusive<usize> = 16..=128;
/// About so many values are held, and so many compared for each width.
const VALUES: usize = 1 << 22;
const WORK: usize = 1 << 24;

/// The shares of a sample's neighbours, and of their votes, that rounding left right.
#[derive(Clone, Copy)]
pub(super) struct Agreement {
    pub(super) neighbours: f64,
    pub(super) votes: f64,
}

impl Agreement {
    pub(super) fn loss(&self) -> String {
        format!("{:.0}%", 100.0 * (1.0 - self.neighbours))
    }
}

/// The squared distances, in floating point, from some sampled rows to all of them.
pub(super) struct Truth {
    rows: usize,
    probes: Vec<(usize, Zeroizing<Vec<f64>>)>,
}

impl Truth {
    /// `None` where nothing is rounded, or too few rows are there to have an order.
    pub(super) fn of(table: &Inferred, codebook: &Codebook) -> Option<Self> {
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

    pub(super) fn judge(&self, table: &Inferred, codebook: &Codebook) -> Option<Agreement> {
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
