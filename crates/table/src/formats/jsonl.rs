//! JSON Lines: one object a line, whose keys name the columns.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

use super::format::{Format, Schema, Visit};
use crate::bytes::Text;
use crate::cell::Record;
use crate::error::{Line, quote};
use crate::{Decimal, Error, ReadOptions, Result, cell, limits};

pub(super) struct JsonLines {
    text: Text,
    decimal: Option<Decimal>,
    schema: Schema,
    columns: HashMap<String, usize>,
}

impl JsonLines {
    pub(super) fn open(text: Text, options: &ReadOptions) -> Result<Self> {
        let (mut names, mut columns) = (Vec::<String>::new(), HashMap::new());
        let mut lines = text.lines()?;
        while let Some((line, content)) = lines.next_line()? {
            let fields = fields(line, content)?;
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
        }
        drop(lines);
        columns.extend(names.iter().cloned().zip(0..));
        let names = names.iter().map(|name| cell::trim(name).into()).collect();
        let schema = Schema { names, ..Schema::default() };
        Ok(Self { text, decimal: options.decimal, schema, columns })
    }
}

impl Format for JsonLines {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut record = Record::default();
        let mut values = vec![None; self.columns.len()];
        let mut lines = self.text.lines()?;
        while let Some((line, content)) = lines.next_line()? {
            if is_remark(content) {
                continue;
            }
            for (key, value) in fields(line, content)? {
                let column = *self.columns.get(&key).ok_or_else(Error::changed)?;
                if values[column].replace(value).is_some() {
                    return Err(Error::at(line, quote(&key), "the key comes twice; remove one"));
                }
            }
            record.start(line);
            for value in &mut values {
                match value.take() {
                    None | Some(Value::Null) => record.push(""),
                    Some(Value::String(text)) => record.push(&text),
                    Some(Value::Number(number)) => record.push_number(number, self.decimal),
                    Some(other) => record.push(&other.to_string()),
                }?;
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
}

/// The fields of a line in their order, which `serde_json`'s own map forgets.
fn fields(line: Line, content: &str) -> Result<Vec<(String, Value)>> {
    if is_remark(content) {
        return Ok(Vec::new());
    }
    let content = without_nan(cell::trim(content));
    let mut parser = serde_json::Deserializer::from_str(&content);
    let parsed = parser.deserialize_map(Fields).and_then(|fields| parser.end().map(|()| fields));
    parsed.map_err(|error| {
        let problem = format!(
            "broken JSON at character {}; JSON Lines needs one whole object on each line",
            error.column()
        );
        Error::on(line, problem)
    })
}

fn is_remark(content: &str) -> bool {
    let content = cell::trim(content);
    content.is_empty() || cell::is_comment(content)
}

/// Python writes a missing number as a bare `NaN`, which is not JSON.
fn without_nan(content: &str) -> Cow<'_, str> {
    if !content.contains("NaN") {
        return content.into();
    }
    let (mut mended, mut is_quoted) = (String::new(), false);
    for piece in content.split_inclusive('"') {
        mended += &if is_quoted { piece.into() } else { piece.replace("NaN", "null") };
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_quoted ^= backslashes % 2 == 0;
    }
    mended.into()
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<(String, Value)>;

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
