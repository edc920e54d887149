//! Cuts a table into districts of rows that lie near each other, and holds some of them whole.
//!
//! An even sample of a large table would thin out its crowded parts, and part rows that are nearly
//! the same. A whole district is as dense as the table is there.

use std::ops::Range;

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::encoder::Encoder;
use super::field::Purpose;
use super::labels::Labels;
use crate::cell::Row;
use crate::columns::Inferred;
use crate::{Codebook, Result};

/// At most so many rows and values are held.
const HELD_ROWS: usize = 1 << 16;
const HELD_VALUES: usize = 1 << 22;
/// The rows in a small district.
pub(super) const SMALL: usize = 512;
/// The borders are drawn through a sample of at most so many values, with so many rows in a
/// district.
const SAMPLE_VALUES: usize = 1 << 20;
const FEWEST_SAMPLED: usize = 4;
/// So many directions are tried before some rows count as all the same.
const ATTEMPTS: usize = 4;

/// Rows before any rounding, district after district.
pub(super) struct Districts {
    pub(super) features: usize,
    points: Zeroizing<Vec<f64>>,
    /// Each row's class or value.
    pub(super) labels: Zeroizing<Vec<f64>>,
    /// Each district's rows.
    pub(super) spans: Vec<Range<usize>>,
}

impl Districts {
    /// Passes over the table for districts of about `size` rows. `scales` has what a unit of each
    /// feature counts for. A row that cannot be encoded is left for the last pass to report.
    pub(super) fn gather(
        table: &Inferred,
        codebook: &Codebook,
        scales: &[f64],
        size: usize,
    ) -> Result<Self> {
        let (features, rows) = (scales.len(), table.plan.rows);
        let room = (HELD_VALUES / features).min(HELD_ROWS).min(rows);
        // Where most rows are let go, many small districts find more of the crowded parts.
        let size = if rows > room { size.min(SMALL) } else { size };
        let blank = Encoder::new(codebook, &table.plan, Purpose::Table);
        let map = Map::draw(table, &mut blank.clone(), scales, size.min(room), room);
        let (labels, dropped) = (Labels::new(codebook, &table.plan), &table.dropped);
        let mut held: Vec<_> =
            map.sizes.iter().map(|&size| District::new(size, features)).collect();
        table.plan.grid.scan(|block| {
            let rows: Vec<_> =
                block.rows().filter(|row| dropped.binary_search(&row.line()).is_err()).collect();
            let settle = |rows: &[Row<'_>]| {
                let mut encoder = blank.clone();
                let resident = |&row: &Row<'_>| {
                    let point = encoder.unrounded(row).ok()?;
                    let district = map.find(point)?;
                    let label = labels.read(labels.cell(row)).ok()??;
                    Some((district, label.exact, Zeroizing::new(point.to_vec())))
                };
                rows.iter().filter_map(resident).collect::<Vec<_>>()
            };
            let residents: Vec<_> =
                rows.par_chunks(blank.share_of(rows.len())).map(settle).collect();
            for (district, label, point) in residents.into_iter().flatten() {
                held[district].push(label, &point);
            }
            Ok(())
        })?;
        let rows = held.iter().map(|district| district.labels.len()).sum();
        let (points, labels) =
            (Vec::with_capacity(rows * features).into(), Vec::with_capacity(rows).into());
        let mut all = Self { features, points, labels, spans: Vec::new() };
        for district in held {
            all.spans.push(all.labels.len()..all.labels.len() + district.labels.len());
            all.points.extend_from_slice(&district.points);
            all.labels.extend_from_slice(&district.labels);
        }
        Ok(all)
    }

    pub(super) fn len(&self) -> usize {
        self.labels.len()
    }

    pub(super) fn point(&self, row: usize) -> &[f64] {
        &self.points[row * self.features..][..self.features]
    }
}

struct District {
    /// The most rows that it takes.
    room: usize,
    points: Zeroizing<Vec<f64>>,
    labels: Zeroizing<Vec<f64>>,
}

impl District {
    fn new(room: usize, features: usize) -> Self {
        Self {
            room,
            points: Vec::with_capacity(room * features).into(),
            labels: Vec::with_capacity(room).into(),
        }
    }

    fn push(&mut self, label: f64, point: &[f64]) {
        if self.labels.len() < self.room {
            self.labels.push(label);
            self.points.extend_from_slice(point);
        }
    }
}

/// A tree of borders, whose leaves are the districts.
struct Map {
    root: Node,
    /// For each district that is held, the most rows that it takes.
    sizes: Vec<usize>,
}

enum Node {
    /// With its number, if it is held.
    District(Option<usize>),
    Border(Border, Box<[Node; 2]>),
}

/// The points whose product with `normal` is at most `level` lie on its first side.
struct Border {
    normal: Zeroizing<Vec<f64>>,
    level: f64,
}

struct Surveyor<'a> {
    scales: &'a [f64],
    /// The table's rows for each sampled one.
    thinning: f64,
    size: usize,
    /// The share of the rows that is held, and how many rows are owed to it so far.
    share: f64,
    owed: f64,
    sizes: Vec<usize>,
}

