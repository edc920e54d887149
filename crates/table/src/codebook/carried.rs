//! The columns that rows carry beside their features. This type is part of the stored format.

use serde::{Deserialize, Serialize};

use super::book::Codebook;
use super::filter::Filter;
use crate::limits;

/// Each column is an index among the codebook's.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Carried {
    pub(crate) id: Option<usize>,
    pub(crate) returned: Vec<usize>,
    /// The room for one row's returned text.
    pub(crate) returned_bytes: usize,
    pub(crate) filters: Vec<Filter>,
}

impl Carried {
    /// Those whose text is kept.
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        self.id.into_iter().chain(self.returned.iter().copied())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.columns().next().is_none() && self.filters.is_empty()
    }

    pub(super) fn is_sound(&self, columns: usize) -> bool {
        self.columns()
            .chain(self.filters.iter().map(|filter| filter.column))
            .all(|column| column < columns)
            && self.filters.iter().map(|filter| filter.len().max(1)).sum::<usize>()
                <= limits::FILTER_VALUES
            && self.returned.len() <= limits::RETURNED_COLUMNS
            && self.returned_bytes <= limits::RETURNED_BYTES
    }
}

impl Codebook {
    /// The name of the column of ids, if there is one.
    pub fn id_column(&self) -> Option<String> {
        self.stored.carried.id.map(|column| self.name_of(column))
    }

    /// The names of the columns that come back with a neighbour.
    pub fn returned_columns(&self) -> Vec<String> {
        self.stored.carried.returned.iter().map(|&column| self.name_of(column)).collect()
    }

    /// The most bytes that those have in one row.
    pub fn returned_bytes(&self) -> usize {
        self.stored.carried.returned_bytes
    }

    /// Its name, or its number from 1 if it has none.
    pub(crate) fn name_of(&self, column: usize) -> String {
        let name = &self.stored.columns[column].name;
        if name.is_empty() { (column + 1).to_string() } else { name.clone() }
    }
}
