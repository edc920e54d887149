//! The public sizes of a step, which are all that its plan and its messages' lengths follow from.

use ppknn_mpc::Party;
use ppknn_mpc::product::fetch::{Entries, Runs};

use super::batch::batch_size;
use super::index;
use super::list::{Carried, Detail, list_words, runs_of_rows};
use super::table::{TOO_MANY_ROWS, share_bits};
use crate::{Ask, Error, Index, Question, Shape};

/// The public sizes of a step.
#[derive(Clone, Copy)]
pub struct Sizes<'a> {
    /// The table's.
    pub shape: &'a Shape,
    /// Those that each query ranks. In a merge, the entries of its lists.
    pub rows: usize,
    /// The groups of an index that they come from, if they do.
    pub groups: usize,
    /// The queries of the batch.
    pub queries: usize,
    /// What is asked about each.
    pub question: Question,
    /// What the step starts from and ends in.
    pub step: Step,
}

/// What a table or a shard holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    /// So many rows, all of which a query ranks.
    Rows(usize),
    /// So many groups of an index, of which it ranks one cluster each.
    Groups(usize),
}

impl Scan {
    /// The rows that a query ranks.
    pub fn ranked(self, shape: &Shape) -> usize {
        match self {
            Self::Rows(rows) => rows,
            Self::Groups(groups) => groups.saturating_mul(shape.index().map_or(0, |all| all.room)),
        }
    }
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

impl<'a> Sizes<'a> {
    /// Those of a step on `scan`. A tail of fewer than k rows is filled up with invalid ones.
    pub fn new(
        shape: &'a Shape,
        scan: Scan,
        queries: usize,
        question: Question,
        step: Step,
    ) -> Self {
        let is_filled = step == Step::Shard && shape.has_invalid_rows();
        let rows = scan.ranked(shape).max(if is_filled { question.k } else { 0 });
        let groups = if let Scan::Groups(groups) = scan { groups } else { 0 };
        Self { shape, rows, groups, queries, question, step }
    }

    /// What it scans, with any filling.
    pub fn scan(&self) -> Scan {
        if self.groups > 0 { Scan::Groups(self.groups) } else { Scan::Rows(self.rows) }
    }

    /// The index, and how many of its groups are scanned, if any are.
    pub(super) fn probed(&self) -> Option<(&'a Shape, Index, usize)> {
        self.shape.index().filter(|_| self.groups > 0).map(|index| (self.shape, index, self.groups))
    }

    /// The list that the rows' details are fetched from, unless the search carries them.
    pub(super) fn fetched(&self) -> Option<(Runs, Entries)> {
        let entries = Detail::of(self.question.ask).entries(self.shape);
        let runs = match self.probed() {
            Some((_, index, groups)) => index::runs(index, groups, entries),
            None if self.question.ask != Ask::Columns || self.step == Step::Merge => return None,
            // At a guess, since each span starts a new run.
            None => runs_of_rows(entries, self.rows + self.rows / 2),
        };
        Some((runs, entries))
    }

    pub(crate) fn carried(&self) -> Carried {
        let (mut widths, mut place_width) = (vec![share_bits(self.shape)], None);
        match self.fetched() {
            None => widths.extend(Detail::of(self.question.ask).widths(self.shape)),
            Some((runs, _)) if self.groups == 0 => widths.push(runs.place_width()),
            Some((runs, _)) => place_width = Some(runs.place_width()),
        }
        Carried { widths, place_width }
    }

    /// Checks that the protocol can run such a step.
    pub fn check(&self) -> Result<(), Error> {
        let Self { shape, rows, question, step, .. } = *self;
        if !shape.format().has_lists() {
            return Err(Error::Invalid("a table of format 1 needs a stream of its own"));
        }
        if step != Step::Whole && question.k > Question::MAX_LISTED {
            return Err(Error::Invalid("a shard's list needs a k of at most 100"));
        }
        if self.groups > shape.index().map_or(0, |index| index.groups) {
            return Err(Error::Invalid("the table's index has fewer groups"));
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
            Step::Shard => list_words(self.shape, self.question, self.queries),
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
