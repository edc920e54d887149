//! The exact nearest rows of many queries. Sketches rule out nearly every row, and the rest are
//! measured in integers.

use zeroize::Zeroize;

use crate::Coarsening;
use crate::sketch::{Points, Space, below};

/// Rounding to a float, of a score and of its limit.
const FLOAT_ERROR: f64 = 16.0;

/// The search from one of the table's own rows, which it never finds.
pub(crate) struct Search {
    pub(crate) row: u32,
    /// Rows and their squared distances, the nearest first. Of equal ones, that met first wins.
    pub(crate) nearest: Vec<(usize, u64)>,
    norm: f32,
    /// The score that a row must stay below.
    limit: f32,
}

pub(crate) struct Finder<'a> {
    space: &'a Space<'a>,
    coarsening: &'a Coarsening,
    depth: usize,
    /// By how much a distance between sketches can exceed the scaled one that counts.
    slack: f64,
}

impl Search {
    pub(crate) fn new(row: u32) -> Self {
        Self { row, nearest: Vec::new(), norm: 0.0, limit: f32::INFINITY }
    }
}

impl Drop for Search {
    fn drop(&mut self) {
        self.nearest.iter_mut().for_each(|(_, distance)| distance.zeroize());
    }
}

impl<'a> Finder<'a> {
    /// For lists of `depth` rows.
    pub(crate) fn new(space: &'a Space, coarsening: &'a Coarsening, depth: usize) -> Self {
        let slack = space.error() + 2.0 * space.scale * coarsening.error(space.codebook);
        Self { space, coarsening, depth, slack }
    }

    /// Lets each search, whose sketch is in `queries`, meet `rows`.
    pub(crate) fn offer(&self, searches: &mut [&mut Search], queries: &Points, rows: &[u32]) {
        searches.iter_mut().zip(&*queries.norms).for_each(|(search, &norm)| search.norm = norm);
        let targets = self.space.sketch_rows(rows);
        queries.compare(searches, (&targets, &[]), |search, first, scores| {
            below(scores, search.limit, |at, _| self.meet(search, rows[first + at]));
        });
    }

    /// Returns the new limit.
    fn meet(&self, search: &mut Search, row: u32) -> f32 {
        if row == search.row {
            return search.limit;
        }
        let distance = self.coarsening.distance(self.space.row(search.row), self.space.row(row));
        let place = search.nearest.partition_point(|&(_, other)| other <= distance);
        search.nearest.insert(place, (row as usize, distance));
        search.nearest.truncate(self.depth);
        search.limit = match search.nearest.get(self.depth - 1) {
            None => f32::INFINITY,
            Some((_, 0)) => f32::NEG_INFINITY,
            Some(&(_, last)) => {
                let reach =
                    (self.coarsening.restored(last) as f64).sqrt() * self.space.scale + self.slack;
                (reach * reach - f64::from(search.norm) + FLOAT_ERROR) as f32
            }
        };
        search.limit
    }
}
