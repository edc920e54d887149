//! NumPy's `.npy`: a matrix, one row, or an array of records.

mod header;
mod scalar;
mod table;

pub(super) use self::table::Npy;
