//! Weka's ARFF, dense or sparse.

mod attribute;
mod pattern;
mod table;

pub(super) use self::table::{Arff, after_keyword};
