//! A value in merged cells belongs to each of them.

use std::collections::HashMap;
use std::rc::Rc;

use calamine::Dimensions;
use zeroize::Zeroizing;

use crate::cell::Record;
use crate::{Result, limits};

/// The last row and column of each region, by its first.
#[derive(Default)]
pub(super) struct Merges(HashMap<(u32, u32), (u32, u32)>);

impl From<Vec<Dimensions>> for Merges {
    fn from(regions: Vec<Dimensions>) -> Self {
        Self(regions.into_iter().map(|region| (region.start, region.end)).collect())
    }
}

/// Fills rows from the top down.
pub(super) struct Filler<'a> {
    merges: &'a Merges,
    /// For each column, the last row of its region, and its text.
    open: Vec<Option<(u32, Rc<Zeroizing<String>>)>>,
    filled: Record,
}

impl<'a> Filler<'a> {
    pub(super) fn new(merges: &'a Merges) -> Self {
        Self { merges, open: Vec::new(), filled: Record::default() }
    }

    pub(super) fn fill<'r>(&'r mut self, row: u32, record: &'r Record) -> Result<&'r Record> {
        // A title or a note is alone in its row, and stays one cell.
        if self.merges.0.is_empty() || (record.filled() < 2 && self.is_banner(row, record)) {
            return Ok(record);
        }
        let mut column = 0;
        while column < record.len() {
            let (first, text) = (column, record.get(column));
            if let Some(&(bottom, right)) = self.merges.0.get(&(row, column as u32)) {
                column = (right as usize).clamp(first, limits::COLUMNS - 1);
                self.open.resize(self.open.len().max(column + 1), None);
                self.open[first..=column].fill(Some((bottom, Rc::new(text.to_owned().into()))));
            }
            column += 1;
        }
        self.filled.start(record.line);
        for column in 0..record.len().max(self.open.len()) {
            self.filled.push(match (record.get(column), self.open.get(column)) {
                ("", Some(Some((bottom, text)))) if *bottom >= row => text,
                (own, _) => own,
            })?;
        }
        Ok(&self.filled)
    }

    fn is_banner(&self, row: u32, record: &Record) -> bool {
        let column = record.extent().saturating_sub(1) as u32;
        let is_wide = self.merges.0.get(&(row, column)).is_some_and(|&(_, right)| right > column);
        is_wide || !self.open.iter().flatten().any(|(bottom, _)| *bottom >= row)
    }
}
