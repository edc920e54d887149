//! Some rows of a table, which several cores can read at once.

use super::record::Record;
use super::series::Series;
use super::value::Value;
use crate::error::Line;

/// It holds either records of text or typed columns.
#[derive(Default)]
pub(crate) struct Block {
    lines: Vec<Line>,
    /// Those past the last line only keep their memory for the next rows.
    records: Vec<Record>,
    columns: Vec<Series>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    block: &'a Block,
    index: usize,
}

impl Block {
    /// So many rows, after so many others.
    pub(crate) fn typed(columns: Vec<Series>, rows: usize, before: usize) -> Self {
        let lines = (before..before + rows).map(|row| Line::Row(row as u64 + 1)).collect();
        Self { lines, records: Vec::new(), columns }
    }

    pub(crate) fn of_text(records: Vec<Record>) -> Self {
        Self {
            lines: records.iter().map(|record| record.line).collect(),
            records,
            columns: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, record: &Record) {
        match self.records.get_mut(self.lines.len()) {
            Some(spare) => spare.copy_from(record),
            None => self.records.push(record.clone()),
        }
        self.lines.push(record.line);
    }

    pub(crate) fn clear(&mut self) {
        self.lines.clear();
        self.columns.clear();
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        Row { block: self, index }
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    /// A copy of some rows, in which the columns that `is_wanted` rejects are empty.
    pub(crate) fn pick(&self, rows: &[usize], is_wanted: impl Fn(usize) -> bool) -> Self {
        let records = rows.iter().filter_map(|&row| self.records.get(row));
        let series = |(at, series): (usize, &Series)| {
            if is_wanted(at) { series.pick(rows) } else { Series::Unread }
        };
        Self {
            lines: rows.iter().map(|&row| self.lines[row]).collect(),
            records: records.map(|record| record.pick(&is_wanted)).collect(),
            columns: self.columns.iter().enumerate().map(series).collect(),
        }
    }
}

impl<'a> Row<'a> {
    /// Its place in its block.
    pub(crate) fn index(self) -> usize {
        self.index
    }

    #[inline]
    pub(crate) fn line(self) -> Line {
        self.block.lines[self.index]
    }

    /// Empty past the last cell.
    #[inline]
    pub(crate) fn get(self, column: usize) -> Value<'a> {
        match self.block.records.get(self.index) {
            Some(record) => Value::Text(record.get(column)),
            None => self
                .block
                .columns
                .get(column)
                .map_or(Value::Text(""), |series| series.get(self.index)),
        }
    }
}
