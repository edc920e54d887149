//! A table that a program holds in memory, as typed columns.

use zeroize::Zeroizing;

use crate::error::{counted, quote};
use crate::{Error, Result};

/// Columns of equal length, for [`Source::Frame`](crate::Source::Frame).
pub struct Frame {
    pub(crate) names: Vec<String>,
    pub(crate) columns: Vec<Values>,
    pub(crate) rows: usize,
}

/// One column of a [`Frame`]. Among floats, NaN is a missing value.
#[non_exhaustive]
pub enum Values {
    /// Numbers that count as amounts, whatever they look like.
    Amounts(Zeroizing<Vec<f64>>),
    /// Numbers that may turn out to be ids or codes, as a file's may.
    Numbers(Zeroizing<Vec<f64>>),
    /// Microseconds since 1970 in UTC, with `i64::MIN` for a missing value.
    Instants(Zeroizing<Vec<i64>>),
    /// Lengths of time, in days.
    Durations(Zeroizing<Vec<f64>>),
    /// Lists of this many numbers, end to end. One of nothing but NaN is a missing value.
    Vectors(usize, Zeroizing<Vec<f64>>),
    /// Text that may turn out to be dates, ids or free text, as a file's may.
    Text(Words),
    /// Categories, whatever they look like. One that no row has can still be appended.
    Categories(Words),
    /// The label's classes, in the order in which they win a tied vote. Each stays a class of its
    /// own: one that reads like an earlier one, or like a missing value, gets a number after it.
    Classes(Words),
}

/// A column of text, with each different value held once.
pub struct Words {
    /// The different values.
    pub values: Zeroizing<Vec<String>>,
    /// Each row's index in `values`, or a negative number for a missing value.
    pub codes: Zeroizing<Vec<i32>>,
}

impl Frame {
    /// From each column's name and values. If all names are empty, the columns go by their order.
    pub fn new(columns: Vec<(String, Values)>) -> Result<Self> {
        let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let rows = columns.first().and_then(Values::rows).unwrap_or(0);
        match columns.iter().position(|column| column.rows() != Some(rows)) {
            None => Ok(Self { names, columns, rows }),
            Some(odd) => Err(Error::table(format!(
                "column {} ({}) does not hold a value for each of {}; mend its length or its codes",
                odd + 1,
                quote(&names[odd]),
                counted(rows, "row")
            ))),
        }
    }
}

impl Values {
    /// `None` if its parts do not fit each other.
    fn rows(&self) -> Option<usize> {
        match self {
            Self::Amounts(numbers) | Self::Numbers(numbers) | Self::Durations(numbers) => {
                Some(numbers.len())
            }
            Self::Instants(instants) => Some(instants.len()),
            Self::Vectors(length, numbers) => {
                numbers.len().checked_div(*length).filter(|rows| rows * length == numbers.len())
            }
            Self::Text(words) | Self::Categories(words) | Self::Classes(words) => {
                let is_known = |&code: &i32| i64::from(code) < words.values.len() as i64;
                words.codes.iter().all(is_known).then_some(words.codes.len())
            }
        }
    }
}
