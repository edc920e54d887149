//! The shapes that both builds of the kernels work on.

/// Eight slots of a ciphertext's value part, and the same of its mask part.
pub(in crate::earlier::lattice) type Slots = [[u32; 8]; 2];
/// The most products that are summed before a reduction.
pub(in crate::earlier::lattice) const MAX_TERMS: usize = 16;
/// A cache line after each polynomial keeps them out of each other's sets.
pub(in crate::earlier::lattice) const PADDING: usize = 16;
