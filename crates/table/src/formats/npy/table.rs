//! The columns of an `.npy` file, a block at a time.

use std::io::{Read, Seek, SeekFrom};

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::header::{Column, Header, damaged};
use super::scalar::Sort;
use crate::bytes::Input;
use crate::cell::Series;
use crate::formats::columnar::{Columnar, VisitColumns, rows_at_once};
use crate::formats::format::{Declared, Schema};
use crate::{Error, Result, limits};

pub(crate) struct Npy {
    input: Input,
    header: Header,
    row_bytes: usize,
    schema: Schema,
}

impl Npy {
    pub(crate) fn open(input: Input) -> Result<Self> {
        let mut reader = input.seeker()?;
        let header = Header::read(&mut reader)?;
        let row_bytes: usize = header.columns.iter().map(Column::bytes).sum();
        if !(1..=limits::ROW_BYTES).contains(&row_bytes) {
            return Err(Error::table("the array's rows are empty, or past the limit of 16 MiB"));
        }
        let size = reader.seek(SeekFrom::End(0)).map_err(damaged)?;
        if size != header.length + header.rows * row_bytes as u64 {
            return Err(damaged(
                "its size does not fit its shape: it is cut short, or holds several arrays",
            ));
        }
        let mut schema = Schema::default();
        for column in header.columns.iter().filter(|column| column.scalar.sort != Sort::Padding) {
            let is_duration = matches!(column.scalar.sort, Sort::Duration(_));
            schema.names.push(column.name.clone());
            schema.declared.push(if is_duration { Declared::Durations } else { Declared::Nothing });
        }
        Ok(Self { input, header, row_bytes, schema })
    }
}

impl Columnar for Npy {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn scan(
        &self,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        visit: VisitColumns<'_>,
    ) -> Result<()> {
        let Header { length, rows, ref columns, is_by_columns } = self.header;
        let width = columns.iter().map(|column| column.places.unwrap_or(1)).sum::<usize>();
        let block_rows = rows_at_once(width.max(self.row_bytes / 8)).min(rows as usize).max(1);
        let mut block = Zeroizing::new(vec![0; block_rows * self.row_bytes]);
        let mut reader = self.input.seeker()?;
        // Each with its offset in a row.
        let fields = columns.iter().scan(0, |end, column| {
            *end += column.bytes();
            Some((*end - column.bytes(), column))
        });
        let fields: Vec<_> =
            fields.filter(|(_, column)| column.scalar.sort != Sort::Padding).collect();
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
            let series = fields.par_iter().enumerate().map(|(at, &(offset, column))| {
                let start = offset * if is_by_columns { count } else { 1 };
                let cells =
                    (0..count).map(|row| &block[start + row * run_bytes..][..column.bytes()]);
                if is_wanted(at) { series(column, cells) } else { Series::Unread }
            });
            if visit(count, series.collect())?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

/// From each cell's bytes.
fn series<'a>(column: &Column, cells: impl ExactSizeIterator<Item = &'a [u8]> + Clone) -> Series {
    let scalar = column.scalar;
    let Some(places) = column.places else { return scalar.series(cells) };
    if !scalar.is_number() {
        return Series::words(cells.map(|bytes| {
            let items = scalar.series(bytes.chunks(scalar.bytes));
            let items: Vec<_> = (0..places).map(|place| items.get(place).text()).collect();
            Some(format!("[{}]", items.join(",")))
        }));
    }
    let spans = (0..cells.len()).map(|row| Some(row * places..(row + 1) * places)).collect();
    let mut numbers = Zeroizing::new(Vec::with_capacity(cells.len() * places));
    cells.for_each(|bytes| {
        numbers.extend(bytes.chunks(scalar.bytes).map(|item| scalar.number(item)))
    });
    Series::Vectors(numbers, spans)
}
