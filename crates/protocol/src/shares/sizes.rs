//! The public sizes of a step, which are all that its plan and its messages' lengths follow from.

use ppknn_mpc::Party;

use super::limits::batch_size;
use super::table::TOO_MANY_ROWS;
use crate::{Error, Question, Shape};

/// The public sizes of a step.
#[derive(Clone, Copy)]
pub struct Sizes<'a> {
    /// The table's.
    pub shape: &'a Shape,
    /// Those of the table or the shard. In a merge, the entries of one query's lists.
    pub rows: usize,
    /// The queries of the batch.
    pub queries: usize,
    /// What is asked about each.
    pub question: Question,
    /// What the step starts from and ends in.
    pub step: Step,
}

/// What a step starts from and ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// From rows to answers.
    Whole,
    /// From rows to lists.
    Shard,
    /// From lists to answers.
    Merge,
}

impl Sizes<'_> {
    /// Checks that the protocol can run such a step.
    pub fn check(&self) -> Result<(), Error> {
        let Self { shape, rows, question, step, .. } = *self;
        if !shape.format().has_lists() {
            return Err(Error::Invalid("a table of format 1 needs a stream of its own"));
        }
        if step != Step::Whole && question.k > Question::MAX_LISTED {
            return Err(Error::Invalid("a shard's list needs a k of at most 100"));
        }
        self.check_batch(batch_size(shape, if step == Step::Merge { 1 } else { rows }))
    }

    pub(crate) fn check_batch(&self, most_queries: usize) -> Result<(), Error> {
        if self.rows > Shape::MAX_ROWS {
            return Err(TOO_MANY_ROWS);
        }
        self.question.check(self.shape, self.rows)?;
        if !(1..=most_queries).contains(&self.queries) {
            return Err(Error::Invalid(
                "a batch needs 1 query or more, up to the table's batch size",
            ));
        }
        Ok(())
    }

    /// The length of one party's share of the result.
    pub fn words(&self) -> usize {
        match self.step {
            Step::Shard => super::list::list_words(self.queries, self.question.k),
            _ => self.queries.saturating_mul(self.question.answer_words(self.shape)),
        }
    }

    /// What the clouds must agree on. Were they to differ in k, say, the answer would be wrong and
    /// no message would have the wrong length.
    pub(crate) fn terms(&self, party: Party, purpose: &str) -> blake3::Hasher {
        let Self { shape, rows, queries, question, .. } = *self;
        let sizes = [
            party as usize,
            rows,
            queries,
            question.k,
            question.ask as usize,
            shape.classes(),
            shape.distance_bits() as usize,
        ];
        let mut hasher = blake3::Hasher::new_derive_key(purpose);
        hasher.update(bytemuck::bytes_of(&sizes.map(|size| size as u64)));
        hasher.update(shape.feature_bits());
        hasher
    }
}
