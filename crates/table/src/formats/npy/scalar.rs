//! NumPy's types of value, and each value as the text of a cell.

use std::fmt::Write;
use std::str::FromStr;

use crate::error::quote;
use crate::{Error, Result, cell, limits};

const TIME_UNITS: [(&str, i128); 7] = [
    ("8[D]", 86_400_000_000_000),
    ("8[h]", 3_600_000_000_000),
    ("8[m]", 60_000_000_000),
    ("8[s]", 1_000_000_000),
    ("8[ms]", 1_000_000),
    ("8[us]", 1000),
    ("8[ns]", 1),
];

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub(super) bytes: usize,
    sort: Sort,
    is_big_endian: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Truth,
    Signed,
    Unsigned,
    Float,
    Bytes,
    Unicode,
    /// With the nanoseconds in its unit.
    Moment(i128),
}

impl FromStr for Scalar {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let code = text.trim_start_matches(['<', '>', '|', '=']);
        let (letter, size) = code.split_at_checked(1).unwrap_or_default();
        let unit = TIME_UNITS.iter().find(|(name, _)| *name == size);
        let (sort, bytes) = match (letter, size.parse().unwrap_or(0), unit) {
            ("b", 1, _) => (Sort::Truth, 1),
            ("i", bytes @ (1 | 2 | 4 | 8), _) => (Sort::Signed, bytes),
            ("u", bytes @ (1 | 2 | 4 | 8), _) => (Sort::Unsigned, bytes),
            ("f", bytes @ (2 | 4 | 8), _) => (Sort::Float, bytes),
            ("S", bytes @ 1..=limits::CELL_BYTES, _) => (Sort::Bytes, bytes),
            ("U", length @ 1..=limits::CELL_BYTES, _) => (Sort::Unicode, 4 * length),
            ("M", _, Some(&(_, nanoseconds))) => (Sort::Moment(nanoseconds), 8),
            ("O", ..) => return Err(Error::unsupported("a NumPy array of pickled objects")),
            _ => return Err(Error::unsupported(&format!("a NumPy array of type {}", quote(text)))),
        };
        Ok(Self { bytes, sort, is_big_endian: text.starts_with('>') })
    }
}

impl Scalar {
    pub(super) fn is_float(&self) -> bool {
        self.sort == Sort::Float
    }

    /// Appends the value in `bytes`, or nothing if it is missing.
    pub(super) fn write(&self, bytes: &[u8], text: &mut String) {
        let word = self.word(&bytes[..self.bytes.min(8)]);
        let spare = 64 - 8 * self.bytes.min(8);
        let signed = (word << spare).cast_signed() >> spare;
        let mut float = |value: &dyn std::fmt::Display, is_nan| {
            if is_nan { Ok(()) } else { write!(text, "{value}") }
        };
        match (self.sort, self.bytes) {
            (Sort::Float, 2) => {
                let value = half::f16::from_bits(word as u16);
                float(&value, value.is_nan())
            }
            (Sort::Float, 4) => {
                float(&f32::from_bits(word as u32), f32::from_bits(word as u32).is_nan())
            }
            (Sort::Float, _) => float(&f64::from_bits(word), f64::from_bits(word).is_nan()),
            (Sort::Truth, _) => write!(text, "{}", word != 0),
            (Sort::Signed, _) => write!(text, "{signed}"),
            (Sort::Unsigned, _) => write!(text, "{word}"),
            (Sort::Bytes, _) => text.write_str(&String::from_utf8_lossy(bytes)),
            (Sort::Unicode, _) => bytes.chunks(4).try_for_each(|unit| {
                text.write_char(
                    char::from_u32(self.word(unit) as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
                )
            }),
            (Sort::Moment(_), _) if signed == i64::MIN => Ok(()),
            (Sort::Moment(unit), _) => {
                text.write_str(&cell::show_instant(i128::from(signed) * unit))
            }
        }
        .expect("writing to a string cannot fail");
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        let shift_in = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        if self.is_big_endian {
            bytes.iter().fold(0, shift_in)
        } else {
            bytes.iter().rfold(0, shift_in)
        }
    }
}
