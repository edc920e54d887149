//! Some rows of one typed column.

use std::ops::Range;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::float::{EXACT, POWERS};
use super::spelling::trim;
use super::value::Value;

/// Among floats, NaN is a missing value.
#[derive(Default)]
pub(crate) enum Series {
    /// A column that was not read.
    #[default]
    Unread,
    /// With the decimal places to which their type pads them.
    Numbers(Zeroizing<Vec<f64>>, u8),
    /// Counts of a unit, and how many of those make a day.
    Durations(Zeroizing<Vec<f64>>, f64),
    /// Nanoseconds since 1970, or [`Self::NO_TIME`].
    Instants(Zeroizing<Vec<i128>>),
    /// The same since midnight.
    Times(Zeroizing<Vec<i128>>),
    /// All numbers, and each row's among them.
    Vectors(Zeroizing<Vec<f64>>, Vec<Option<Range<usize>>>),
    /// Texts, and each row's index among them, which is negative for a missing value.
    Words(Arc<Zeroizing<Vec<String>>>, Zeroizing<Vec<i32>>),
}

impl Series {
    pub(crate) const NO_TIME: i128 = i128::MIN;

    pub(crate) fn numbers(values: impl Iterator<Item = Option<f64>>) -> Self {
        Self::Numbers(or_nan(values), 0)
    }

    /// Those that a float cannot hold are ids, whose digits are all kept.
    pub(crate) fn integers(values: impl Iterator<Item = Option<i128>> + Clone) -> Self {
        if values.clone().flatten().all(|value| value.unsigned_abs() <= EXACT as u128) {
            return Self::numbers(values.map(|value| Some(value? as i64 as f64)));
        }
        Self::words(values.map(|value| Some(value?.to_string())))
    }

    /// Each is its digits over a power of ten.
    pub(crate) fn decimals(digits: impl Iterator<Item = Option<i128>> + Clone, places: u8) -> Self {
        if places == 0 {
            return Self::integers(digits);
        }
        let amount = |digits: i128| match POWERS.get(usize::from(places)) {
            Some(power) if digits.unsigned_abs() <= EXACT as u128 => digits as i64 as f64 / power,
            // Dividing would round twice.
            _ => format!("{digits}e-{places}").parse().expect("this spells a float"),
        };
        Self::Numbers(or_nan(digits.map(|digits| digits.map(amount))), places)
    }

    pub(crate) fn durations(counts: impl Iterator<Item = Option<i128>>, per_day: f64) -> Self {
        Self::Durations(or_nan(counts.map(|count| Some(count? as f64))), per_day)
    }

    /// From counts of a unit of so many nanoseconds, for `Instants` or `Times`.
    pub(crate) fn nanos(
        counts: impl Iterator<Item = Option<i128>>,
        unit: i128,
    ) -> Zeroizing<Vec<i128>> {
        Zeroizing::new(
            counts
                .map(|count| count.map_or(Self::NO_TIME, |count| count.saturating_mul(unit)))
                .collect(),
        )
    }

    pub(crate) fn truths(values: impl Iterator<Item = Option<bool>>) -> Self {
        let words = Zeroizing::new(vec!["false".into(), "true".into()]);
        Self::Words(
            Arc::new(words),
            Zeroizing::new(values.map(|value| value.map_or(-1, i32::from)).collect()),
        )
    }

    pub(crate) fn words(texts: impl Iterator<Item = Option<String>>) -> Self {
        let words: Vec<_> = texts.map(Option::unwrap_or_default).collect();
        let codes = Zeroizing::new((0..words.len() as i32).collect());
        Self::Words(Arc::new(words.into()), codes)
    }

    #[inline]
    pub(crate) fn get(&self, row: usize) -> Value<'_> {
        match self {
            Self::Numbers(values, places) if values[row].is_finite() => {
                Value::Number(values[row], *places)
            }
            Self::Durations(counts, per_day) if counts[row].is_finite() => {
                Value::Duration(counts[row], *per_day)
            }
            Self::Numbers(values, _) | Self::Durations(values, _) => {
                Value::Text(match values[row] {
                    f64::INFINITY => "inf",
                    f64::NEG_INFINITY => "-inf",
                    _ => "",
                })
            }
            Self::Instants(nanos) if nanos[row] != Self::NO_TIME => Value::Instant(&nanos[row]),
            Self::Times(nanos) if nanos[row] != Self::NO_TIME => Value::Time(&nanos[row]),
            Self::Vectors(numbers, spans) => {
                spans[row].clone().map_or(Value::Text(""), |span| Value::Vector(&numbers[span]))
            }
            Self::Words(words, codes) => {
                Value::Text(usize::try_from(codes[row]).map_or("", |code| trim(&words[code])))
            }
            Self::Unread | Self::Instants(_) | Self::Times(_) => Value::Text(""),
        }
    }

    /// A copy of some rows.
    pub(super) fn pick(&self, rows: &[usize]) -> Self {
        match self {
            Self::Unread => Self::Unread,
            Self::Numbers(values, places) => Self::Numbers(pick(values, rows).into(), *places),
            Self::Durations(counts, per_day) => {
                Self::Durations(pick(counts, rows).into(), *per_day)
            }
            Self::Instants(nanos) => Self::Instants(pick(nanos, rows).into()),
            Self::Times(nanos) => Self::Times(pick(nanos, rows).into()),
            Self::Words(..) => {
                Self::words(rows.iter().map(|&row| Some(self.get(row).text().into())))
            }
            Self::Vectors(numbers, spans) => {
                let mut spans = pick(spans, rows);
                let mut picked = Vec::with_capacity(spans.iter().flatten().map(Range::len).sum());
                for span in spans.iter_mut().flatten() {
                    picked.extend_from_slice(&numbers[span.clone()]);
                    *span = picked.len() - span.len()..picked.len();
                }
                Self::Vectors(picked.into(), spans)
            }
        }
    }
}

fn or_nan(values: impl Iterator<Item = Option<f64>>) -> Zeroizing<Vec<f64>> {
    Zeroizing::new(values.map(|value| value.unwrap_or(f64::NAN)).collect())
}

fn pick<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| values[row].clone()).collect()
}
