//! What a Parquet column's stored values mean.

use std::collections::HashMap;
use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::data_type::ByteArray;
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::file::damaged;
use crate::Result;
use crate::cell::{self, DAY_NANOS, Series};

const MILLI: i128 = 1_000_000;
/// Floats that one core widens at a time.
const FLOATS_AT_ONCE: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    /// What its physical type says.
    Plain,
    Unsigned,
    Half,
    /// With its decimal places.
    Decimal(u8),
    /// With the nanoseconds in its unit.
    Instant(i128),
    Time(i128),
    /// With the number of its units in a day.
    Duration(f64),
    /// Months, days and milliseconds.
    Interval,
    /// Bytes that must be UTF-8.
    Text,
}

/// A column's values as they are stored, without the missing ones.
pub(super) enum Stored<'a> {
    Truths(&'a [bool]),
    Narrow(&'a [i32]),
    Wide(&'a [i64]),
    Floats(&'a [f32]),
    Doubles(&'a [f64]),
    Bytes(&'a [ByteArray]),
}

impl Sort {
    pub(super) fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) if time.unit == TimeUnit::NANOS => {
                Self::Instant(1)
            }
            (Some(LogicalType::Time(time)), _) if time.unit == TimeUnit::NANOS => Self::Time(1),
            (Some(LogicalType::Float16), _) => Self::Half,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            (_, Old::DECIMAL) => Self::Decimal(column.type_scale().clamp(0, 255) as u8),
            (_, Old::DATE) => Self::Instant(DAY_NANOS),
            (_, Old::TIMESTAMP_MILLIS) => Self::Instant(MILLI),
            (_, Old::TIMESTAMP_MICROS) => Self::Instant(1000),
            (_, Old::TIME_MILLIS) => Self::Time(MILLI),
            (_, Old::TIME_MICROS) => Self::Time(1000),
            (_, Old::INTERVAL) => Self::Interval,
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Self::Text,
            _ if column.physical_type() == Type::INT96 => Self::Instant(MILLI),
            _ => Self::Plain,
        }
    }

    /// Whether a list of them is a vector.
    pub(super) fn is_number(self, stored: Type) -> bool {
        match self {
            Self::Plain => !matches!(stored, Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY),
            other => matches!(other, Self::Unsigned | Self::Half | Self::Decimal(_)),
        }
    }

    /// `places` has each row's index among the stored values, if it has one.
    pub(super) fn series(self, stored: &Stored<'_>, places: &[Option<usize>]) -> Result<Series> {
        let rows = places.iter().copied();
        let integers = |all: Vec<i128>| {
            let all = Zeroizing::new(all);
            let values = rows.clone().map(|place| Some(all[place?]));
            match self {
                Self::Decimal(places) => Series::decimals(values, places),
                Self::Instant(unit) => Series::Instants(Series::nanos(values, unit)),
                Self::Time(unit) => Series::Times(Series::nanos(values, unit)),
                Self::Duration(per_day) => Series::durations(values, per_day),
                Self::Interval => Series::durations(values, 86_400e3),
                _ => Series::integers(values),
            }
        };
        Ok(match (stored, self) {
            (Stored::Truths(all), _) => Series::truths(rows.map(|place| Some(all[place?]))),
            (Stored::Floats(_) | Stored::Doubles(_), _)
            | (_, Self::Half)
            | (Stored::Narrow(_), Self::Plain | Self::Unsigned) => {
                let all = self.numbers(stored)?;
                Series::numbers(rows.map(|place| Some(all[place?])))
            }
            (Stored::Narrow(all), _) => integers(all.iter().map(|&each| each.into()).collect()),
            (Stored::Wide(all), Self::Unsigned) => {
                integers(all.iter().map(|each| each.cast_unsigned().into()).collect())
            }
            (Stored::Wide(all), _) => integers(all.iter().map(|&each| each.into()).collect()),
            (Stored::Bytes(all), Self::Decimal(_)) => {
                integers(all.iter().map(decimal).collect::<Result<_>>()?)
            }
            (Stored::Bytes(all), Self::Interval) => {
                integers(all.iter().map(interval).collect::<Result<_>>()?)
            }
            (Stored::Bytes(all), _) => self.words(all, places)?,
        })
    }

    /// For a sort that [`is_number`](Self::is_number).
    pub(super) fn numbers(self, stored: &Stored<'_>) -> Result<Zeroizing<Vec<f64>>> {
        Ok(Zeroizing::new(match (stored, self) {
            (Stored::Truths(all), _) => all.iter().map(|&each| each.into()).collect(),
            (Stored::Floats(all), _) => {
                all.par_iter().with_min_len(FLOATS_AT_ONCE).map(|&each| cell::widen(each)).collect()
            }
            (Stored::Doubles(all), _) => all.to_vec(),
            (Stored::Narrow(all), Self::Plain) => all.iter().map(|&each| each.into()).collect(),
            (Stored::Narrow(all), Self::Unsigned) => {
                all.iter().map(|each| each.cast_unsigned().into()).collect()
            }
            (Stored::Wide(all), Self::Plain) => all.iter().map(|&each| each as f64).collect(),
            (Stored::Wide(all), Self::Unsigned) => {
                all.iter().map(|each| each.cast_unsigned() as f64).collect()
            }
            (Stored::Bytes(all), Self::Half) => {
                all.iter().map(half_float).collect::<Result<_>>()?
            }
            (_, Self::Decimal(_)) => {
                let places: Vec<_> = (0..stored.len()).map(Some).collect();
                let series = self.series(stored, &places)?;
                let amount = |place| {
                    let value = series.get(place);
                    value
                        .amount()
                        .map_or_else(|| value.text().parse().unwrap_or(f64::NAN), |amount| amount.1)
                };
                (0..places.len()).map(amount).collect()
            }
            _ => return Err(misfit()),
        }))
    }

    fn words(self, all: &[ByteArray], places: &[Option<usize>]) -> Result<Series> {
        // The values from a dictionary share their bytes, and each is spelled once.
        let (mut words, mut seen) = (Zeroizing::new(Vec::new()), HashMap::new());
        let mut codes = Zeroizing::new(vec![-1; places.len()]);
        for (code, place) in codes.iter_mut().zip(places) {
            let Some(bytes) = place.map(|place| all[place].data()) else { continue };
            *code = *seen.entry((bytes.as_ptr(), bytes.len())).or_insert(words.len() as i32);
            if *code as usize == words.len() {
                words.push(match str::from_utf8(bytes) {
                    Ok(text) => text.into(),
                    Err(_) if self == Self::Text => return Err(damaged("a text is not UTF-8")),
                    Err(_) => bytes
                        .iter()
                        .fold("0x".into(), |hex: String, byte| hex + &format!("{byte:02x}")),
                });
            }
        }
        Ok(Series::Words(Arc::new(words), codes))
    }
}

impl Stored<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Truths(all) => all.len(),
            Self::Narrow(all) => all.len(),
            Self::Wide(all) => all.len(),
            Self::Floats(all) => all.len(),
            Self::Doubles(all) => all.len(),
            Self::Bytes(all) => all.len(),
        }
    }
}

fn half_float(bytes: &ByteArray) -> Result<f64> {
    let bytes = bytes.data().try_into().map_err(|_| misfit())?;
    Ok(cell::widen(half::f16::from_le_bytes(bytes).into()))
}

/// Its digits, from two's complement with the high byte first.
fn decimal(bytes: &ByteArray) -> Result<i128> {
    let sign = -i128::from(bytes.data().first().is_some_and(|high| *high >= 0x80));
    let digits = bytes
        .data()
        .iter()
        .try_fold(sign, |high, &byte| high.checked_mul(256)?.checked_add(byte.into()));
    digits.ok_or_else(|| crate::Error::unsupported("Parquet with decimals of over 38 digits"))
}

/// In milliseconds, with 30 days to a month, as DuckDB and PostgreSQL compare them.
fn interval(bytes: &ByteArray) -> Result<i128> {
    let (&[months, days, millis], []) = bytes.data().as_chunks() else { return Err(misfit()) };
    let [months, days, millis] =
        [months, days, millis].map(|part| i128::from(u32::from_le_bytes(part)));
    Ok((months * 30 + days) * 86_400_000 + millis)
}

fn misfit() -> crate::Error {
    damaged("a value does not fit its type")
}
