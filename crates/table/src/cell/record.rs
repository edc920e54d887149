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
    /// Each cell, and one byte after it.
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
        self.text.push(',');
        Ok(())
    }

    /// Takes a whole line at once, if no cell of it is padded or starts with a quote or a bracket.
    /// Else it stays empty, and returns false.
    #[inline]
    pub(super) fn take_plain(&mut self, line: &str, delimiter: u8) -> bool {
        let (bytes, mut start) = (line.as_bytes(), 0);
        // No line of this length is past a limit.
        let mut is_plain = bytes.len() < limits::COLUMNS;
        for end in memchr::memchr_iter(delimiter, bytes).chain([bytes.len()]) {
            if let cell @ [first, ..] = &bytes[start..end] {
                is_plain &= first.is_ascii_graphic()
                    && !b"\"[".contains(first)
                    && cell[cell.len() - 1].is_ascii_graphic();
            }
            if !is_plain {
                self.ends.clear();
                return false;
            }
            self.ends.push(end);
            start = end + 1;
        }
        self.text.push_str(line);
        self.text.push(',');
        true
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

    /// Its text with a byte after each cell, and where each cell ends in that.
    pub(super) fn parts(&self) -> (&str, &[usize]) {
        (&self.text, &self.ends)
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the last cell.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else { return "" };
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before] + 1)..end]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end + 1)..end]))
    }

    /// The number of cells without the empty ones at the end.
    pub(crate) fn extent(&self) -> usize {
        (0..self.len()).rfind(|&index| !self.get(index).is_empty()).map_or(0, |last| last + 1)
    }

    /// The number of cells that are not empty.
    pub(crate) fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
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
