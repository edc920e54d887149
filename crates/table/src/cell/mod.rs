//! Cells: cutting a line into them, what one means, and the blocks in which they travel.

mod block;
mod date;
mod float;
mod missing;
mod notation;
mod number;
mod record;
mod series;
mod spelling;
mod split;
mod value;
mod vector;

pub(crate) use self::block::{Block, Row};
pub(crate) use self::date::{DAY_NANOS, date, duration, nanoseconds, show_duration, show_instant};
pub(crate) use self::float::{EXACT, nearest_whole, widen};
pub(crate) use self::missing::{Gaps, is_missing, is_missing_quantity};
pub(crate) use self::notation::{Cell, Clues, Notation};
pub(crate) use self::number::{any_number, is_digits, is_infinite, number, show_number, unit};
pub(crate) use self::record::{Record, is_comment};
pub(crate) use self::series::Series;
pub(crate) use self::spelling::{is_quantity, key, loose_key, plain_truth, trim, truth};
pub(crate) use self::split::{Splitter, split_list};
pub(crate) use self::value::{Quantity, Value};
pub(crate) use self::vector::{bare_items, is_vector, vector_items};
