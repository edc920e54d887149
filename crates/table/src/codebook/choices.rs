//! The owner's choices that a codebook remembers.

use serde::{Deserialize, Serialize};

use crate::options::keywords;

/// What the label is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// A class, on which the neighbours vote.
    #[default]
    Classification,
    /// A number, of which the neighbours give their mean.
    Regression,
}

/// How near two rows are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The straight line between them, once the columns are scaled.
    #[default]
    Euclidean,
    /// The angle between them: each is scaled to length 1, and no column is scaled by itself.
    Cosine,
}

/// What becomes of a missing value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Missing {
    /// The column's mean or commonest value stands in.
    #[default]
    Fill,
    /// A table's row is dropped. A query is refused, since each needs its answer.
    Drop,
    /// The input is refused.
    Error,
}

keywords!(Task { Classification: "classification", Regression: "regression" });
keywords!(Metric { Euclidean: "euclidean", Cosine: "cosine" });
keywords!(Missing { Fill: "fill", Drop: "drop", Error: "error" });
