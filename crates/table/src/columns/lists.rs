//! Whether a column's cells are vectors.

use crate::cell;

/// The lengths of so many lists are looked at.
const MEASURED: usize = 5;
/// Whole numbers without brackets are a vector from this many on. Fewer may be a telephone number.
const LONG: usize = 8;

#[derive(Default)]
pub(super) struct Lists {
    bracketed: Sort,
    /// Numbers with nothing around them.
    bare: Sort,
    has_bare_fraction: bool,
}

#[derive(Default)]
struct Sort {
    cells: usize,
    lengths: Vec<usize>,
}

impl Lists {
    pub(super) fn add(&mut self, text: &str) {
        if let Some(items) = cell::vector_items(text) {
            self.bracketed.add(|| items.count());
        } else if let Some(items) = cell::bare_items(text) {
            self.has_bare_fraction = self.has_bare_fraction || text.contains('.');
            self.bare.add(|| items.count());
        }
    }

    pub(super) fn add_typed(&mut self, length: usize) {
        self.bracketed.add(|| length);
    }

    /// Their length, if most of so many cells are vectors. Lists without brackets must be meant as
    /// numbers, or else be rare and unlike codes.
    pub(super) fn length(&self, cells: usize, are_meant: bool, are_rare: bool) -> Option<usize> {
        let are_measured = |length: &usize| {
            self.bare.lengths.iter().all(|other| other == length)
                && (self.has_bare_fraction || *length >= LONG)
        };
        let bare = self
            .bare
            .length(cells)
            .filter(|length| are_meant || (are_rare && are_measured(length)));
        self.bracketed.length(cells).or(bare)
    }
}

impl Sort {
    fn add(&mut self, length: impl FnOnce() -> usize) {
        self.cells += 1;
        if self.lengths.len() < MEASURED {
            self.lengths.extend(Some(length()).filter(|&length| length > 0));
        }
    }

    /// The commonest; of equal ones, the first.
    fn length(&self, cells: usize) -> Option<usize> {
        let times = |length: &&usize| self.lengths.iter().filter(|other| other == length).count();
        self.lengths.iter().rev().max_by_key(times).copied().filter(|_| self.cells * 2 > cells)
    }
}
