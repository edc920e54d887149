//! The `shares` protocol: k-NN on additive shares, with no dealer. See `docs/shares.md`.
//!
//! Both clouds run the same code and send messages of the same lengths.

mod answer;
mod batch;
mod beam;
mod distance;
mod idle;
mod limits;
mod link;
mod list;
mod merge;
mod plan;
mod point;
mod queries;
mod radix;
mod table;
#[cfg(test)]
mod tests;

pub use ppknn_mpc::ot::LINK_MEMORY;
pub use ppknn_mpc::{Party, memory};

pub use self::batch::{classify, classify_on, list};
pub use self::idle::IdleLink;
pub use self::limits::{batch_size, memory_for, merge_memory};
pub use self::link::Link;
pub use self::list::list_words;
pub use self::merge::merge;
pub use self::queries::{Queries, encrypt_queries, queries_len};
pub use self::table::{Table, codes_len, encrypt_codes, encrypt_rows, rows_len, table_memory};
