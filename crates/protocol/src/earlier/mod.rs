//! The `shares` protocols of the first two releases, byte for byte. See `docs/earlier.md`.
//!
//! They serve format 1, and format 2 beside a released daemon. **A cloud that cheats in either can
//! read the table**, so they never serve format 3.

pub mod first;
pub mod second;
#[cfg(test)]
mod tests;
