//! The nearest rows of some probes, in floating point and on the columns' exact scales.

use std::ops::RangeInclusive;

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::districts::{Districts, SMALL, scrambled, sum_over};
use crate::columns::{Draft, Inferred};
use crate::{Codebook, EncodeOptions, Metric, Result, Scale};

/// The nearest rows that are kept for each probe, itself among them.
const NEAREST: usize = 20;
/// Beside them, the rows that would win if rounding made all distances equal.
const EARLIEST: usize = 8;
const PROBES: RangeInclusive<usize> = 1024..=4096;

/// About so many pairs of values are compared, unless the fewest probes in small districts need
/// more.
const WORK: usize = 1 << 26;
/// Squared distances that differ by less than this share are a tie.
const TIE: f64 = 1e-6;

pub(super) struct Neighbourhoods {
    pub(super) rows: Districts,
    /// The most crowded first.
    pub(super) probes: Vec<Probe>,
}

pub(super) struct Probe {
    pub(super) row: usize,
    /// Nearest first.
    pub(super) near: Zeroizing<Vec<Near>>,
}

#[derive(Clone, Copy, zeroize::Zeroize)]
pub(super) struct Near {
    pub(super) row: usize,
    pub(super) squared: f64,
    /// The same for rows that are equally far.
    pub(super) rank: usize,
}

impl Neighbourhoods {
    /// `None` where nothing is rounded, or too few rows are there to have an order.
    pub(super) fn of(
        table: &Inferred,
        codebook: &Codebook,
        options: &EncodeOptions,
    ) -> Result<Option<Self>> {
        let has_amounts =
            |draft: &Draft| matches!(draft, Draft::Quantity { .. } | Draft::Vector { .. });
        if options.metric != Metric::Cosine && !table.drafts.iter().any(has_amounts) {
            return Ok(None);
        }
        let scales = scales(table, options);
        let count = (WORK / (SMALL * scales.len())).clamp(*PROBES.start(), *PROBES.end());
        let size = (WORK / (count.min(table.plan.rows) * scales.len())).max(SMALL);
        let rows = Districts::gather(table, codebook, &scales, size)?;
        let mut earliest: Vec<_> = (0..rows.len()).collect();
        earliest.sort_by_cached_key(|&row| precedence(row));
        earliest.truncate(EARLIEST);
        let count = count.min(rows.len());
        let probe = |index| Probe::new(&rows, index * rows.len() / count, &scales, &earliest);
        let mut probes: Vec<_> = (0..count).into_par_iter().map(probe).collect();
        probes.sort_by(|one, other| one.elbow_room().total_cmp(&other.elbow_room()));
        Ok((rows.len() >= 3).then_some(Self { rows, probes }))
    }
}

/// Stands for a row's place after the shuffle, by which the clouds break ties.
pub(super) fn precedence(row: usize) -> u64 {
    scrambled(row)
}

impl Probe {
    fn new(rows: &Districts, row: usize, scales: &[f64], earliest: &[usize]) -> Self {
        let (point, is_even) = (rows.point(row), scales.iter().all(|scale| *scale == scales[0]));
        let squared = |other: usize| match is_even {
            true => sum_over(point, rows.point(other), |x, y| ((x - y) * scales[0]).powi(2)),
            false => point
                .iter()
                .zip(rows.point(other))
                .zip(scales)
                .map(|((x, y), scale)| ((x - y) * scale).powi(2))
                .sum(),
        };
        let near = |row| Near { row, squared: squared(row), rank: 0 };
        let district = rows.spans[rows.spans.partition_point(|span| span.end <= row)].clone();
        let mut nearest = Vec::with_capacity(NEAREST + 1 + EARLIEST);
        nearest.push(near(row));
        for other in district.filter(|&other| other != row).map(near) {
            if nearest.len() < NEAREST || other.squared < nearest[NEAREST - 1].squared {
                nearest
                    .insert(nearest.partition_point(|kept| kept.squared <= other.squared), other);
                nearest.truncate(NEAREST);
            }
        }
        for &other in earliest {
            if nearest.iter().all(|kept| kept.row != other) {
                nearest.push(near(other));
            }
        }
        nearest.sort_by(|one, other| one.squared.total_cmp(&other.squared));
        // 0.1 + 0.2 is 0.3.
        let noise: f64 =
            point.iter().zip(scales).map(|(x, scale)| (x * scale * 1e-15).powi(2)).sum();
        let (mut rank, mut tied) = (0, 0.0);
        for near in &mut nearest {
            if near.squared > tied * (1.0 + TIE) + noise {
                (rank, tied) = (rank + 1, near.squared);
            }
            (near.rank, near.squared) = (rank, tied);
        }
        Self { row, near: nearest.into() }
    }

    /// How far the fifth neighbour is. Among equal rows there is no order to lose.
    fn elbow_room(&self) -> f64 {
        Some(self.near[5.min(self.near.len() - 1)].squared)
            .filter(|&squared| squared > 0.0)
            .unwrap_or(f64::INFINITY)
    }
}

/// What a unit of each unrounded feature counts for.
fn scales(table: &Inferred, options: &EncodeOptions) -> Vec<f64> {
    let scales = table.drafts.iter().flat_map(|draft| {
        let scale = match (draft.spread(), options.metric, options.scale) {
            (Some(spread), Metric::Euclidean, Scale::MinMax) => spread.exact_span.recip(),
            (Some(spread), Metric::Euclidean, Scale::Standard) => spread.exact_deviation.recip(),
            _ => 1.0,
        };
        std::iter::repeat_n(scale, draft.features())
    });
    scales.collect()
}
