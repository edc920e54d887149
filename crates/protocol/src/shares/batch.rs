//! How many queries a batch and a pass may have.

use super::point::gates_per_query;
use crate::Shape;

const MOST_QUERIES: usize = 512;
/// On any table, a batch may have this many queries for its shards.
const LEAST_QUERIES: usize = 16;
/// The pairs of a query and a row that a pass works on, unless one query has more.
const MOST_CELLS: usize = 1 << 22;
/// However small a batch is, a pass may work on this many numbers at once.
const LEAST_CELLS: usize = 1 << 19;

/// The most queries of one batch, where each ranks `rows`.
pub fn batch_size(shape: &Shape, rows: usize) -> usize {
    let by_rows = (MOST_CELLS / rows.max(1)).max(LEAST_QUERIES);
    // These grow with a query or its answer.
    let items = gates_per_query(shape).max(16 * shape.features().max(shape.classes()));
    by_rows.min(MOST_CELLS / items).clamp(1, MOST_QUERIES)
}

/// The numbers that a pass may work on at once.
pub(crate) fn cells_at_once(rows: usize, queries: usize) -> usize {
    (queries * rows).clamp(LEAST_CELLS, MOST_CELLS.max(rows))
}
