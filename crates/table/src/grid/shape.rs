//! How wide a table is, and which rows have that width.

use ppknn_message::{Setting, message};

use crate::cell::Record;
use crate::error::counted;
use crate::formats::{Format, commonest};
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) padded_width: usize,
    pub(super) is_ragged: bool,
    pub(super) delimiter: Option<u8>,
}

impl Shape {
    /// From the first rows, of which there must be some unless the format declares its columns.
    pub(super) fn of(format: &dyn Format, head: &[Record]) -> Self {
        let (is_ragged, delimiter) = (format.is_ragged(), format.delimiter());
        let even = |width| Self { width, padded_width: width, is_ragged, delimiter };
        if let Some(schema) = format.schema() {
            return even(schema.names.len());
        }
        let has_plain_rows = !head.iter().all(Record::is_comment);
        let rows: Vec<_> =
            head.iter().filter(|row| !(has_plain_rows && row.is_comment())).collect();
        let titles = rows.iter().take_while(|row| row.len() == 1).count().min(rows.len() - 1);
        let (first, body) = (rows[titles], &rows[titles..]);
        let is_aligned = delimiter == Some(b'\t')
            && body.iter().all(|row| row.filled() == first.filled())
            && body.iter().any(|row| row.len() != first.len() && row.extent() != first.extent());
        if is_aligned {
            return even(first.filled());
        }
        let usual = commonest(body.iter().map(|row| row.len())).unwrap_or(0);
        let regular = rows.iter().filter(|row| is_ragged || row.len() == usual);
        let shape = even(regular.map(|row| row.extent()).max().unwrap_or(0));
        if is_ragged { shape } else { Self { padded_width: usual, ..shape } }
    }

    pub(super) fn fits(&self, row: &Record) -> bool {
        row.len() == self.width
            || (row.extent() <= self.width && (row.len() > self.width || self.is_ragged))
    }

    /// The row without its empty cells, if it has doubled tabs and then fits.
    pub(super) fn squeezed(&self, row: &Record) -> Option<Record> {
        if self.delimiter != Some(b'\t') || self.fits(row) || row.filled() != self.width {
            return None;
        }
        let mut squeezed = Record::default();
        squeezed.start(row.line);
        row.cells()
            .filter(|text| !text.is_empty())
            .try_for_each(|text| squeezed.push(text))
            .ok()?;
        Some(squeezed)
    }

    pub(super) fn check(&self, row: &Record) -> Result<()> {
        if self.fits(row) {
            return Ok(());
        }
        let (cells, mend) = match self.delimiter {
            _ if row.len() <= self.width => (row.len(), "complete the row or remove it"),
            None => (row.extent(), "remove the extra ones"),
            Some(_) => (row.extent(), "quote any cell that holds the delimiter"),
        };
        let cause = format!("{} where the table has {}", counted(cells, "cell"), self.width);
        Err(Error::on(
            row.line,
            message![cause].mend(mend).mend_if(self.delimiter.is_some(), Setting::Delimiter),
        ))
    }
}
