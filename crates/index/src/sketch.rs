//! Rows as small whole numbers in floats, for matrix products that are fast and yet exact.
//!
//! No sketched row is longer than 2^12, so every partial sum of a product stays below 2^24, and
//! neither the order of the additions nor a fused multiplication changes it.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};
use ppknn_table::{Codebook, Encoded};
use rayon::prelude::*;
use zeroize::Zeroizing;

/// Longer rows are shortened to this. Rounding adds at most 64.
const RADIUS: f32 = 4000.0;
/// Adding and subtracting it rounds to a whole number.
const ROUNDER: f32 = 12_582_912.0;
/// The rows that set the centre and the scale.
const SAMPLE: usize = 4096;
/// One product has so many points on each side.
const POINTS_AT_ONCE: usize = 96;
const TARGETS_AT_ONCE: usize = 1024;

/// An encoded table, and how its rows are sketched.
pub(crate) struct Space<'a> {
    pub(crate) codebook: &'a Codebook,
    pub(crate) table: &'a Encoded,
    pub(crate) features: usize,
    /// A sketch's steps in one of the codebook's.
    pub(crate) scale: f64,
    centre: Zeroizing<Vec<i32>>,
    factors: Vec<f32>,
}

/// Sketched rows, with their squared lengths.
pub(crate) struct Points {
    features: usize,
    values: Zeroizing<Vec<f32>>,
    pub(crate) norms: Zeroizing<Vec<f32>>,
}

impl<'a> Space<'a> {
    /// `rows` are in no order.
    pub(crate) fn new(codebook: &'a Codebook, table: &'a Encoded, rows: &[u32]) -> Self {
        let (features, weights) = (codebook.weights().len(), codebook.weights());
        let (centre, factors) = (Zeroizing::default(), Vec::new());
        let mut space = Self { codebook, table, features, scale: 1.0, centre, factors };
        let sample = &rows[..rows.len().min(SAMPLE)];
        // Medians, which far rows do not move.
        let median = |feature: usize| {
            let mut values =
                Zeroizing::new(Vec::from_iter(sample.iter().map(|&row| space.row(row)[feature])));
            *values.select_nth_unstable(sample.len() / 2).1 as i32
        };
        space.centre = Zeroizing::new((0..features).map(median).collect());
        let length = |&row: &u32| {
            let gaps = space.row(row).iter().zip(&*space.centre).zip(weights);
            let gaps = gaps.map(|((&value, centre), &weight)| {
                f64::from(value as i32 - centre) * weight as f64
            });
            gaps.map(|gap| gap * gap).sum::<f64>().sqrt()
        };
        let mut lengths = Zeroizing::new(Vec::from_iter(
            sample.iter().map(length).filter(|&length| length > 0.0),
        ));
        lengths.sort_by(f64::total_cmp);
        if let Some(&longest) = lengths.last() {
            space.scale = f64::from(RADIUS) / longest.min(16.0 * lengths[lengths.len() / 2]);
        }
        space.factors =
            weights.iter().map(|&weight| (weight as f64 * space.scale) as f32).collect();
        space
    }

    pub(crate) fn row(&self, row: u32) -> &'a [u32] {
        &self.table.values[row as usize * self.features..][..self.features]
    }

    pub(crate) fn sketch_rows(&self, rows: &[u32]) -> Points {
        self.sketch(rows.len(), |at| self.row(rows[at]))
    }

    pub(crate) fn sketch<'r>(
        &self,
        count: usize,
        row: impl Fn(usize) -> &'r [u32] + Sync,
    ) -> Points {
        let mut values = Zeroizing::new(vec![0.0; count * self.features]);
        let each =
            values.par_chunks_mut(self.features).enumerate().with_min_len(64).map(|(at, point)| {
                let gaps = row(at).iter().zip(&*self.centre).zip(&self.factors);
                for (x, ((&value, centre), factor)) in point.iter_mut().zip(gaps) {
                    *x = (value as i32 - centre) as f32 * factor;
                }
                let shrinking = (RADIUS / squares(point).sqrt()).min(1.0);
                point.iter_mut().for_each(|x| *x = (*x * shrinking + ROUNDER) - ROUNDER);
                squares(point)
            });
        let norms = Zeroizing::new(each.collect());
        Points { features: self.features, values, norms }
    }

    /// By how much the distance between two sketches can exceed that of their rows, scaled.
    pub(crate) fn error(&self) -> f64 {
        (self.features as f64).sqrt() + 4.0
    }
}

impl Points {
    pub(crate) fn len(&self) -> usize {
        self.norms.len()
    }

    /// Shows `visit` each point's state, with its squared distances less its own norm to some
    /// `targets`, plus their `prices`, and the index of the first. A point meets them in order.
    pub(crate) fn compare<S: Send>(
        &self,
        states: &mut [S],
        (targets, prices): (&Self, &[f32]),
        visit: impl Fn(&mut S, usize, &[f32]) + Sync,
    ) {
        let mut offsets = targets.norms.clone();
        offsets.iter_mut().zip(prices).for_each(|(offset, price)| *offset += price);
        let runs = self.values.par_chunks(POINTS_AT_ONCE * self.features);
        let scratch =
            || Zeroizing::new(vec![0.0; POINTS_AT_ONCE * TARGETS_AT_ONCE.min(targets.len())]);
        runs.zip(states.par_chunks_mut(POINTS_AT_ONCE)).for_each_init(
            scratch,
            |scratch, (points, states)| {
                let some = targets
                    .values
                    .chunks(TARGETS_AT_ONCE * self.features)
                    .zip(offsets.chunks(TARGETS_AT_ONCE));
                for (first, (targets, offsets)) in (0..).step_by(TARGETS_AT_ONCE).zip(some) {
                    let scores = &mut scratch[..states.len() * offsets.len()];
                    multiply(points, targets, self.features, scores);
                    for (state, scores) in states.iter_mut().zip(scores.chunks_mut(offsets.len())) {
                        scores
                            .iter_mut()
                            .zip(offsets)
                            .for_each(|(score, offset)| *score = offset - 2.0 * *score);
                        visit(state, first, scores);
                    }
                }
            },
        );
    }
}

/// Calls `take` with each score below the limit, which it may lower. Most runs have none.
#[inline]
pub(crate) fn below(scores: &[f32], mut limit: f32, mut take: impl FnMut(usize, f32) -> f32) {
    const RUN: usize = 16;
    for (first, run) in (0..).step_by(RUN).zip(scores.chunks(RUN)) {
        let has_one =
            |run: &[f32; RUN]| run.iter().fold(false, |any, &score| any | (score < limit));
        if run.first_chunk().is_none_or(has_one) {
            for (at, &score) in (first..).zip(run) {
                if score < limit {
                    limit = take(at, score);
                }
            }
        }
    }
}

fn multiply(points: &[f32], targets: &[f32], features: usize, products: &mut [f32]) {
    let [points, targets] = [points, targets].map(|rows| {
        ArrayView2::from_shape((rows.len() / features, features), rows).expect("rows are whole")
    });
    let mut products = ArrayViewMut2::from_shape((points.nrows(), targets.nrows()), products)
        .expect("there is a product for each pair");
    general_mat_mul(1.0, &points, &targets.t(), 0.0, &mut products);
}

fn squares(point: &[f32]) -> f32 {
    let (runs, rest) = point.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for run in runs {
        sums.iter_mut().zip(run).for_each(|(sum, x)| *sum += x * x);
    }
    rest.iter().map(|x| x * x).chain(sums).sum()
}
