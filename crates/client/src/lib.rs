//! Upload encrypted tables to ppknn and ask them for labels, numbers and neighbours.
//!
//! An [`Owner`] does what `alice-cli` does, and an [`Analyst`] what `bob-cli` does. Both take the
//! `config.toml` that `ppknn init` wrote, and need a Tokio runtime with time and I/O enabled. They
//! retry what is safe to retry; dropping a call stops it.
//!
//! ```no_run
#![doc = include_str!("../examples/classify.rs")]
//! ```

mod analyst;
mod answer;
mod cloud;
mod deployment;
mod error;
mod event;
mod indexing;
mod input;
mod layout;
mod listing;
mod options;
mod owner;
mod party;
mod policy;
mod protocol;
mod retry;
mod returned;
mod storage;

pub use analyst::{Analyst, Answers, Batch, Dataset, Stage};
pub use answer::{Answer, Neighbour};
pub use error::{Error, ErrorKind, Result};
pub use event::Event;
pub use indexing::{IndexOptions, IndexSummary};
pub use listing::Listing;
pub use options::ClassifyOptions;
pub use owner::{Owner, Removed, Table, UploadOptions, UploadPlan, Uploaded};
pub use policy::{Budget, MaxK, Policy, PolicyChange};
pub use ppknn_message::{Command, Message, Notice, NoticeKind, Setting, Term, Title, Value};
pub use ppknn_table::{
    ColumnKind, ColumnSummary, DateOrder, Decimal, Delimiter, EncodeOptions, Encoding, Evaluation,
    FilterSummary, Filterable, Fit, Frame, IndexBase, Metric, Missing, MissingValues, Ordinal,
    Range, ReadOptions, Scale, Source, Task, Values, Weighting, Where, Words,
};
pub use protocol::Protocol;
