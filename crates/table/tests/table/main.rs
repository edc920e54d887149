//! The crate as its callers use it. One binary, since each takes seconds to link.

mod binary_formats;
mod cells;
mod encoding;
mod inference;
mod neighbours;
mod properties;
mod public_tables;
mod queries;
mod refusals;
mod support;
mod untidy;
