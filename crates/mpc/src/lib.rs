//! Computation on secret shares between two parties, with no dealer. A party that cheats can
//! spoil a result, but all that it receives is masked by the other's own randomness.
//! Knows nothing of k-NN, gRPC or files. Internal to ppknn: programs use `ppknn-client`.
//!
//! Both parties run the same code in a [`Session`], and send messages of the same lengths.
//! Bits are shared by XOR, and numbers by addition modulo `2^width`; above its width a share holds
//! arbitrary bits.

mod channel;
mod cost;
mod duplex;
pub mod earlier;
mod error;
mod fields;
pub mod gates;
mod lane;
pub mod memory;
pub mod ot;
pub mod packing;
mod party;
pub mod product;
mod session;
mod supply;
#[cfg(test)]
mod tests;
mod transform;
mod transpose;
mod vectorised;

pub use channel::{Channel, WINDOW};
pub use cost::{Cost, Prices};
pub use error::Error;
pub use fields::Fields;
pub use party::Party;
pub use session::Session;
pub use supply::{Fresh, Purpose, Supply};

// Words are sent as they lie in memory.
const _: () = assert!(cfg!(target_endian = "little"), "ppknn needs a little-endian processor");
