//! What an analyst asks, and the 32-bit words of its answer.

use crate::{Error, Index, Shape, Task};

const _: () = assert!(Question::MAX_LISTED <= Index::LEAST_ROOM);

/// What is asked about each query of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Question {
    /// The number of neighbours.
    pub k: usize,
    /// What is made of them.
    pub ask: Ask,
}

/// The kinds of answer. A *label* is a class's code, or for regression a value and then its check.
///
/// On a table with invalid rows, only the valid ones among the k count, and the others' words are
/// 0. A last word has their number times [`Question::COUNT_FACTOR`]. If they are too few, every
/// word is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    /// The commonest class's label, or that of the sum of the values.
    Label,
    /// The commonest class's label, then each class's votes.
    Votes,
    /// The label of the class with the most weight, or of the weighted mean, rounded.
    Weighted,
    /// For each neighbour, the nearest first: its squared distance in two words, the low one
    /// first, then its row's number, then its label.
    Neighbours,
    /// The same, with each neighbour's [returned words](Shape::returned_words) after its label.
    Columns,
}

impl Ask {
    /// Whether it shows the neighbours one by one.
    pub fn is_list(self) -> bool {
        matches!(self, Self::Neighbours | Self::Columns)
    }

    /// The words that each of them returns.
    pub fn returned_words(self, shape: &Shape) -> usize {
        if self == Self::Columns { shape.returned_words() } else { 0 }
    }
}

impl Question {
    /// The largest k for weights, regression and neighbours.
    pub const MAX_LISTED: usize = 100;

    /// It is odd, so that a damaged word is almost never a count.
    pub const COUNT_FACTOR: u32 = 0x9e37_79b1;

    /// The number of words in one query's answer.
    pub fn answer_words(&self, shape: &Shape) -> usize {
        let label = if shape.task() == Task::Regression { 2 } else { 1 };
        let words = match self.ask {
            Ask::Label | Ask::Weighted => label,
            Ask::Votes => label + shape.classes(),
            Ask::Neighbours | Ask::Columns => {
                self.k.saturating_mul(3 + label + self.ask.returned_words(shape))
            }
        };
        words.saturating_add(shape.has_invalid_rows().into())
    }

    /// Whether the answer is made from a list of the neighbours, which only `shares` has.
    pub fn needs_list(&self, shape: &Shape) -> bool {
        shape.task() == Task::Regression
            || shape.has_invalid_rows()
            || self.ask == Ask::Weighted
            || self.ask.is_list()
    }

    /// Checks that `shares` can answer it on a table of this size.
    pub fn check(&self, shape: &Shape, rows: usize) -> Result<(), Error> {
        Err(Error::Invalid(if !(1..=rows).contains(&self.k) {
            "k must lie between 1 and the number of rows"
        } else if self.ask == Ask::Votes && shape.task() == Task::Regression {
            "a table for regression has no votes"
        } else if self.ask == Ask::Columns && shape.returned_words() == 0 {
            "the table returns no columns"
        } else if self.needs_list(shape) && !shape.format().has_lists() {
            "weights and neighbours need a table of format 2 or later"
        } else if self.needs_list(shape) && self.k > Self::MAX_LISTED {
            "an index, filters, weights, regression and neighbours need a k of at most 100"
        } else {
            return Ok(());
        }))
    }
}
