//! The header of an `.npy` file, which is a Python literal that a few replacements make JSON.

use std::io::Read;

use serde_json::Value;

use super::scalar::Scalar;
use crate::{Error, Result, limits};

const MOST_BYTES: usize = 1 << 20;

pub(super) struct Header {
    /// Where the data starts.
    pub(super) length: u64,
    pub(super) rows: u64,
    /// Padding included.
    pub(super) columns: Vec<Column>,
    pub(super) is_by_columns: bool,
}

#[derive(Clone)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) scalar: Scalar,
    /// The length of a record's vector.
    pub(super) places: Option<usize>,
}

impl Column {
    pub(super) fn bytes(&self) -> usize {
        self.scalar.bytes * self.places.unwrap_or(1)
    }
}

impl Header {
    pub(super) fn read(mut reader: impl Read) -> Result<Self> {
        let (mut start, mut size) = ([0; 8], [0; 4]);
        reader.read_exact(&mut start).map_err(damaged)?;
        let size_bytes = if start[6] == 1 { 2 } else { 4 };
        reader.read_exact(&mut size[..size_bytes]).map_err(damaged)?;
        let mut text = vec![0; (u32::from_le_bytes(size) as usize).min(MOST_BYTES)];
        reader.read_exact(&mut text).map_err(damaged)?;
        let length = (8 + size_bytes + text.len()) as u64;
        let text = match start[6] {
            1 | 2 => encoding_rs::mem::decode_latin1(&text),
            _ => String::from_utf8_lossy(&text),
        };
        let header: Value = serde_json::from_str(&to_json(&text)).map_err(|_| malformed())?;
        let shape = dimensions(&header["shape"]).ok_or_else(malformed)?;
        let (rows, columns) = match (&header["descr"], &shape[..]) {
            (Value::Array(fields), &[rows]) => {
                (rows, fields.iter().map(field).collect::<Result<_>>()?)
            }
            (Value::String(scalar), &[width] | &[_, width]) => {
                let column = Column { name: String::new(), scalar: scalar.parse()?, places: None };
                let rows = if shape.len() == 1 { 1 } else { shape[0] };
                (rows, vec![column; width.min(limits::COLUMNS + 1)])
            }
            _ => {
                let problem = format!(
                    "the NumPy array has {} dimensions; reshape it to rows and columns",
                    shape.len()
                );
                return Err(Error::table(problem));
            }
        };
        if rows > limits::ROWS || columns.len() > limits::COLUMNS {
            return Err(Error::table(
                "the array is past the limits of 67108864 rows and 16384 columns",
            ));
        }
        let is_by_columns = header["fortran_order"] == true && shape.len() == 2;
        Ok(Self { length, rows: rows as u64, columns, is_by_columns })
    }
}

/// `(name, type)` or `(name, type, (length,))`. The name may be `(title, name)`.
fn field(field: &Value) -> Result<Column> {
    let (Some(name), Some(scalar)) =
        (field[0].as_str().or(field[0][1].as_str()), field[1].as_str())
    else {
        return Err(Error::unsupported("a NumPy array of nested records"));
    };
    let places = match dimensions(&field[2]).as_deref() {
        None => None,
        Some(&[places @ 1..=limits::COLUMNS]) => Some(places),
        Some(_) => return Err(Error::unsupported("a NumPy array of records that hold matrices")),
    };
    let scalar =
        Scalar::padding(scalar).filter(|_| name.is_empty()).map_or_else(|| scalar.parse(), Ok)?;
    Ok(Column { name: name.trim().into(), scalar, places })
}

fn dimensions(shape: &Value) -> Option<Vec<usize>> {
    shape.as_array()?.iter().map(|size| size.as_u64()?.try_into().ok()).collect()
}

fn to_json(python: &str) -> String {
    let (mut json, mut chars) = (String::new(), python.chars());
    while let Some(c) = chars.next() {
        match c {
            '\'' | '"' => {
                let text: String = chars.by_ref().take_while(|&next| next != c).collect();
                json += &Value::from(text).to_string();
            }
            ')' | ']' | '}' => {
                json.truncate(json.trim_end_matches(',').len());
                json.push(if c == '}' { c } else { ']' });
            }
            '(' => json.push('['),
            // Python 2 marks a long integer so.
            'L' | ' ' => {}
            _ => json.push(c.to_ascii_lowercase()),
        }
    }
    json
}

fn malformed() -> Error {
    damaged("its header is malformed")
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("NumPy file", cause)
}
