//! What the earlier passes over a file hand to the last.

use ppknn_message::Title;

use crate::Notice;
use crate::cell::Notation;
use crate::grid::Grid;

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
