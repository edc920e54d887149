//! Some rows of a table, which several cores can read at once.

use zeroize::Zeroizing;

use super::record::Record;
use super::series::Series;
use super::value::Value;
use crate::error::Line;

/// It holds either rows of text or typed columns.
#[derive(Default)]
pub(crate) struct Block {
    lines: Vec<Line>,
    /// The cells in each row of text.
    width: usize,
    /// All cells, each with one byte after it. In one piece, they pass quickly between cores.
    text: Zeroizing<String>,
    /// Where each cell starts in the text, and where another would.
    starts: Vec<u32>,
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
        Self { lines, columns, ..Self::default() }
    }

    /// Adds a row of text, cut or padded to the `width` of all.
    pub(crate) fn push(&mut self, record: &Record, width: usize) {
        self.start_row(record.line, width);
        let (text, ends) = record.parts();
        let (ends, offset) = (&ends[..width.min(ends.len())], self.text.len());
        self.text.push_str(&text[..ends.last().map_or(0, |end| end + 1)]);
        self.starts.extend(ends.iter().map(|end| (offset + end + 1) as u32));
        (ends.len()..width).for_each(|_| self.push_cell(""));
    }

    pub(crate) fn clear(&mut self) {
        self.lines.clear();
        self.text.clear();
        self.starts.clear();
        self.columns.clear();
    }

    pub(crate) fn len(&self) -> usize {
        self.lines.len()
    }

    /// Of its text.
    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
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
        let series = |(at, series): (usize, &Series)| {
            if is_wanted(at) { series.pick(rows) } else { Series::Unread }
        };
        let mut picked = Self {
            columns: self.columns.iter().enumerate().map(series).collect(),
            ..Self::default()
        };
        let cells = |row| (0..self.width).map(move |at| (at, self.cell(row, at)));
        let cells = |row| cells(row).map(|(at, cell)| if is_wanted(at) { cell } else { "" });
        picked.text.reserve_exact(
            rows.iter().flat_map(|&row| cells(row)).map(|cell| cell.len() + 1).sum(),
        );
        for &row in rows {
            picked.start_row(self.lines[row], self.width);
            cells(row).for_each(|cell| picked.push_cell(cell));
        }
        picked
    }

    fn start_row(&mut self, line: Line, width: usize) {
        if self.lines.is_empty() {
            self.width = width;
            self.starts.push(0);
        }
        self.lines.push(line);
    }

    fn push_cell(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.text.push(',');
        self.starts.push(self.text.len() as u32);
    }

    #[inline]
    fn cell(&self, row: usize, column: usize) -> &str {
        let at = row * self.width + column;
        &self.text[self.starts[at] as usize..self.starts[at + 1] as usize - 1]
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
    #[inline(always)]
    pub(crate) fn get(self, column: usize) -> Value<'a> {
        if column < self.block.width {
            return Value::Text(self.block.cell(self.index, column));
        }
        self.block.columns.get(column).map_or(Value::Text(""), |series| series.get(self.index))
    }
}
