//! The rows of a frame.

use std::collections::HashSet;
use std::fmt::Write;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::format::{Declared, Format, Schema, Visit};
use crate::cell::{self, Record, show_instant};
use crate::error::Line;
use crate::{Decimal, Frame, ReadOptions, Result, Values, Words, limits};

pub(crate) struct FrameRows {
    frame: Arc<Frame>,
    schema: Schema,
    /// The columns whose numbers nobody needs as text.
    is_unspelled: Vec<bool>,
    decimal: Option<Decimal>,
}

impl FrameRows {
    pub(crate) fn open(frame: &Arc<Frame>, options: &ReadOptions) -> Self {
        let schema = Schema {
            names: frame.names.iter().map(|name| cell::trim(name).into()).collect(),
            declared: frame.columns.iter().map(declared).collect(),
        };
        let is_unspelled = vec![false; frame.columns.len()];
        Self { frame: frame.clone(), schema, is_unspelled, decimal: options.decimal }
    }

    fn push(&self, row: usize, column: usize, record: &mut Record) -> Result<()> {
        match (&self.frame.columns[column], &self.schema.declared[column]) {
            (Values::Amounts(numbers) | Values::Numbers(numbers), _) => match numbers[row] {
                value if self.is_unspelled[column] && value.abs() <= limits::MAGNITUDE => {
                    record.push_unspelled(value);
                    Ok(())
                }
                value if value.is_nan() => record.push(""),
                value => record.push_number(value, self.decimal),
            },
            (Values::Instants(instants), _) => match instants[row] {
                i64::MIN => record.push(""),
                micros => record.push(&show_instant(i128::from(micros) * 1000)),
            },
            (Values::Vectors(length, numbers), _) => {
                record.push(&spell_vector(&numbers[row * length..][..*length]))
            }
            (Values::Classes(Words { codes, .. }), Declared::Classes(names)) => {
                record.push(word(names, codes[row]))
            }
            (Values::Text(words) | Values::Categories(words) | Values::Classes(words), _) => {
                record.push(word(&words.values, words.codes[row]))
            }
        }
    }
}

impl Format for FrameRows {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut record = Record::default();
        for row in 0..self.frame.rows {
            record.start(Line::Row(row as u64 + 1));
            for column in 0..self.frame.columns.len() {
                self.push(row, column, &mut record)?;
            }
            if visit(&record)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn schema(&self) -> Option<&Schema> {
        Some(&self.schema)
    }

    fn skip_spelling(&mut self, column: usize) {
        self.is_unspelled[column] = true;
    }
}

fn declared(values: &Values) -> Declared {
    match values {
        Values::Amounts(_) => Declared::Numeric,
        Values::Numbers(_) | Values::Instants(_) | Values::Vectors(..) => Declared::Nothing,
        Values::Text(_) => Declared::Text,
        Values::Categories(words) => Declared::Categories(words.values.to_vec()),
        Values::Classes(words) => Declared::Classes(told_apart(&words.values)),
    }
}

/// Names that no reader takes for one another, or for a missing value.
fn told_apart(classes: &[String]) -> Vec<String> {
    let mut taken = HashSet::from([String::new(), "?".into()]);
    let name = |class: &String| {
        let (mut name, mut number) = (cell::trim(class).to_owned(), 1);
        while !taken.insert(cell::key(&name).into()) {
            number += 1;
            name = cell::trim(&format!("{} ({number})", cell::trim(class))).into();
        }
        name
    };
    classes.iter().map(name).collect()
}

fn word(values: &[String], code: i32) -> &str {
    usize::try_from(code).map_or("", |code| &values[code])
}

fn spell_vector(numbers: &[f64]) -> Zeroizing<String> {
    const LONGEST_NUMBER: usize = 25;
    let mut text = Zeroizing::new(String::with_capacity(numbers.len() * LONGEST_NUMBER + 1));
    if !numbers.iter().all(|number| number.is_nan()) {
        for (place, number) in numbers.iter().enumerate() {
            let mark = if place == 0 { '[' } else { ',' };
            write!(text, "{mark}{number:?}").expect("writing to a string cannot fail");
        }
        text.push(']');
    }
    text
}
