//! What the formats with typed columns offer: Parquet, NumPy's files, and frames.

use std::ops::ControlFlow;

use super::format::Schema;
use crate::Result;
use crate::cell::Series;

/// Is shown so many rows of each column.
pub(super) type VisitColumns<'a> = &'a mut dyn FnMut(usize, Vec<Series>) -> Result<ControlFlow<()>>;

pub(crate) trait Columnar {
    fn schema(&self) -> &Schema;

    /// Shows all rows from the top, some at a time, until told to stop. The columns that
    /// `is_wanted`
    /// rejects may be left unread.
    fn scan(
        &self,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        visit: VisitColumns<'_>,
    ) -> Result<()>;
}

/// How many rows of so many values to show at a time: what a core's cache holds, but enough to
/// outweigh the cost of each column.
pub(super) fn rows_at_once(width: usize) -> usize {
    let width = width.max(1);
    ((1 << 17) / width).max(((1 << 21) / width).min(128)).clamp(1, 8192)
}
