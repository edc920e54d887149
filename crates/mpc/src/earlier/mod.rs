//! What only the earlier protocols use, byte for byte as released. See `docs/earlier.md`.
//!
//! **None of it withstands a peer that cheats.**

#[cfg(test)]
mod attacks;
pub mod lattice;
mod links;
pub mod pick;

pub use links::{FIRST, SECOND};

/// What a round is worth to the second release's planner, in bits.
pub const ROUND_BITS: u64 = 8 * 70_000;
