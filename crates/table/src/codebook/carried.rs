//! The columns that rows carry beside their features. These types are part of the stored format.

use serde::{Deserialize, Serialize};

use super::vocabulary::Vocabulary;
use crate::cell::Quantity;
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

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Filter {
    /// Its index among the codebook's.
    pub(crate) column: usize,
    pub(crate) by: By,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum By {
    Values(Vocabulary),
    /// An edge belongs to the bin above it.
    Bins {
        quantity: Quantity,
        edges: Vec<f64>,
    },
}

impl Filter {
    /// Its values or bins.
    pub(crate) fn len(&self) -> usize {
        match &self.by {
            By::Values(values) => values.len(),
            By::Bins { edges, .. } => edges.len() + 1,
        }
    }
}
