//! Reads tables as people have them, encodes them to small integers, and runs plain k-NN.
//!
//! [`encode_table`] infers a [`Codebook`] from the owner's table. Queries and appended rows are
//! then read with that codebook, and nothing is inferred again.
//!
//! A table travels through `bytes`, `formats`, `grid`, `columns` and `integers` to `answers`, and
//! each of these imports only those before it. `cell` and `codebook` serve several.

mod answers;
mod bytes;
mod cell;
mod codebook;
mod columns;
mod conditions;
mod error;
mod formats;
mod frame;
mod grid;
mod integers;
mod limits;

mod options;
mod sightings;

pub use ppknn_message::Notice;

pub use self::answers::{
    Evaluation, Fit, Weighting, distance_weights, evaluate, evaluate_by, nearest_among,
    nearest_label, nearest_rows, regress, vote,
};
pub use self::bytes::Source;
pub use self::codebook::{
    Codebook, ColumnKind, ColumnSummary, FilterSummary, Metric, Missing, Task,
};
pub use self::columns::{EncodeOptions, MissingValues, Ordinal, Range, Scale};
pub use self::conditions::{Filterable, Where};
pub use self::error::{Error, Place, Result};
pub use self::frame::{Frame, Values, Words};
pub use self::integers::{
    Encoded, Queries, Slots, Texts, encode_table, encode_table_finely, id_key,
};
pub use self::limits::VALUE_BITS;

pub use self::options::{DateOrder, Decimal, Delimiter, Encoding, IndexBase, ReadOptions};
