//! The crate as its callers use it. One binary, since each takes seconds to link.

mod appends;
mod binary_formats;
mod blocks;
mod cells;
mod compressed;
mod encoding;
mod filters;
mod frames;
mod headers;
mod identifiers;
mod inference;
mod missing;
mod neighbours;
mod properties;
mod public_tables;
mod queries;
mod refusals;
mod regression;
mod rounding;
mod support;
mod text_formats;
mod typed;
mod untidy;
mod vectors;
mod weights;
