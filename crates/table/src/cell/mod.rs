//! Cells: cutting a line into them, and what the text of one means.

mod date;
mod missing;
mod notation;
mod number;
mod record;
mod spelling;
mod split;
mod vector;

pub(crate) use self::date::{date, nanoseconds, show_instant};
pub(crate) use self::missing::{Gaps, is_missing, is_missing_quantity};
pub(crate) use self::notation::{Cell, Clues, Notation, Quantity};
pub(crate) use self::number::{any_number, is_digits, is_infinite, number, show_number, unit};
pub(crate) use self::record::{Record, is_comment};
pub(crate) use self::spelling::{is_quantity, key, loose_key, plain_truth, trim, truth};
pub(crate) use self::split::{Splitter, split_list};
pub(crate) use self::vector::{is_vector, vector_items};
