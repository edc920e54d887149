//! The `shares` protocol: k-NN on additive shares, with no dealer. See `docs/shares.md`.
//!
//! Both clouds run the same code and send messages of the same lengths.

pub(crate) mod answer;
pub(crate) mod batch;
pub(crate) mod beam;
mod centred;
pub(crate) mod distance;
mod idle;
mod index;
pub(crate) mod kit;
pub(crate) mod limits;
pub(crate) mod link;
pub(crate) mod list;
mod minima;
pub(crate) mod plan;
pub(crate) mod point;
mod queries;
pub(crate) mod radix;
mod sealing;
mod sizes;
pub(crate) mod table;
#[cfg(test)]
pub(crate) mod tests;
mod work;

pub use ppknn_mpc::ot::LINK_MEMORY;
pub use ppknn_mpc::product::pick::Method as Pick;
pub use ppknn_mpc::{Party, memory};

pub use self::batch::batch_size;
pub use self::beam::Search;
pub use self::distance::Product;
pub use self::idle::IdleLink;
pub use self::kit::{Kit, Reach};
pub use self::limits::{memory_for, merge_memory, sealing_memory};
pub use self::link::Link;
pub use self::list::{Words, list_words};
pub use self::plan::{Estimate, Plan, Selection};
pub use self::queries::{Queries, encrypt_queries, queries_len};
pub use self::sealing::{Sealing, Span, sealed_memory};
pub use self::sizes::{Scan, Sizes, Step};
pub use self::table::{
    Details, Table, codes_len, encrypt_codes, encrypt_rows, group_segments, rows_len, table_memory,
};
pub use self::work::{Bounds, Input, Work};
