//! A party's share of a matrix, wherever it lies.

use std::ops::Range;

/// A party's share of a matrix.
pub trait Matrix: Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// The number of columns.
    fn columns(&self) -> usize;

    /// Copies out a rectangle, row after row.
    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]);
}
