//! Spreadsheets: xlsx, xlsb, xls and ods.

mod book;
mod merges;
mod ods;
mod sheet;
mod value;
mod xls;

pub(super) use self::book::Kind;
pub(super) use self::sheet::Sheet;
