//! What the user should know about a table that was read all the same.

use std::fmt;

use crate::error::{Line, quote};

/// A choice that was made while reading, or a doubt about the data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    warning: bool,
    message: String,
}

impl Notice {
    pub(crate) fn note(message: String) -> Self {
        Self { warning: false, message }
    }

    pub(crate) fn warning(message: String) -> Self {
        Self { warning: true, message }
    }

    /// Whether the answers may be worse for it.
    pub fn is_warning(&self) -> bool {
        self.warning
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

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
    pub(crate) fn add(&mut self, line: Line, text: &str) {
        self.first.get_or_insert_with(|| Sighting { line, quoted: quote(text) });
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
    pub(crate) fn of_cells(&self, column: &str, fate: &str) -> Option<String> {
        let Sighting { line, quoted } = self.first.as_ref()?;
        Some(format!("{line}, column {column}: {quoted} {fate}{}", self.others()))
    }

    /// Says what befell these rows, if there were any.
    pub(crate) fn of_rows(&self, fate: &str) -> Option<Notice> {
        let line = self.first.as_ref()?.line;
        Some(Notice::note(format!("{line}: {fate}{}", self.others())))
    }
}
