//! What each column is: inferred for a new table, or matched to a codebook for later rows.

mod carried;
mod constant;
mod draft;
mod extreme;
mod grain;
mod ids;
mod infer;
mod kinds;
mod label;
mod lists;
mod matching;
mod measure;
mod moments;
mod options;
mod plan;
mod positions;
mod roles;
mod sparse;
mod survey;
mod tally;

pub(crate) use self::constant::is_constant;
pub(crate) use self::draft::{Draft, Spread};
pub(crate) use self::extreme::Extreme;
pub(crate) use self::grain::{power_of_ten, rounded};
pub(crate) use self::infer::{Inferred, infer};
pub(crate) use self::matching::line_up;
pub use self::options::{EncodeOptions, MissingValues, Ordinal, Range, Scale};
pub(crate) use self::plan::Plan;
