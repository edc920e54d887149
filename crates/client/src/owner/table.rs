//! A table on the owner's machine.

use std::sync::Arc;

use ppknn_index::{Index, Quality};
use ppknn_message::Setting;
use ppknn_protocol::Question;
use ppknn_table::{
    Codebook, ColumnSummary, EncodeOptions, Encoded, Evaluation, FilterSummary, Metric, Notice,
    ReadOptions, Source, Task, nearest_among,
};
use ppknn_wire::rules;

use crate::error::invalid;
use crate::{Error, Event, Result};

/// A table that has been read and encoded, and has not left this machine. It is wiped when dropped.
pub struct Table {
    pub(crate) codebook: Arc<Codebook>,
    pub(super) encoded: Arc<Encoded>,
    pub(super) indexed: Option<Indexed>,
}

/// An index, with what was measured of it.
pub(super) struct Indexed {
    pub(super) index: Arc<Index>,
    pub(super) quality: Quality,
}

impl Table {
    /// Reads a table and infers its codebook. It blocks, for seconds if the table is large.
    pub fn read(source: &Source, read: &ReadOptions, encode: &EncodeOptions) -> Result<Self> {
        let (codebook, encoded) = ppknn_table::encode_table(source, read, encode).map_err(bad)?;
        Ok(Self { codebook: Arc::new(codebook), encoded: Arc::new(encoded), indexed: None })
    }

    /// Tells `listener` of the choices that were made in reading it, and of any doubts.
    pub fn notices(&self, mut listener: impl FnMut(Event<'_>)) {
        self.encoded.notices.iter().for_each(|notice| listener(Event::of(notice)));
    }

    /// The same as values.
    pub fn notice_list(&self) -> &[Notice] {
        &self.encoded.notices
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.encoded.classes.len()
    }

    /// How each column was read.
    pub fn columns(&self) -> Vec<ColumnSummary> {
        self.codebook.columns()
    }

    /// The columns that its queries can be filtered by.
    pub fn filters(&self) -> Vec<FilterSummary> {
        self.codebook.filters()
    }

    /// The columns that come back with each neighbour.
    pub fn returned_columns(&self) -> Vec<String> {
        self.codebook.returned_columns()
    }

    /// Whether its labels are classes or numbers.
    pub fn task(&self) -> Task {
        self.codebook.task()
    }

    /// How it measures nearness.
    pub fn metric(&self) -> Metric {
        self.codebook.metric()
    }

    /// The class names, in the order in which they win a tied vote. None under regression.
    pub fn classes(&self) -> &[String] {
        self.codebook.classes()
    }

    /// Predicts rows from all the others, with each of `ks` that is below the number of rows.
    pub fn evaluate(&self, ks: &[usize]) -> Result<Evaluation> {
        if let Some((cause, &k)) =
            self.invalid_rows().zip(ks.iter().find(|&&k| k > Question::MAX_LISTED))
        {
            return Err(Error::of(rules::too_many_for(cause, k)));
        }
        ppknn_table::evaluate_by(&self.codebook, &self.encoded, ks, &|query, k| {
            self.nearest((query, &[]), k)
        })
        .map_err(bad)
    }

    /// As [`rules::invalid_rows`] will say once it is stored.
    pub(super) fn invalid_rows(&self) -> Option<Setting> {
        self.indexed
            .as_ref()
            .map(|_| Setting::Index)
            .or((self.codebook.slots() > 0).then_some(Setting::Filter))
    }

    /// The rows that the clouds would find, with the squared distances that they would hold.
    pub(super) fn nearest(&self, query: (&[u32], &[u16]), k: usize) -> Vec<(usize, u64)> {
        match &self.indexed {
            Some(Indexed { index, .. }) => index.nearest(&self.encoded, query, k),
            None => nearest_among(self.codebook.weights(), &self.encoded, query, k),
        }
    }
}

pub(super) fn bad(input: ppknn_table::Error) -> Error {
    Error::of(invalid(input))
}
