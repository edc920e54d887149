//! Turns any supported input into rows of text or typed columns, which can be passed over several
//! times.

mod arff;
mod columnar;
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

pub(crate) use self::columnar::Columnar;
pub(crate) use self::detect::{Opened, open};
pub(crate) use self::format::{Declared, Format, Hint, Schema, commonest, sample};
pub(crate) use self::libsvm::feature_index;
