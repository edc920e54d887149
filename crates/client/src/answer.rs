//! An answer as a program gets it, made from the integers that k-NN works on.

use std::cmp::Reverse;
use std::fmt;

use ppknn_table::{Codebook, Queries, Task};

/// The answer to one query. `Debug` does not show it.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The winning class, spelled as in the table; under regression, `value` as text.
    pub label: String,
    /// Under regression, the predicted number.
    pub value: Option<f64>,
    /// If asked for: each class that got votes, with their number, the winner first.
    pub votes: Vec<(String, u32)>,
    /// If asked for: the nearest rows, nearest first. `label` is then their plain vote or mean.
    pub neighbours: Vec<Neighbour>,
    /// Set if fewer than k rows could answer, as an index allows: how many did. If it is 0 they were
    /// too few for the owner's least k, or none, and `label` is empty.
    pub rows_found: Option<usize>,
    /// The label that the query itself carried, if any. It is never sent.
    pub expected: Option<String>,
    /// Under regression, `expected` as a number.
    pub expected_value: Option<f64>,
}

/// One of the rows nearest to a query. `Debug` does not show it.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its number among the data rows of the owner's file, from 1. Dropped rows count, and the
    /// numbers go on through appends.
    pub row: u64,
    /// The Euclidean distance between the scaled rows, or 1 minus their cosine.
    pub distance: f64,
    /// Its class; under regression, `value` as text.
    pub label: String,
    /// Under regression, its number.
    pub value: Option<f64>,
    /// The name and the text of each column that the owner lets come back.
    pub columns: Vec<(String, String)>,
}

/// No number in an answer is ever NaN.
impl Eq for Answer {}

/// A neighbour in the table's integers. Its label is a class's index or an encoded value.
pub(crate) struct Listed {
    pub(crate) squared_distance: u64,
    pub(crate) row: u32,
    pub(crate) label: u32,
    pub(crate) returned: Vec<String>,
}

impl Answer {
    /// What too few rows give.
    pub(crate) fn none() -> Self {
        let (label, votes, neighbours) = Default::default();
        let (value, expected, expected_value) = Default::default();
        Self { label, value, votes, neighbours, rows_found: Some(0), expected, expected_value }
    }

    /// Notes that `found` rows answered where k were asked for.
    pub(crate) fn by(self, found: usize, k: usize) -> Self {
        Self { rows_found: (found < k).then_some(found), ..self }
    }

    /// From a class's index, or from the sum of `count` encoded values. `None` if there is no such
    /// class or sum.
    pub(crate) fn of_label(codebook: &Codebook, label: u64, count: usize) -> Option<Self> {
        let (label, value) = match codebook.task() {
            Task::Regression => {
                codebook.value(label, count).map(|value| (value.to_string(), Some(value)))?
            }
            _ => (codebook.classes().get(label as usize)?.clone(), None),
        };
        Some(Self { label, value, rows_found: None, ..Self::none() })
    }

    /// From each class's votes. Of equal votes, the earlier class wins.
    pub(crate) fn of_votes(codebook: &Codebook, counts: &[u32]) -> Option<Self> {
        let mut ranked: Vec<usize> = (0..counts.len()).filter(|&class| counts[class] > 0).collect();
        ranked.sort_by_key(|&class| Reverse(counts[class]));
        let vote = |&class: &usize| Some((codebook.classes().get(class)?.clone(), counts[class]));
        let votes = ranked.iter().map(vote).collect::<Option<_>>()?;
        Some(Self { votes, ..Self::of_label(codebook, *ranked.first()? as u64, 1)? })
    }

    pub(crate) fn of_list(codebook: &Codebook, list: &[Listed]) -> Option<Self> {
        let neighbour = |listed: &Listed| {
            let Self { label, value, .. } = Self::of_label(codebook, listed.label.into(), 1)?;
            let distance = codebook.distance(listed.squared_distance)?;
            let columns =
                codebook.returned_columns().into_iter().zip(listed.returned.clone()).collect();
            Some(Neighbour { row: listed.row.into(), distance, label, value, columns })
        };
        let neighbours = list.iter().map(neighbour).collect::<Option<_>>()?;
        let labels = list.iter().map(|listed| u64::from(listed.label));
        let votes = |class| labels.clone().filter(|&label| label == class).count();
        let label = match codebook.task() {
            Task::Regression => labels.clone().sum(),
            _ => labels.clone().min_by_key(|&class| (Reverse(votes(class)), class))?,
        };
        Some(Self { neighbours, ..Self::of_label(codebook, label, list.len())? })
    }

    /// Adds what query `index` says that its answer should be.
    pub(crate) fn expect(&mut self, queries: &Queries, index: usize) {
        self.expected_value = queries.targets.get(index).copied().flatten();
        let number = self.expected_value.map(|value| value.to_string());
        self.expected = number.or_else(|| queries.labels[index].clone());
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Answer(..)")
    }
}

impl fmt::Debug for Neighbour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Neighbour(..)")
    }
}
