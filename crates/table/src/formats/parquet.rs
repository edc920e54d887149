//! Parquet, row by row.

use std::cell::Cell;
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use jiff::Timestamp;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::format::{Format, Schema, Visit};
use crate::bytes::Input;
use crate::cell::Record;
use crate::error::Line;
use crate::{Decimal, Error, ReadOptions, Result, cell, limits};

const DAY_NANOS: i128 = 86_400_000_000_000;

pub(super) struct Parquet {
    reader: Box<dyn FileReader>,
    schema: Schema,
    handling: Vec<Handling>,
    decimal: Option<Decimal>,
}

#[derive(Clone, Copy, PartialEq)]
enum Handling {
    Plain,
    /// pandas stores its row index last, where it would pass for the label.
    Index,
    /// The crate delivers these timestamps, which pandas writes, as bare integers.
    Nanoseconds,
}

impl Parquet {
    pub(super) fn open(input: &Input, options: &ReadOptions) -> Result<Self> {
        let reader: Box<dyn FileReader> = match input {
            Input::File(path) => {
                let file = File::open(path).map_err(|cause| input.failed(cause))?;
                Box::new(guarded(|| SerializedFileReader::new(file))?)
            }
            Input::Memory(content) => {
                let content = bytes::Bytes::from_owner(content.clone());
                Box::new(guarded(|| SerializedFileReader::new(content))?)
            }
        };
        let metadata = reader.metadata();
        let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        let unpacked: u128 =
            chunks.map(|chunk| u128::from(chunk.uncompressed_size().unsigned_abs())).sum();
        if unpacked >= limits::UNPACKED_BYTES.into() {
            return Err(Error::too_large_unpacked());
        }
        let fields = metadata.file_metadata().schema().get_fields();
        if metadata.file_metadata().num_rows() > limits::ROWS as i64
            || fields.len() > limits::COLUMNS
        {
            return Err(Error::Table(
                "the file is past the limits of 67108864 rows and 16384 columns".into(),
            ));
        }
        let handling: Vec<_> = fields.iter().map(|field| Handling::of(field)).collect();
        let names = (fields.iter().zip(&handling))
            .filter(|(_, handling)| **handling != Handling::Index)
            .map(|(field, _)| cell::trim(field.name()).into())
            .collect();
        let schema = Schema { names, ..Schema::default() };
        Ok(Self { reader, schema, handling, decimal: options.decimal })
    }

    fn push(&self, field: &Field, handling: Handling, record: &mut Record) -> Result<()> {
        let mut number = |value: &dyn std::fmt::Display| record.push_number(value, self.decimal);
        let text = match *field {
            _ if handling == Handling::Index => return Ok(()),
            Field::Null => String::new(),
            Field::Str(ref text) => return record.push(text),
            Field::Bytes(ref bytes) => {
                bytes.as_utf8().map_or_else(|_| field.to_string(), String::from)
            }
            Field::Long(nanos) if handling == Handling::Nanoseconds => instant(nanos.into()),
            Field::TimestampMicros(micros) => instant(i128::from(micros) * 1000),
            Field::TimestampMillis(millis) => instant(i128::from(millis) * 1_000_000),
            Field::Date(days) => instant(i128::from(days) * DAY_NANOS),
            Field::Float16(value) => return number(&value),
            Field::Float(value) => return number(&value),
            Field::Double(value) => return number(&value),
            Field::Decimal(_) => return number(&guarded(|| Ok(field.to_string()))?),
            _ => guarded(|| Ok(field.to_string()))?,
        };
        record.push(&text)
    }
}

impl Format for Parquet {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut rows = guarded(|| self.reader.get_row_iter(None))?;
        let mut record = Record::default();
        for number in 1.. {
            let Some(row) = guarded(|| rows.next().transpose())? else { break };
            record.start(Line::Row(number));
            for ((_, field), &handling) in row.get_column_iter().zip(&self.handling) {
                self.push(field, handling, &mut record)?;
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

impl Handling {
    fn of(field: &Type) -> Self {
        match field.get_basic_info().logical_type_ref() {
            _ if field.name().starts_with("__index_level_") => Self::Index,
            Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS => Self::Nanoseconds,
            _ => Self::Plain,
        }
    }
}

fn instant(nanos: i128) -> String {
    match Timestamp::from_nanosecond(nanos) {
        Ok(instant) => instant.to_string().trim_end_matches("T00:00:00Z").into(),
        Err(_) => "a date out of range".into(),
    }
}

/// The crate's row reader panics on some damaged files, and on types that it does not know.
fn guarded<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static QUIET: Once = Once::new();
    // The panic's own message could show bytes of the table. All other panics print as before.
    QUIET.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                print(info);
            }
        }));
    });
    IS_GUARDED.set(true);
    let caught = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    match caught {
        Ok(outcome) => outcome.map_err(|cause| Error::damaged("Parquet file", cause)),
        Err(_) => {
            Err(Error::damaged("Parquet file", "it is damaged, or has a column of an unknown type"))
        }
    }
}
