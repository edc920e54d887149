//! One row of a format without typed columns, as trimmed text.

use std::fmt::{Display, Write};

use ppknn_message::{Setting, Title, message};
use zeroize::Zeroizing;

use super::spelling::trim;
use super::vector::is_vector;
use crate::error::Line;
use crate::{Decimal, Error, Result, limits};

/// Readers fill one record again and again, so a pass over a file allocates nothing.
#[derive(Clone, Default)]
pub(crate) struct Record {
    pub(crate) line: Line,
    text: Zeroizing<String>,
    ends: Vec<usize>,
}

impl Record {
    pub(crate) fn start(&mut self, line: Line) {
        self.line = line;
        self.text.clear();
        self.ends.clear();
    }

    pub(crate) fn push(&mut self, cell: &str) -> Result<()> {
        let cell = trim(cell);
        if (cell.len() > limits::CELL_BYTES && !is_vector(cell))
            || self.len() == limits::COLUMNS
            || self.text.len() > limits::ROW_BYTES
        {
            return Err(self.too_large());
        }
        self.text.push_str(cell);
        self.ends.push(self.text.len());
        Ok(())
    }

    /// Adds a number from a format that has types, so that `decimal` reads it back unchanged.
    pub(crate) fn push_number(
        &mut self,
        value: impl Display,
        decimal: Option<Decimal>,
    ) -> Result<()> {
        let mut text = Zeroizing::new(String::with_capacity(32));
        write!(text, "{value}").expect("writing to a string cannot fail");
        match decimal {
            Some(Decimal::Comma) => self.push(&text.replace('.', ",")),
            _ => self.push(&text),
        }
    }

    /// A copy in which the cells that `is_wanted` rejects are empty.
    pub(super) fn pick(&self, is_wanted: impl Fn(usize) -> bool) -> Self {
        let cells =
            || self.cells().enumerate().map(|(at, cell)| if is_wanted(at) { cell } else { "" });
        let mut picked = Self { line: self.line, ..Self::default() };
        picked.text.reserve_exact(cells().map(str::len).sum());
        for cell in cells() {
            picked.text.push_str(cell);
            picked.ends.push(picked.text.len());
        }
        picked
    }

    /// Unlike `clone_from`, it wipes nothing that it then overwrites.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.start(other.line);
        self.text.push_str(&other.text);
        self.ends.extend_from_slice(&other.ends);
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the last cell.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end)..end]))
    }

    /// The number of cells without the empty ones at the end.
    pub(crate) fn extent(&self) -> usize {
        if self.text.is_empty() {
            return 0;
        }
        self.ends.partition_point(|&end| end < self.text.len()) + 1
    }

    /// The number of cells that are not empty.
    pub(crate) fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len() + self.len()
    }

    /// A data row may start so too, so this alone never drops one that fits the table.
    pub(crate) fn is_comment(&self) -> bool {
        is_comment(self.get(0))
    }

    #[cold]
    fn too_large(&self) -> Error {
        let cause = message!["past the limits of 16384 columns, 128 KiB a cell and 16 MiB a row"];
        let problem = cause.mend("shorten it").mend(message!["check ", Setting::Delimiter]);
        Error::at(self.line, &Title::Index(self.len()), problem)
    }
}

/// Code fences count, for a table that was copied from a page.
pub(crate) fn is_comment(text: &str) -> bool {
    ["#", "%", "//", "```"].iter().any(|mark| text.starts_with(mark))
}
