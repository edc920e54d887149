//! What one cell holds: text, or a value of a format that has types.

use std::borrow::Cow;
use std::fmt;

use super::date::{days_since_1970, show_date, show_duration, show_instant};
use super::number::show_number;

/// A missing value of any type is empty text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Value<'a> {
    /// Trimmed.
    Text(&'a str),
    /// A finite number, and the decimal places to which its type pads it.
    Number(f64, u8),
    /// Nanoseconds since 1970.
    Instant(&'a i128),
    /// Nanoseconds since midnight.
    Time(&'a i128),
    /// A count of some unit, and how many of those make a day.
    Duration(f64, f64),
    Vector(&'a [f64]),
}

/// What a column of the file measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Quantity {
    Number,
    Date,
}

impl Quantity {
    pub(crate) fn show(self, value: f64) -> String {
        match self {
            Self::Number => show_number(value),
            Self::Date => show_date(value),
        }
    }
}

impl<'a> Value<'a> {
    /// For a category, a class or a message. Nothing that is read as an amount is printed.
    #[inline]
    pub(crate) fn text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            typed => typed.to_string().into(),
        }
    }

    /// What a typed value measures, and its amount: for all that is time, in days.
    #[inline]
    pub(crate) fn amount(self) -> Option<(Quantity, f64)> {
        match self {
            Self::Number(value, _) => Some((Quantity::Number, value)),
            Self::Duration(count, per_day) => Some((Quantity::Number, count / per_day)),
            Self::Instant(&nanos) | Self::Time(&nanos) => {
                Some((Quantity::Date, days_since_1970(nanos)))
            }
            Self::Text(_) | Self::Vector(_) => None,
        }
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(text) => f.write_str(text),
            Self::Number(value, 0) => write!(f, "{value}"),
            Self::Number(value, places) => {
                let shortest = value.to_string();
                let (whole, fraction) = shortest.split_once('.').unwrap_or((&shortest, ""));
                write!(f, "{whole}.{fraction:0<0$}", places.into())
            }
            Self::Instant(&nanos) => f.write_str(&show_instant(nanos)),
            Self::Time(&nanos) => f.write_str(&show_duration(nanos)),
            Self::Duration(count, per_day) => write!(f, "{}", count / per_day),
            Self::Vector(numbers) => write!(f, "{numbers:?}"),
        }
    }
}
