//! Products of a shared matrix and shared vectors.

pub mod digits;
pub mod fetch;
mod forest;
mod matrix;
pub mod pick;
pub mod sealed;
pub(crate) mod small;

pub use matrix::Matrix;
