//! Parquet, row by row.

mod pandas;
mod table;

pub(super) use self::table::Parquet;
