//! The sizes that an index may have, and what a query would cost with each.

use ppknn_protocol::shares::{Estimate, Scan, Sizes, Step};
use ppknn_protocol::{Ask, Index, Question, Shape};

use crate::Coarsening;
use crate::probes::NEIGHBOURS;

/// The clusters have room for this many hundredths of the rows.
const ROOM_PERCENT: usize = 105;
/// An index must save this part of a query's traffic.
const LEAST_SAVING: u64 = 4;

/// The prices of a query on one table, at one precision.
pub(crate) struct Prices {
    pub(crate) coarsening: Coarsening,
    shape: Shape,
    rows: usize,
    exact: Estimate,
}

impl Prices {
    pub(crate) fn new(shape: Shape, coarsening: Coarsening, rows: usize) -> Option<Self> {
        // A larger table is scanned in shards, and an index that beats one beats them all.
        let exact = estimate(&shape, Scan::Rows(rows.min(Shape::MAX_ROWS)))?;
        Some(Self { exact, coarsening, shape, rows })
    }

    /// The price with `count` clusters in so many groups, if that is allowed and pays.
    pub(crate) fn of(&self, count: usize, groups: usize) -> Option<u64> {
        let sizes = Index {
            rows: self.rows,
            groups,
            clusters: count / groups,
            room: room(self.rows, count),
        };
        let Estimate { bytes, price } =
            estimate(&self.shape.clone().with_index(sizes).ok()?, Scan::Groups(groups))?;
        (bytes <= self.exact.bytes - self.exact.bytes / LEAST_SAVING && price < self.exact.price)
            .then_some(price)
    }

    /// The numbers of groups that pay, rising, with their prices.
    pub(crate) fn groups(&self, count: usize) -> Vec<(usize, u64)> {
        let divisors = (1..count).filter(|&groups| count.is_multiple_of(groups));
        divisors.filter_map(|groups| Some((groups, self.of(count, groups)?))).collect()
    }
}

/// The numbers of clusters to try, rising. Each has many divisors.
pub(crate) fn counts(rows: usize) -> Vec<usize> {
    let doubled = |count: usize| {
        (0..)
            .map(move |times| count << times)
            .take_while(move |&count| count * Index::LEAST_ROOM <= rows)
    };
    let mut counts = Vec::from_iter(doubled(12).chain(doubled(36)).chain(doubled(60)));
    counts.sort_unstable();
    counts
}

pub(crate) fn room(rows: usize, count: usize) -> usize {
    (rows * ROOM_PERCENT)
        .div_ceil(100 * count)
        .next_multiple_of(Index::GRAIN)
        .max(Index::LEAST_ROOM)
}

fn estimate(shape: &Shape, scan: Scan) -> Option<Estimate> {
    Estimate::of(Sizes::new(
        shape,
        scan,
        1,
        Question { k: NEIGHBOURS, ask: Ask::Label },
        Step::Whole,
    ))
    .ok()
}
