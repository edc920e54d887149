//! ppknn's cryptographic primitives. No I/O. Internal to ppknn: programs use `ppknn-client`.

mod buffer;
pub mod modular;
pub mod paillier;
pub mod prg;
pub mod random;
pub mod seal;
mod secret;

pub use buffer::Buffer;
pub use secret::Secret;
