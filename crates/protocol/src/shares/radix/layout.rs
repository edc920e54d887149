//! How the sets of rows of radix selection lie in memory.

use ppknn_crypto::Buffer;
use ppknn_mpc::product::digits;

use crate::Shape;
use crate::shares::list::signed_width;

/// A set of rows for each query is a bit vector, query after query. A query's rows are padded to
/// whole blocks of about the square root of their number, which is what breaking ties needs.
pub(in crate::shares) struct Layout {
    pub(in crate::shares) rows: usize,
    pub(in crate::shares) queries: usize,
    pub(in crate::shares) block_words: usize,
}

impl Layout {
    pub(in crate::shares) fn new(rows: usize, queries: usize) -> Self {
        Self { rows, queries, block_words: (rows.isqrt() / 64).max(1) }
    }

    /// The blocks of one query's set.
    pub(in crate::shares) fn blocks(&self) -> usize {
        self.rows.div_ceil(64 * self.block_words)
    }

    /// The words of one query's set.
    pub(in crate::shares) fn words(&self) -> usize {
        self.blocks() * self.block_words
    }

    pub(in crate::shares) fn padded_rows(&self) -> usize {
        64 * self.words()
    }

    pub(in crate::shares) fn cells(&self) -> usize {
        self.queries * self.padded_rows()
    }

    /// Every row but the padding, for each query.
    pub(in crate::shares) fn real_rows(&self) -> Buffer<u64> {
        let words = self.words();
        Buffer::from_fn(self.queries * words, |word| {
            let left = self.rows.saturating_sub(64 * (word % words));
            if left < 64 { (1 << left) - 1 } else { u64::MAX }
        })
    }

    /// How many OTs format 1 keeps in stock in each direction, so that no round waits for more.
    pub(in crate::shares) fn most_ots_in_a_round(&self, shape: &Shape) -> usize {
        let block_rows = 64 * self.block_words;
        let per_query = [
            self.padded_rows(),
            digit_ots(shape),
            self.blocks() * signed_width(self.rows),
            block_rows * signed_width(block_rows),
            tournament_ots(shape.classes(), self.rows),
        ];
        self.queries * per_query.into_iter().fold(0, usize::max)
    }
}

/// The OTs in each direction that cut one query of format 1 into digits.
pub(in crate::shares) fn digit_ots(shape: &Shape) -> usize {
    digits::ots(shape.feature_bits(), shape.distance_bits() as usize - 1)
}

/// The most OTs for one query in any round after the votes are counted.
pub(in crate::shares) fn tournament_ots(classes: usize, k: usize) -> usize {
    classes * signed_width(k)
}
