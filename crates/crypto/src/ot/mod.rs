//! Oblivious transfer between two parties who follow the protocol.
//!
//! [`base`] makes 128 OTs with public keys. [`Sender`] and [`Receiver`] stretch them into any
//! number of random OTs. [`tree`] and [`vole`] turn a few OTs into a product of a small number and
//! a long vector. Nothing here does I/O: messages are arguments and results.

pub mod base;
mod extension;
mod hash;
mod kernel;
mod stock;
#[cfg(test)]
mod tests;
pub mod tree;
pub mod vole;

pub use extension::{CHUNK, CHUNK_MESSAGE_WORDS, Receiver, SETUP_BLOCKS, Sender};
pub use kernel::{transpose_words, vectorised};

// Words are sent as they lie in memory.
const _: () = assert!(cfg!(target_endian = "little"), "ppknn needs a little-endian processor");
