//! Chooses the steps of a codebook, and turns rows and queries into integers under it.

mod agreement;
mod districts;
mod encoder;
mod field;
mod fit;
mod idle;
mod labels;
mod lattice;
mod neighbourhood;
mod rounding;
mod rows;
mod scale;
mod shuffle;
mod slots;
mod texts;

pub use self::fit::{encode_table, encode_table_finely};
pub use self::rows::{Encoded, Queries};
pub use self::slots::Slots;
pub use self::texts::{Texts, id_key};
