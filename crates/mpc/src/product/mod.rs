//! Products of a shared matrix and shared vectors.

pub mod digits;
mod forest;
pub mod lattice;
mod matrix;
pub mod pick;

pub use matrix::Matrix;
