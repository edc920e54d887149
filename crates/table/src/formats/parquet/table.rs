//! The columns of a Parquet file, and its values as the text of cells.

use std::fs::File;

use jiff::SignedDuration;
use jiff::civil::Time;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::pandas;
use crate::bytes::Input;
use crate::cell::{self, Record, show_instant};
use crate::error::Line;
use crate::formats::format::{Format, Schema, Visit};
use crate::formats::guard;
use crate::{Decimal, Error, Notice, ReadOptions, Result, limits};

const DAY_NANOS: i128 = 86_400_000_000_000;

pub(crate) struct Parquet {
    reader: Box<dyn FileReader>,
    schema: Schema,
    handling: Vec<Handling>,
    decimal: Option<Decimal>,
}

#[derive(Clone, Copy, PartialEq)]
enum Handling {
    Plain,
    /// pandas stores even an index without a name, which nobody would ask for.
    Index,
    /// The crate delivers these timestamps, which pandas writes, as bare integers.
    Nanoseconds,
    /// And these times of day.
    NanosecondsOfDay,
}

impl Parquet {
    pub(crate) fn open(
        input: &Input,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let reader: Box<dyn FileReader> = match input {
            Input::File(path) => {
                let file = File::open(path).map_err(|cause| input.failed(cause))?;
                Box::new(guarded(|| SerializedFileReader::new(file))?)
            }
            Input::Memory(content) => {
                let content = bytes::Bytes::from_owner(content.clone());
                Box::new(guarded(|| SerializedFileReader::new(content))?)
            }
            Input::Stream(..) => return Self::open(&input.seekable()?, options, notices),
        };
        let metadata = reader.metadata();
        let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        let unpacked: u128 =
            chunks.map(|chunk| u128::from(chunk.uncompressed_size().unsigned_abs())).sum();
        if unpacked >= limits::UNPACKED_BYTES.into() {
            return Err(Error::too_large_unpacked());
        }
        // A list of one value repeated takes no room in the file, but a row is held whole.
        let has_long_lists = metadata.row_groups().iter().any(|group| {
            let most = group.num_rows().saturating_mul(limits::COLUMNS as i64);
            group.columns().iter().any(|chunk| chunk.num_values() > most)
        });
        if has_long_lists {
            return Err(Error::Table("the file's lists are past the limit of 16384 values".into()));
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
        let (notes, mut schema) = (pandas::declared(metadata.file_metadata()), Schema::default());
        for (field, _) in fields.iter().zip(&handling).filter(|(_, how)| **how != Handling::Index) {
            schema.names.push(cell::trim(field.name()).into());
            schema.declared.push(notes.get(field.name()).cloned().unwrap_or_default());
        }
        if handling.contains(&Handling::Index) {
            let note = "pandas's unnamed index is left out; to keep it, save it under a name";
            notices.push(Notice::note(note.into()));
        }
        Ok(Self { reader, schema, handling, decimal: options.decimal })
    }

    fn push(&self, field: &Field, handling: Handling, record: &mut Record) -> Result<()> {
        let mut number = |value: &dyn std::fmt::Display| record.push_number(value, self.decimal);
        let text = match *field {
            _ if handling == Handling::Index => return Ok(()),
            Field::Null => String::new(),
            Field::Str(ref text) => return record.push(text),
            Field::Bytes(ref bytes) => match bytes.as_utf8() {
                Ok(text) => text.into(),
                Err(_) => bytes
                    .data()
                    .iter()
                    .fold("0x".into(), |hex: String, byte| hex + &format!("{byte:02x}")),
            },
            Field::Long(nanos) if handling == Handling::NanosecondsOfDay => time_of_day(nanos),
            Field::Long(nanos) if handling == Handling::Nanoseconds => show_instant(nanos.into()),
            Field::TimestampMicros(micros) => show_instant(i128::from(micros) * 1000),
            Field::TimestampMillis(millis) => show_instant(i128::from(millis) * 1_000_000),
            Field::Date(days) => show_instant(i128::from(days) * DAY_NANOS),
            Field::Float16(value) if value.is_nan() => String::new(),
            Field::Float(value) if value.is_nan() => String::new(),
            Field::Double(value) if value.is_nan() => String::new(),
            Field::Float16(value) => return number(&value),
            Field::Float(value) => return number(&value),
            Field::Double(value) => return number(&value),
            Field::Decimal(_) => {
                return number(&guarded(|| Ok(field.to_string()))?.trim_end_matches('.'));
            }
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
            Some(LogicalType::Time(time)) if time.unit == TimeUnit::NANOS => Self::NanosecondsOfDay,
            _ => Self::Plain,
        }
    }
}

fn time_of_day(nanoseconds: i64) -> String {
    match Time::midnight().checked_add(SignedDuration::from_nanos(nanoseconds)) {
        Ok(time) => time.to_string(),
        Err(_) => "a time outside the day".into(),
    }
}

fn guarded<T>(call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    guard::guarded("Parquet file", call)
}
