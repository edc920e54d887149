//! Oblivious transfer. Nothing here does I/O: messages are arguments and results.
//!
//! `base` makes 128 OTs with public keys. `extension` stretches them into correlated OTs at 31
//! bits each, which `checked` holds the peer to, and `silent` stretches those at under one.
//! [`Ots`] hashes them into random OTs.
//! `tree` turns a few OTs into all but one of many seeds.

pub(crate) mod base;
mod checked;
pub(crate) mod chunk;
pub(crate) mod extension;
mod hash;
pub(crate) mod kernel;
mod silent;
mod stock;
mod suite;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod tree;

pub use chunk::CHUNK;
pub(crate) use silent::Lpn;
pub use stock::{AHEAD, LINK_MEMORY, Ots, Pads};
pub use suite::{CHECKED, Suite};
