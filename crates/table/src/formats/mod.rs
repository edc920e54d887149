//! Turns any supported input into rows of text that can be passed over several times.

mod arff;
mod delimited;
mod detect;
mod foreign;
mod format;
mod frame;
mod guard;
mod json;
mod libsvm;
mod npy;
mod parquet;
mod row;
mod workbook;

pub(crate) use self::detect::open;
pub(crate) use self::format::{Declared, Format, commonest, sample};
pub(crate) use self::libsvm::feature_index;
