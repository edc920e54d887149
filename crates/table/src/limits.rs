//! The largest tables that are read. Those on the encoded table equal the protocols' own.

pub(crate) const ROWS: usize = 1 << 26;
/// Of the file, and of the encoded table.
pub(crate) const COLUMNS: usize = 1 << 14;
pub(crate) const CLASSES: usize = 1 << 12;
/// Rows times features.
pub(crate) const VALUES: usize = 1 << 30;
pub(crate) const FEATURE_BITS: u32 = 31;
pub(crate) const DISTANCE_BITS: u32 = 62;
pub(crate) const CELL_BYTES: usize = 1 << 17;
pub(crate) const ROW_BYTES: usize = 1 << 24;
/// Of standard input, and of what a compressed file holds.
pub(crate) const UNPACKED_BYTES: u64 = 1 << 32;
/// Sums of squares of such numbers stay finite.
pub(crate) const MAGNITUDE: f64 = 1e140;
/// A value of a regression table is an integer of this many bits.
pub const VALUE_BITS: u32 = 25;
/// Of one row's returned text, in all columns.
pub(crate) const RETURNED_BYTES: usize = 4096;
pub(crate) const RETURNED_COLUMNS: usize = 256;
/// Of all columns to filter by.
pub(crate) const FILTER_VALUES: usize = 1024;
