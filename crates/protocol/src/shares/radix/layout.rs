//! How the sets of rows of radix selection lie in memory.

use ppknn_crypto::Buffer;

/// A set of rows for each query is a bit vector, query after query. A query's rows are padded to
/// whole blocks of about the square root of their number, which is what breaking ties needs.
pub(crate) struct Layout {
    pub(crate) rows: usize,
    pub(crate) queries: usize,
    pub(crate) block_words: usize,
}

impl Layout {
    pub(crate) fn new(rows: usize, queries: usize) -> Self {
        Self { rows, queries, block_words: (rows.isqrt() / 64).max(1) }
    }

    /// The blocks of one query's set.
    pub(crate) fn blocks(&self) -> usize {
        self.rows.div_ceil(64 * self.block_words)
    }

    /// The words of one query's set.
    pub(crate) fn words(&self) -> usize {
        self.blocks() * self.block_words
    }

    pub(crate) fn padded_rows(&self) -> usize {
        64 * self.words()
    }

    pub(crate) fn cells(&self) -> usize {
        self.queries * self.padded_rows()
    }

    /// Every row but the padding, for each query.
    pub(crate) fn real_rows(&self) -> Buffer<u64> {
        let words = self.words();
        Buffer::from_fn(self.queries * words, |word| {
            let left = self.rows.saturating_sub(64 * (word % words));
            if left < 64 { (1 << left) - 1 } else { u64::MAX }
        })
    }
}
