//! Parquet, column by column.

mod arrow;
mod column;
mod file;
mod pandas;
mod sort;
mod table;

pub(super) use self::table::Parquet;
