//! The cells of JSON rows.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::ops::ControlFlow;

use ppknn_message::Title;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::rows::Layout;
use crate::bytes::Text;
use crate::cell::{self, Record};
use crate::error::Line;
use crate::formats::format::{Format, Schema, Visit};
use crate::{Decimal, Error, ReadOptions, Result, limits};

pub(crate) struct Json {
    text: Text,
    layout: Layout,
    decimal: Option<Decimal>,
    /// `None` where rows are arrays.
    schema: Option<Schema>,
    columns: HashMap<String, usize>,
}

impl Json {
    pub(crate) fn open(text: Text, layout: Layout, options: &ReadOptions) -> Result<Self> {
        let (mut names, mut columns) = (Vec::<String>::new(), HashMap::new());
        let (mut rows, mut is_nested) = (0, false);
        layout.each_row(&text, &mut |line, row| {
            if rows == 0 && row.starts_with('[') {
                return Ok(ControlFlow::Break(()));
            }
            let row = without_constants(row);
            let fields = fields(line, &row)?;
            rows += 1;
            is_nested = rows == 1 && holds_a_table(&fields, row.len());
            // A key that earlier rows left out goes before its successor, so the label stays last.
            for (index, (key, _)) in fields.iter().enumerate().rev() {
                if columns.contains_key(key) {
                    continue;
                }
                if names.len() == limits::COLUMNS {
                    return Err(Error::on(line, "past the limit of 16384 columns"));
                }
                let successor = (fields.get(index + 1))
                    .and_then(|(next, _)| names.iter().position(|name| name == next));
                names.insert(successor.unwrap_or(names.len()), key.clone());
                columns.insert(key.clone(), 0);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        if is_nested {
            return Err(Error::table(
                "the file is one JSON object with the table inside it; save an array of objects, \
                 one for each row, as pandas does with orient=\"records\"",
            ));
        }
        columns.extend(names.iter().cloned().zip(0..));
        let names = names.iter().map(|name| cell::trim(name).into()).collect();
        let schema = (rows > 0).then(|| Schema { names, ..Schema::default() });
        Ok(Self { text, layout, decimal: options.decimal, schema, columns })
    }

    fn values<'a>(&self, line: Line, row: &'a str) -> Result<Vec<Option<&'a RawValue>>> {
        if self.schema.is_none() {
            return serde_json::from_str(row).map_err(|error| broken(line, &error, "array"));
        }
        let mut values = vec![None; self.columns.len()];
        for (key, value) in fields(line, row)? {
            let column = *self.columns.get(&key).ok_or_else(Error::changed)?;
            if values[column].replace(value).is_some() {
                return Err(Error::at(line, &Title::Name(key), "the key comes twice; remove one"));
            }
        }
        Ok(values)
    }

    fn push(&self, text: &str, record: &mut Record) -> Result<()> {
        // Whole numbers keep all their digits, which a float would not.
        if cell::is_digits(text) || cell::is_vector(text) {
            return record.push(text);
        }
        match serde_json::from_str(text) {
            Ok(Value::Null) => record.push(""),
            Ok(Value::String(text)) => record.push(&text),
            Ok(Value::Number(number)) => record.push_number(number, self.decimal),
            Ok(other) => record.push(&other.to_string()),
            Err(_) => record.push(text),
        }
    }
}

impl Format for Json {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut record = Record::default();
        self.layout.each_row(&self.text, &mut |line, row| {
            record.start(line);
            for value in self.values(line, &without_constants(row))? {
                self.push(value.map_or("", RawValue::get), &mut record)?;
            }
            visit(&record)
        })
    }

    fn schema(&self) -> Option<&Schema> {
        self.schema.as_ref()
    }
}

/// The fields of a row in their order, which `serde_json`'s own map forgets.
fn fields(line: Line, row: &str) -> Result<Vec<(String, &RawValue)>> {
    let mut parser = serde_json::Deserializer::from_str(row);
    let parsed = parser.deserialize_map(Fields).and_then(|fields| parser.end().map(|()| fields));
    parsed.map_err(|error| broken(line, &error, "object"))
}

fn broken(line: Line, error: &serde_json::Error, sort: &str) -> Error {
    let place = error.column();
    Error::on(line, format!("broken JSON at character {place}; each row must be one whole {sort}"))
}

/// Whether a lone object is a table by columns or by index, or wraps an array of rows.
fn holds_a_table(fields: &[(String, &RawValue)], bytes: usize) -> bool {
    let mut values = fields.iter().map(|(_, value)| value.get());
    let holds_rows = |text: &str| {
        let inner = text.strip_prefix('[').unwrap_or("").trim_start();
        let are_rows =
            inner.starts_with('{') || (inner.starts_with('[') && inner.matches('[').count() > 1);
        are_rows && text.len() * 3 > bytes
    };
    values.clone().any(holds_rows)
        || (values.clone().all(|text| text.starts_with(['[', '{'])) && !values.all(cell::is_vector))
}

/// Python writes a bare `NaN` or `Infinity`, which is not JSON.
fn without_constants(content: &str) -> Cow<'_, str> {
    if !content.contains("NaN") && !content.contains("Infinity") {
        return content.into();
    }
    let mend = |piece: &str| {
        piece.replace("NaN", "null").replace("-Infinity", "\"-inf\"").replace("Infinity", "\"inf\"")
    };
    let (mut mended, mut is_quoted) = (String::new(), false);
    for piece in content.split_inclusive('"') {
        mended += &if is_quoted { piece.into() } else { mend(piece) };
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_quoted ^= backslashes % 2 == 0;
    }
    mended.into()
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(
        self,
        mut map: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
