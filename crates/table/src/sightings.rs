//! Cells and rows that a message may point at.

use ppknn_message::{Message, Title, message};

use crate::Notice;
use crate::error::{Line, quote};

/// A cell that a message may point at.
#[derive(Clone)]
pub(crate) struct Sighting {
    pub(crate) line: Line,
    pub(crate) quoted: String,
}

/// Counts the cells of one sort and keeps the first, so that a million make one message.
#[derive(Clone, Default)]
pub(crate) struct Sightings {
    pub(crate) first: Option<Sighting>,
    pub(crate) count: usize,
}

impl Sightings {
    #[inline]
    pub(crate) fn add(&mut self, line: Line, text: impl ToString) {
        self.first.get_or_insert_with(|| Sighting { line, quoted: quote(&text.to_string()) });
        self.count += 1;
    }

    pub(crate) fn take_from(&mut self, later: &mut Self) {
        if let Some(first) = later.first.take() {
            self.first.get_or_insert(first);
            self.count += std::mem::take(&mut later.count);
        }
    }

    /// " (and 3 more)", or nothing.
    pub(crate) fn others(&self) -> String {
        match self.count {
            0 | 1 => String::new(),
            count => format!(" (and {} more)", count - 1),
        }
    }

    /// Says what befell these cells of a column, if there were any.
    pub(crate) fn of_cells(&self, column: &Title, fate: &str) -> Option<Message> {
        let Sighting { line, quoted } = self.first.as_ref()?;
        Some(message![format!("{line}, column {column}: {quoted} {fate}{}", self.others())])
    }

    /// Says what befell these rows, if there were any.
    pub(crate) fn at_first_row(&self, fate: &str) -> Option<Message> {
        let line = self.first.as_ref()?.line;
        Some(format!("{line}: {fate}{}", self.others()).into())
    }

    /// The same as a note.
    pub(crate) fn of_rows(&self, fate: &str) -> Option<Notice> {
        self.at_first_row(fate).map(Notice::note)
    }
}