impl Map {
    /// So that about `room` rows are held.
    fn draw(
        table: &Inferred,
        encoder: &mut Encoder<'_>,
        scales: &[f64],
        size: usize,
        room: usize,
    ) -> Self {
        let rows = table.plan.rows;
        if rows <= size {
            return Self { root: Node::District(Some(0)), sizes: vec![rows] };
        }
        let sampled: Vec<_> = table.sample.iter().flat_map(|block| block.rows()).collect();
        let sampled =
            sampled.iter().step_by((sampled.len() * scales.len()).div_ceil(SAMPLE_VALUES).max(1));
        let points: Vec<_> = sampled
            .filter_map(|&row| Some(Zeroizing::new(encoder.unrounded(row).ok()?.to_vec())))
            .collect();
        let (thinning, share) =
            (rows as f64 / points.len().max(1) as f64, room as f64 / rows as f64);
        let mut surveyor = Surveyor { scales, thinning, size, share, owed: 0.0, sizes: Vec::new() };
        let root = surveyor.divide(points.iter().map(|point| &point[..]).collect());
        Self { root, sizes: surveyor.sizes }
    }

    fn find(&self, point: &[f64]) -> Option<usize> {
        let mut node = &self.root;
        loop {
            match node {
                Node::District(number) => return *number,
                Node::Border(border, sides) => node = &sides[usize::from(border.is_beyond(point))],
            }
        }
    }
}

impl Surveyor<'_> {
    fn divide(&mut self, points: Vec<&[f64]>) -> Node {
        let rows = points.len() as f64 * self.thinning;
        let is_large = rows > 1.5 * self.size as f64 && points.len() >= 2 * FEWEST_SAMPLED;
        let Some(border) = is_large.then(|| self.border(&points)).flatten() else {
            return Node::District(self.hold(rows));
        };
        let (far, near) = points.into_iter().partition(|point| border.is_beyond(point));
        match [self.divide(near), self.divide(far)] {
            [Node::District(None), Node::District(None)] => Node::District(None),
            sides => Node::Border(border, Box::new(sides)),
        }
    }

    /// Across the line between two of the points, with about half of them on each side.
    fn border(&self, points: &[&[f64]]) -> Option<Border> {
        (0..ATTEMPTS).find_map(|attempt| {
            let [one, other] =
                [1, 2].map(|end| points[scrambled(2 * attempt + end) as usize % points.len()]);
            let normal = one
                .iter()
                .zip(other)
                .zip(self.scales)
                .map(|((x, y), scale)| (x - y) * scale * scale);
            let normal = Zeroizing::new(normal.collect::<Vec<_>>());
            let mut levels = Zeroizing::new(
                points.iter().map(|point| product(&normal, point)).collect::<Vec<_>>(),
            );
            levels.sort_unstable_by(f64::total_cmp);
            // Equal points stay together, and no side is so small that the tree could grow deep.
            let gaps = (points.len().div_ceil(8)..=points.len() * 7 / 8)
                .filter(|&at| levels[at - 1] < levels[at]);
            let at = gaps.min_by_key(|at| at.abs_diff(points.len() / 2))?;
            Some(Border { normal, level: levels[at - 1].midpoint(levels[at]) })
        })
    }

    /// Takes districts evenly from all parts of the tree. Returns this one's number if it does.
    fn hold(&mut self, rows: f64) -> Option<usize> {
        // The sample only guesses a district's rows, and equal rows may make it very large.
        let room = (2.0 * rows).min(4.0 * self.size as f64);
        self.owed += rows * self.share;
        (self.owed > 0.0).then(|| {
            self.owed -= rows.min(room);
            self.sizes.push(room.ceil() as usize);
            self.sizes.len() - 1
        })
    }
}

impl Border {
    fn is_beyond(&self, point: &[f64]) -> bool {
        product(&self.normal, point) > self.level
    }
}

fn product(one: &[f64], other: &[f64]) -> f64 {
    sum_over(one, other, |x, y| x * y)
}

/// The sum of a term over pairs of numbers, in separate totals that a processor adds at once.
#[inline]
pub(super) fn sum_over<T: Copy>(one: &[T], other: &[T], term: impl Fn(T, T) -> f64) -> f64 {
    let ((runs, rest), (other_runs, other_rest)) = (one.as_chunks::<8>(), other.as_chunks::<8>());
    let mut totals = [0.0; 8];
    for (run, other) in runs.iter().zip(other_runs) {
        (0..8).for_each(|lane| totals[lane] += term(run[lane], other[lane]));
    }
    let [a, b, c, d, e, f, g, h] = totals;
    rest.iter()
        .zip(other_rest)
        .fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, (&x, &y)| sum + term(x, y))
}

/// A fixed number with no pattern, for each number.
pub(super) fn scrambled(number: usize) -> u64 {
    super::shuffle::next(&mut (number as u64))
}
