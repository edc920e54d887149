//! Keyed hashes by which C1 finds a row for its owner, without learning its id or its number.

/// One hash. Two of 2^32 rows have the same with a chance of 2^-33.
pub type Tag = [u8; 12];

/// The stored rows whose tags travel, and are stored, together.
pub const ROWS_AT_ONCE: usize = 1 << 16;
/// The most removed rows of one version. Every query reads their list.
pub const MAX_DEAD: usize = 1 << 18;
