//! What the earlier passes over a file hand to the last.

use ppknn_message::Title;

use crate::cell::Notation;
use crate::grid::Grid;
use crate::{Error, Notice, Result};

pub(crate) struct Plan {
    pub(crate) grid: Grid,
    /// For each column of the codebook, its index in the file. A feature has none only where a
    /// sparse file never mentions it, which makes it 0.
    pub(crate) places: Vec<Option<usize>>,
    /// Whether each number of a vector has a cell of its own.
    pub(crate) is_spread: bool,
    pub(crate) titles: Vec<Title>,
    pub(crate) notation: Notation,
    /// No more rows than this will be kept.
    pub(crate) rows: usize,
    pub(crate) notices: Vec<Notice>,
}

impl Plan {
    /// Where the file has these columns, which a query may lack and a stored row may not.
    pub(crate) fn places_of(&self, columns: impl Iterator<Item = usize>) -> Result<Vec<usize>> {
        let absent = |column: usize| {
            Error::table(format!("the rows lack column {}; add it", self.titles[column]))
        };
        columns.map(|column| self.places[column].ok_or_else(|| absent(column))).collect()
    }
}
