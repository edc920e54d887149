//! JSON: objects whose keys name the columns, or arrays of cells; one a line, or all in an array.

mod rows;
mod table;

pub(super) use self::rows::Layout;
pub(super) use self::table::Json;
