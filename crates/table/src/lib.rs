//! Reads tables as people have them, encodes them to small integers, and runs plain k-NN.
//!
//! [`encode_table`] infers a [`Codebook`] from the owner's table. Queries and appended rows are
//! then read with that codebook, and nothing is inferred again.

mod cell;
mod codebook;
mod encode;
mod error;
mod evaluate;
mod fit;
mod knn;
mod limits;
mod matching;
mod names;
mod notation;
mod notice;
mod options;
mod read;
mod shuffle;
mod source;

pub use codebook::{Codebook, ColumnKind, ColumnSummary};
pub use encode::{Encoded, Queries};
pub use error::{Error, Place, Result};
pub use evaluate::{Evaluation, evaluate};
pub use fit::encode_table;
pub use knn::nearest_label;
pub use notice::Notice;
pub use options::{
    DateOrder, Decimal, Delimiter, EncodeOptions, Encoding, Missing, Ordinal, Range, ReadOptions,
    Scale,
};
pub use source::Source;
