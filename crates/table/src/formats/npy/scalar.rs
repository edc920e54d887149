//! NumPy's types of value, and columns of them.

use std::str::FromStr;

use jiff::civil::Date;

use crate::cell::{self, DAY_NANOS, Series};
use crate::error::quote;
use crate::{Error, Result, limits};

const TIME_UNITS: [(&str, i128); 8] = [
    ("W", 7 * DAY_NANOS),
    ("D", DAY_NANOS),
    ("h", 3_600_000_000_000),
    ("m", 60_000_000_000),
    ("s", 1_000_000_000),
    ("ms", 1_000_000),
    ("us", 1000),
    ("ns", 1),
];

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub(super) bytes: usize,
    pub(super) sort: Sort,
    is_big_endian: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    Truth,
    Signed,
    Unsigned,
    Float,
    Bytes,
    Unicode,
    /// With the nanoseconds in its unit.
    Moment(i128),
    /// With the months in its unit.
    Month(i128),
    /// With the nanoseconds in its unit.
    Duration(i128),
    /// What aligns a record's fields.
    Padding,
}

impl FromStr for Scalar {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let code = text.trim_start_matches(['<', '>', '|', '=']);
        let (letter, size) = code.split_at_checked(1).unwrap_or_default();
        let (sort, bytes) = match (letter, size.parse().unwrap_or(0), time_unit(size)) {
            ("b", 1, _) => (Sort::Truth, 1),
            ("i", bytes @ (1 | 2 | 4 | 8), _) => (Sort::Signed, bytes),
            ("u", bytes @ (1 | 2 | 4 | 8), _) => (Sort::Unsigned, bytes),
            ("f", bytes @ (2 | 4 | 8), _) => (Sort::Float, bytes),
            ("S", bytes @ 1..=limits::CELL_BYTES, _) => (Sort::Bytes, bytes),
            ("U", length @ 1..=limits::CELL_BYTES, _) => (Sort::Unicode, 4 * length),
            ("M", _, Some(nanoseconds)) => (Sort::Moment(nanoseconds), 8),
            ("M", ..) if size == "8[M]" => (Sort::Month(1), 8),
            ("M", ..) if size == "8[Y]" => (Sort::Month(12), 8),
            ("m", _, Some(nanoseconds)) => (Sort::Duration(nanoseconds), 8),
            ("O", ..) => return Err(Error::unsupported("a NumPy array of pickled objects")),
            _ => return Err(Error::unsupported(&format!("a NumPy array of type {}", quote(text)))),
        };
        Ok(Self { bytes, sort, is_big_endian: text.starts_with('>') })
    }
}

/// The nanoseconds in the unit of `8[s]` or `8[15m]`.
fn time_unit(size: &str) -> Option<i128> {
    let unit = size.strip_prefix("8[")?.strip_suffix(']')?;
    let (times, name) = unit.split_at(unit.find(|c: char| !c.is_ascii_digit())?);
    let times: u32 =
        if times.is_empty() { 1 } else { times.parse().ok().filter(|&times| times > 0)? };
    TIME_UNITS.iter().find(|unit| unit.0 == name).map(|unit| unit.1 * i128::from(times))
}

impl Scalar {
    pub(super) fn padding(text: &str) -> Option<Self> {
        let bytes =
            text.strip_prefix("|V")?.parse().ok().filter(|&bytes| bytes <= limits::ROW_BYTES)?;
        Some(Self { bytes, sort: Sort::Padding, is_big_endian: false })
    }

    /// From each value's bytes.
    pub(super) fn series<'a>(&self, cells: impl Iterator<Item = &'a [u8]> + Clone) -> Series {
        let integers = cells.clone().map(|bytes| Some(self.integer(bytes)));
        let counts = integers.clone().map(|count| count.filter(|&count| count != i64::MIN.into()));
        match self.sort {
            Sort::Truth => Series::truths(cells.map(|bytes| Some(bytes[0] != 0))),
            Sort::Signed | Sort::Unsigned => Series::integers(integers),
            Sort::Float => Series::numbers(cells.map(|bytes| Some(self.number(bytes)))),
            Sort::Bytes => {
                Series::words(cells.map(|bytes| Some(String::from_utf8_lossy(bytes).into())))
            }
            Sort::Unicode => Series::words(cells.map(|bytes| {
                let letter = |unit| {
                    char::from_u32(self.word(unit) as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
                };
                Some(bytes.chunks(4).map(letter).collect())
            })),
            Sort::Moment(unit) => Series::Instants(Series::nanos(counts, unit)),
            Sort::Month(unit) => Series::Instants(Series::nanos(
                counts.map(|count| Some(month_start(count? * unit))),
                1,
            )),
            Sort::Duration(unit) => Series::durations(counts, DAY_NANOS as f64 / unit as f64),
            Sort::Padding => Series::Unread,
        }
    }

    /// Whether a list of them is a vector.
    pub(super) fn is_number(&self) -> bool {
        matches!(self.sort, Sort::Truth | Sort::Signed | Sort::Unsigned | Sort::Float)
    }

    #[inline]
    pub(super) fn number(&self, bytes: &[u8]) -> f64 {
        match (self.sort, self.bytes) {
            (Sort::Float, 2) => cell::widen(half::f16::from_bits(self.word(bytes) as u16).into()),
            (Sort::Float, 4) => cell::widen(f32::from_bits(self.word(bytes) as u32)),
            (Sort::Float, _) => f64::from_bits(self.word(bytes)),
            (Sort::Signed, _) => self.integer(bytes) as i64 as f64,
            _ => self.word(bytes) as f64,
        }
    }

    #[inline]
    fn integer(&self, bytes: &[u8]) -> i128 {
        let (word, spare) = (self.word(bytes), 64 - 8 * bytes.len());
        if self.sort == Sort::Unsigned {
            word.into()
        } else {
            ((word << spare).cast_signed() >> spare).into()
        }
    }

    /// Of 1, 2, 4 or 8 bytes.
    #[inline]
    fn word(&self, bytes: &[u8]) -> u64 {
        let word = match *bytes {
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.try_into().map_or(bytes[0].into(), u64::from_le_bytes),
        };
        if self.is_big_endian { word.swap_bytes() >> (64 - 8 * bytes.len()) } else { word }
    }
}

/// In nanoseconds, from the months since 1970. Those beyond the calendar are at its ends.
fn month_start(months: i128) -> i128 {
    let year = (1970 + months.div_euclid(12)).clamp(-9999, 9999) as i16;
    cell::nanoseconds(Date::constant(year, months.rem_euclid(12) as i8 + 1, 1).into())
}
