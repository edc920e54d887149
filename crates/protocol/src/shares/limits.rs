//! How large a batch may be, and how much memory it takes.

use super::list::list_words;
use super::point::gates_per_query;
use super::radix::{Layout, digit_ots};
use super::table::table_memory;
use crate::{Format, Shape, WINDOW};

/// The pairs of a query and a row that a pass works on, unless one query has more.
const MOST_CELLS: usize = 1 << 22;
/// However small a batch is, a pass may work on this many numbers at once.
const LEAST_CELLS: usize = 1 << 19;
/// Two shares of each distance; then the minima, their differences and bits, and a copy.
const BYTES_PER_CELL: usize = 48;
/// Key schedules, scratch space, and the stock's rounding to whole chunks.
const FIXED_BYTES: usize = 4 << 20;
/// On any table of format 2, a batch may have this many queries for its shards.
const LEAST_QUERIES: usize = 16;

/// The most queries of one batch.
pub fn batch_size(shape: &Shape, rows: usize) -> usize {
    // The most queries on any table and on this one; and the items that grow with a query or its answer.
    let (most, by_rows, items, each) = match shape.format() {
        Format::One => {
            (256, (1 << 19) / rows.max(1), 1 << 16, digit_ots(shape).max(shape.classes()))
        }
        Format::Two => {
            let wide = shape.features().max(shape.classes());
            (
                512,
                (MOST_CELLS / rows.max(1)).max(LEAST_QUERIES),
                MOST_CELLS,
                gates_per_query(shape).max(16 * wide),
            )
        }
    };
    by_rows.min(items / each).clamp(1, most)
}

/// An upper estimate of the bytes that one party needs for a table or a shard and a batch on it,
/// beside its link.
pub fn memory_for(shape: &Shape, rows: usize, queries: usize) -> usize {
    table_memory(shape, rows).saturating_add(working_memory(shape, rows, queries))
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
pub(super) fn cells_at_once(rows: usize, queries: usize) -> usize {
    (queries * rows).clamp(LEAST_CELLS, MOST_CELLS.max(rows))
}

fn working_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    // No larger batch ever runs, and the sums below must not overflow.
    let rows = rows.min(Shape::MAX_ROWS);
    let queries = queries.min(batch_size(shape, 1));
    // While a streamed message is under way, its sender keeps up to six times as much.
    let longest_message = queries * rows * (8 * shape.features() + 4 * shape.classes());
    let for_format = match shape.format() {
        Format::One => format_1_memory(shape, &Layout::new(rows, queries)),
        Format::Two => {
            let cells = cells_at_once(rows, queries).max(queries * gates_per_query(shape));
            BYTES_PER_CELL * cells + 2 * ciphertext_memory(shape, rows, queries)
        }
    };
    for_format + 7 * WINDOW.min(longest_message) + FIXED_BYTES
}

/// The bytes that a lattice product may spend on the peer's ciphertexts.
pub(super) fn ciphertext_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    (queries * (32 * rows + 256 * shape.features())).clamp(8 << 20, 64 << 20)
}

fn format_1_memory(shape: &Shape, layout: &Layout) -> usize {
    // A row on each side, its extension message, and the pads that wait for the peer's message.
    const BYTES_PER_OT: usize = 2 * 16 + 4 + 28;
    // Up to 32 leaves on each side for five bits, and their message.
    const BYTES_PER_QUERY_BIT: usize = 500;
    let distances = 8 * (3 * layout.cells() + 4 * layout.padded_rows());
    // The packed classes, and the pads for one piece of 64 rows' votes.
    let votes = (4 * layout.rows + 24 * 64) * shape.classes();
    BYTES_PER_OT * layout.most_ots_in_a_round(shape)
        + BYTES_PER_QUERY_BIT * layout.queries * digit_ots(shape)
        + distances.max(votes)
}
