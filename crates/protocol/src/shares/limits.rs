//! How much memory a batch takes.

use ppknn_mpc::product::digits;

use super::batch::{batch_size, cells_at_once};
use super::distance::Product;
use super::index;
use super::list::{Detail, list_words};
use super::point::gates_per_query;
use super::sealing::sealed_memory;
use super::sizes::Scan;
use super::table::{codes_len, table_memory};
use crate::{Question, Shape, WINDOW};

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

/// An upper estimate of the bytes that one party needs for a table or a shard and a batch on it,
/// beside its link. The room of the batch serves first for any sealing.
pub fn memory_for(shape: &Shape, scan: Scan, queries: usize, product: Product) -> usize {
    // No larger batch ever runs, and the sums below must not overflow.
    let (scan, queries) = (bounded(shape, scan), queries.min(batch_size(shape, 1)));
    let rows = scan.ranked(shape);
    let held = match product {
        Product::Digits => {
            let bits = digits::ots(shape.feature_bits(), shape.ranked_bits() as usize);
            table_memory(shape, rows) + BYTES_PER_DIGIT_BIT * queries * bits
        }
        _ => codes_len(shape) + sealed_memory(shape, scan) + MASK_PART_BYTES * queries,
    };
    let working = PICK_BYTES_PER_ROW * rows + selection_memory(shape, rows, queries);
    let (Scan::Groups(groups), Some(index)) = (scan, shape.index()) else { return held + working };
    // A pass has one query at least, whatever that takes.
    let entries = Detail::Number.entries(shape);
    let fetching = Question::MAX_LISTED * index::runs(index, groups, entries).cells(entries);
    let probing = BYTES_PER_CELL * fetching.max(groups * index.clusters)
        + index::scalars_memory(shape, index, queries * groups)
        + 7 * WINDOW.min(MASK_PART_BYTES * queries * Question::MAX_LISTED.max(groups));
    (held + working + probing).max(sealing_memory(shape, scan))
}

/// The same for sealing a table or a shard, with no batch.
pub fn sealing_memory(shape: &Shape, scan: Scan) -> usize {
    // A group is far larger than a span of rows. Its shares, norms and words are read, while
    // the sealing before it is written through two copies.
    let group = shape.index().filter(|_| matches!(scan, Scan::Groups(_))).map(|index| {
        table_memory(shape, index.group_rows())
            + 32 * index.group_rows()
            + 2 * sealed_memory(shape, Scan::Groups(1))
    });
    sealed_memory(shape, bounded(shape, scan)) + group.unwrap_or(0) + 7 * WINDOW
}

fn bounded(shape: &Shape, scan: Scan) -> Scan {
    match scan {
        Scan::Rows(rows) => Scan::Rows(rows.min(Shape::MAX_ROWS + 1)),
        Scan::Groups(groups) => Scan::Groups(groups.min(shape.index().map_or(0, |all| all.groups))),
    }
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

/// What a batch takes beside its table and its products.
pub(crate) fn selection_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    let cells = cells_at_once(rows, queries).max(queries * gates_per_query(shape));
    BYTES_PER_CELL * cells + message_memory(shape, rows, queries) + FIXED_BYTES
}

/// While a streamed message is under way, its sender keeps up to six times as much.
pub(crate) fn message_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    7 * WINDOW.min(queries * rows * (8 * shape.features() + 4 * shape.classes()))
}
