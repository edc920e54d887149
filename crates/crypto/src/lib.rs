//! ppknn's cryptographic primitives. No I/O. Internal to ppknn: programs use `ppknn-client`.

pub mod modular;
pub mod paillier;
pub mod random;
pub mod seal;
mod secret;

pub use secret::Secret;
