//! How a batch lies in memory, and how large it may be.

use ppknn_crypto::Buffer;

use super::{distance, vote};
use crate::{Shape, WINDOW};

const MAX_QUERIES: usize = 256;
/// The most pairs of a query and a row in a batch of more than one query.
const MAX_CELLS: usize = 1 << 19;
/// The most query bits, or query and class pairs, in a batch of more than one query.
const MAX_QUERY_ITEMS: usize = 1 << 16;

/// The most queries of one batch.
pub fn batch_size(shape: &Shape, rows: usize) -> usize {
    let query_items = distance::ots_per_query(shape).max(shape.classes());
    (MAX_CELLS / rows.max(1)).min(MAX_QUERY_ITEMS / query_items).clamp(1, MAX_QUERIES)
}

/// An upper estimate of the bytes that one party needs for a batch, beside its table.
pub fn working_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    // A row on each side, its extension message, and the pads that wait for the peer's message.
    const BYTES_PER_OT: usize = 2 * 16 + 4 + 28;
    // Up to 32 leaves on each side for five bits, and their message.
    const BYTES_PER_QUERY_BIT: usize = 400;
    // Key schedules, scratch space, and the stock's rounding to whole chunks.
    const FIXED_BYTES: usize = 4 << 20;
    // No larger batch ever runs, and the sums below must not overflow.
    let (rows, queries) = (rows.min(Shape::MAX_ROWS), queries.min(MAX_QUERIES));
    let layout = Layout::new(rows, queries);
    let lane_bytes = (shape.distance_bits() as usize).div_ceil(8).next_power_of_two().max(2);
    let distances = lane_bytes * (3 * layout.cells() + 8 * layout.padded_rows());
    // The packed classes, and the pads for one piece of 64 rows' votes.
    let votes = (4 * rows + 24 * 64) * shape.classes();
    // While a streamed message is under way, its sender keeps up to six times as much.
    let longest_message = layout.cells() * (8 * shape.features() + 4 * shape.classes());
    BYTES_PER_OT * layout.most_ots_in_a_round(shape)
        + BYTES_PER_QUERY_BIT * queries * distance::ots_per_query(shape)
        + distances.max(votes)
        + 7 * WINDOW.min(longest_message)
        + FIXED_BYTES
}

/// A set of rows for each query is a bit vector, query after query. A query's rows are padded to
/// whole blocks of about the square root of their number, which is what breaking ties needs.
pub(super) struct Layout {
    pub(super) rows: usize,
    pub(super) queries: usize,
    pub(super) block_words: usize,
}

impl Layout {
    pub(super) fn new(rows: usize, queries: usize) -> Self {
        Self { rows, queries, block_words: (rows.isqrt() / 64).max(1) }
    }

    /// The blocks of one query's set.
    pub(super) fn blocks(&self) -> usize {
        self.rows.div_ceil(64 * self.block_words)
    }

    /// The words of one query's set.
    pub(super) fn words(&self) -> usize {
        self.blocks() * self.block_words
    }

    pub(super) fn padded_rows(&self) -> usize {
        64 * self.words()
    }

    pub(super) fn cells(&self) -> usize {
        self.queries * self.padded_rows()
    }

    /// Every row but the padding, for each query.
    pub(super) fn real_rows(&self) -> Buffer<u64> {
        let words = self.words();
        Buffer::from_fn(self.queries * words, |word| {
            let left = self.rows.saturating_sub(64 * (word % words));
            if left < 64 { (1 << left) - 1 } else { u64::MAX }
        })
    }

    /// How many OTs to keep in stock in each direction, so that no round waits for more.
    pub(super) fn most_ots_in_a_round(&self, shape: &Shape) -> usize {
        let block_rows = 64 * self.block_words;
        let per_query = [
            self.padded_rows(),
            distance::ots_per_query(shape),
            self.blocks() * signed_width(self.rows),
            block_rows * signed_width(block_rows),
            vote::tournament_ots(shape.classes(), self.rows),
        ];
        self.queries * per_query.into_iter().fold(0, usize::max)
    }
}

/// The bits that hold any number from `-most - 1` to `most`.
pub(super) fn signed_width(most: usize) -> usize {
    most.checked_ilog2().map_or(1, |log| log as usize + 2)
}
