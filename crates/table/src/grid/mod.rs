//! Finds the table among a file's rows: its header, its columns' names and its data.

mod header;
mod names;
mod numbering;
mod orange;
mod relay;
mod rows;
mod shape;
mod stack;
mod start;
mod table;
mod units;

pub(crate) use self::header::{Expectation, Known};
pub(crate) use self::names::Names;
pub(crate) use self::table::Grid;
