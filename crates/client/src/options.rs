//! What is asked about each query.

use ppknn_protocol::{Ask, Question};
use ppknn_table::{ReadOptions, Weighting, Where};
use ppknn_wire::{Fault, rules};

use crate::Protocol;

/// How to classify, to predict a number, or to list neighbours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassifyOptions {
    /// The number of neighbours; 5 by default. At most 100 for weights, regression and neighbours.
    pub k: usize,
    /// What each neighbour counts for; all alike by default.
    pub weights: Weighting,
    /// The protocol; by default the fastest that the dataset is stored for.
    pub protocol: Option<Protocol>,
    /// Whether to ask for the vote counts, which the owner must allow.
    pub votes: bool,
    /// What a row must meet, all of it, to be a neighbour of any query. The clouds do not learn it.
    pub conditions: Vec<Where>,
    /// How to read the queries.
    pub read: ReadOptions,
}

impl Default for ClassifyOptions {
    fn default() -> Self {
        let (weights, read) = Default::default();
        Self { k: 5, weights, protocol: None, votes: false, conditions: Vec::new(), read }
    }
}

impl ClassifyOptions {
    pub(crate) fn label_question(&self) -> Result<Question, Fault> {
        let ask = match (self.weights == Weighting::Uniform, self.votes) {
            (true, false) => Ask::Label,
            (true, true) => Ask::Votes,
            (false, false) => Ask::Weighted,
            (false, true) => return Err(rules::weighted_votes()),
        };
        Ok(Question { k: self.k, ask })
    }

    pub(crate) fn neighbours_question(&self) -> Result<Question, Fault> {
        if self.votes || self.weights != Weighting::Uniform {
            return Err(Fault::invalid("a list of neighbours has no votes or weights; ask apart"));
        }
        Ok(Question { k: self.k, ask: Ask::Neighbours })
    }
}
