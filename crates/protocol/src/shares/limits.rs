//! How large a batch may be, and how much memory it takes.

use ppknn_mpc::product::digits;

use super::distance::Product;
use super::list::list_words;
use super::point::gates_per_query;
use super::sealing::sealed_memory;
use super::table::{codes_len, table_memory};
use crate::{Shape, WINDOW};

const MOST_QUERIES: usize = 512;
/// On any table, a batch may have this many queries for its shards.
const LEAST_QUERIES: usize = 16;
/// The pairs of a query and a row that a pass works on, unless one query has more.
const MOST_CELLS: usize = 1 << 22;
/// However small a batch is, a pass may work on this many numbers at once.
const LEAST_CELLS: usize = 1 << 19;
/// Two shares of each distance; then the minima, their differences and bits, and a copy.
const BYTES_PER_CELL: usize = 48;
/// One query's distances and labels, as a sealed pick reads and seals them.
const PICK_BYTES_PER_ROW: usize = 48;
/// A query's mask part and its `u`, on the larger ring.
const MASK_PART_BYTES: usize = 128 << 10;
/// The trees of a digit, for each of its bits.
const BYTES_PER_DIGIT_BIT: usize = 500;
/// Key schedules, scratch space, and the stock's rounding to whole chunks.
pub(crate) const FIXED_BYTES: usize = 4 << 20;

/// The most queries of one batch.
pub fn batch_size(shape: &Shape, rows: usize) -> usize {
    let by_rows = (MOST_CELLS / rows.max(1)).max(LEAST_QUERIES);
    // These grow with a query or its answer.
    let items = gates_per_query(shape).max(16 * shape.features().max(shape.classes()));
    by_rows.min(MOST_CELLS / items).clamp(1, MOST_QUERIES)
}

/// An upper estimate of the bytes that one party needs for a table or a shard and a batch on it,
/// beside its link. The room of the batch serves first for any sealing.
pub fn memory_for(shape: &Shape, rows: usize, queries: usize, product: Product) -> usize {
    // No larger batch ever runs, and the sums below must not overflow.
    let (rows, queries) = (rows.min(Shape::MAX_ROWS + 1), queries.min(batch_size(shape, 1)));
    let held = match product {
        Product::Digits => {
            let bits = digits::ots(shape.feature_bits(), shape.distance_bits() as usize);
            table_memory(shape, rows) + BYTES_PER_DIGIT_BIT * queries * bits
        }
        Product::Sealed => {
            codes_len(shape) + sealed_memory(shape, rows) + MASK_PART_BYTES * queries
        }
    };
    held + PICK_BYTES_PER_ROW * rows + selection_memory(shape, rows, queries)
}

/// The same for sealing a table or a shard, with no batch.
pub fn sealing_memory(shape: &Shape, rows: usize) -> usize {
    sealed_memory(shape, rows.min(Shape::MAX_ROWS + 1)) + 7 * WINDOW
}

/// The same for merging `lists`.
pub fn merge_memory(shape: &Shape, lists: usize, queries: usize, k: usize) -> usize {
    // Each list is in memory as it came, sealed, and opened.
    let lists_bytes = list_words(queries, k).saturating_mul(lists).saturating_mul(3 * 4);
    let cells = cells_at_once(
        lists.saturating_mul(k).min(Shape::MAX_ROWS),
        queries.min(batch_size(shape, 1)),
    );
    lists_bytes.saturating_add(2 * BYTES_PER_CELL * cells + FIXED_BYTES)
}

/// The numbers that a pass may work on at once.
pub(crate) fn cells_at_once(rows: usize, queries: usize) -> usize {
    (queries * rows).clamp(LEAST_CELLS, MOST_CELLS.max(rows))
}

/// What a batch takes beside its table and its products.
pub(crate) fn selection_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    let cells = cells_at_once(rows, queries).max(queries * gates_per_query(shape));
    BYTES_PER_CELL * cells + message_memory(shape, rows, queries) + FIXED_BYTES
}

/// While a streamed message is under way, its sender keeps up to six times as much.
pub(crate) fn message_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    7 * WINDOW.min(queries * rows * (8 * shape.features() + 4 * shape.classes()))
}
