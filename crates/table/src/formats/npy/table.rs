//! The rows of an `.npy` file, a block at a time.

use std::io::{Read, Seek, SeekFrom};

use zeroize::Zeroizing;

use super::header::{Column, Header, damaged};
use crate::bytes::Input;
use crate::cell::Record;
use crate::error::Line;
use crate::formats::format::{Format, Schema, Visit};
use crate::{Decimal, Error, ReadOptions, Result, limits};

const BLOCK_BYTES: usize = 1 << 22;

pub(crate) struct Npy {
    input: Input,
    header: Header,
    row_bytes: usize,
    schema: Schema,
    decimal: Option<Decimal>,
}

impl Npy {
    pub(crate) fn open(input: Input, options: &ReadOptions) -> Result<Self> {
        let mut reader = input.seeker()?;
        let header = Header::read(&mut reader)?;
        let row_bytes: usize = header.columns.iter().map(Column::bytes).sum();
        if !(1..=limits::ROW_BYTES).contains(&row_bytes) {
            return Err(Error::Table(
                "the array's rows are empty, or past the limit of 16 MiB".into(),
            ));
        }
        let size = reader.seek(SeekFrom::End(0)).map_err(damaged)?;
        if size != header.length + header.rows * row_bytes as u64 {
            return Err(damaged(
                "its size does not fit its shape: it is cut short, or holds several arrays",
            ));
        }
        let names = header.columns.iter().map(|column| column.name.clone()).collect();
        let schema = Schema { names, ..Schema::default() };
        Ok(Self { input, header, row_bytes, schema, decimal: options.decimal })
    }

    fn push(
        &self,
        column: &Column,
        bytes: &[u8],
        text: &mut String,
        record: &mut Record,
    ) -> Result<()> {
        text.clear();
        if column.places.is_none() {
            column.scalar.write(bytes, text);
            return match column.scalar.is_float() {
                true => record.push_number(text, self.decimal),
                false => record.push(text),
            };
        }
        for (place, item) in bytes.chunks(column.scalar.bytes).enumerate() {
            text.push(if place == 0 { '[' } else { ',' });
            let length = text.len();
            column.scalar.write(item, text);
            if text.len() == length {
                text.push_str("null");
            }
        }
        text.push(']');
        record.push(text)
    }
}

impl Format for Npy {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let Header { length, rows, ref columns, is_by_columns } = self.header;
        let block_rows = (BLOCK_BYTES / self.row_bytes).min(rows as usize).max(1);
        let mut block = Zeroizing::new(vec![0; block_rows * self.row_bytes]);
        let (mut reader, mut record, mut text) =
            (self.input.seeker()?, Record::default(), Zeroizing::default());
        // In Fortran's order a block is read in one run for each column, and else in one.
        let run_bytes = if is_by_columns { columns[0].bytes() } else { self.row_bytes };
        for first in (0..rows).step_by(block_rows) {
            let count = block_rows.min((rows - first) as usize);
            for (run, index) in
                block[..count * self.row_bytes].chunks_mut(count * run_bytes).zip(0..)
            {
                let start = length + (index * rows + first) * run_bytes as u64;
                reader
                    .seek(SeekFrom::Start(start))
                    .and_then(|_| reader.read_exact(run))
                    .map_err(damaged)?;
            }
            for row in 0..count {
                record.start(Line::Row(first + row as u64 + 1));
                let mut offset = row * run_bytes;
                for column in columns {
                    self.push(column, &block[offset..][..column.bytes()], &mut text, &mut record)?;
                    offset += column.bytes() * if is_by_columns { count } else { 1 };
                }
                if visit(&record)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn schema(&self) -> Option<&Schema> {
        Some(&self.schema)
    }
}
