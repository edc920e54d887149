//! What an analyst needs to encode a query and to read an answer.

mod book;
mod carried;
mod choices;
mod column;
mod filter;
mod summary;
mod vocabulary;
mod widths;

pub use self::book::Codebook;
pub(crate) use self::book::Stored;
pub(crate) use self::carried::{By, Carried, Filter};
pub use self::choices::{Metric, Missing, Task};
pub(crate) use self::column::{Axis, Coding, Column, Durations, Guess, Reason};
pub use self::filter::FilterSummary;
pub use self::summary::{ColumnKind, ColumnSummary};
pub(crate) use self::vocabulary::{Found, Vocabulary};
pub(crate) use self::widths::Widths;
