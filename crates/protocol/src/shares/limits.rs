//! How much memory a batch takes.

use ppknn_mpc::product::digits;

use super::batch::{batch_size, cells_at_once};
use super::distance::Product;
use super::index;
use super::list::list_words;
use super::point::gates_per_query;
use super::sealing::sealed_memory;
use super::sizes::{Scan, Sizes, Step};
use super::table::{codes_len, table_memory};
use crate::{Ask, Question, Shape, WINDOW};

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
    let probing = match (scan, shape.index()) {
        (Scan::Groups(groups), Some(index)) => {
            let centres = BYTES_PER_CELL * groups * index.clusters;
            centres
                + index::scalars_memory(shape, index, queries * groups)
                + mask_parts(queries * groups)
        }
        _ => 0,
    };
    let working = PICK_BYTES_PER_ROW * rows + selection_memory(shape, rows, queries) + probing;
    let sealing = if probing > 0 { sealing_memory(shape, scan) } else { 0 };
    (held + working + fetch_memory(shape, scan, queries)).max(sealing)
}

/// What the longest lists take, if a step fetches. A pass has one query at least.
fn fetch_memory(shape: &Shape, scan: Scan, queries: usize) -> usize {
    let ask = if shape.returned_words() > 0 { Ask::Columns } else { Ask::Neighbours };
    let question = Question { k: Question::MAX_LISTED, ask };
    Sizes::new(shape, scan, queries, question, Step::Shard).fetched().map_or(
        0,
        |(runs, entries)| {
            BYTES_PER_CELL * question.k * runs.cells(entries)
                + mask_parts(queries * question.k)
                + 16 * list_words(shape, question, queries)
        },
    )
}

fn mask_parts(count: usize) -> usize {
    7 * WINDOW.min(MASK_PART_BYTES.saturating_mul(count))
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
pub fn merge_memory(shape: &Shape, lists: usize, queries: usize, question: Question) -> usize {
    // Each list is in memory as it came, sealed, and opened.
    let lists_bytes =
        list_words(shape, question, queries).saturating_mul(lists).saturating_mul(3 * 4);
    let cells = cells_at_once(
        lists
            .saturating_mul(question.k)
            .saturating_mul(1 + question.ask.returned_words(shape) / 3)
            .min(Shape::MAX_ROWS),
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
