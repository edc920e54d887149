//! Upload encrypted tables to ppknn and classify over them.
//!
//! An [`Owner`] does what `alice-cli` does, and an [`Analyst`] what `bob-cli` does. Both take the
//! `config.toml` that `ppknn init` wrote, and need a Tokio runtime with time and I/O enabled. They
//! retry what is safe to retry; dropping a call stops it.
//!
//! ```no_run
#![doc = include_str!("../examples/classify.rs")]
//! ```

mod analyst;
mod cloud;
mod deployment;
mod error;
mod event;
mod input;
mod layout;
mod owner;
mod party;
mod policy;
mod protocol;
mod retry;

pub use analyst::{Analyst, Answer, Answers, Batch, ClassifyOptions, Dataset, Stage};
pub use error::{Error, ErrorKind, Result};
pub use event::Event;
pub use owner::{Owner, Table, UploadOptions, UploadPlan, Uploaded};
pub use party::Listing;
pub use policy::{Budget, Policy, PolicyChange};
pub use ppknn_table::{
    ColumnKind, ColumnSummary, DateOrder, Decimal, Delimiter, EncodeOptions, Encoding, Evaluation,
    Missing, Ordinal, Range, ReadOptions, Scale, Source,
};
pub use protocol::Protocol;
