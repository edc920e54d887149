//! The sizes that both clouds know, and the plain rows that only a client holds.

use crate::Error;

/// All that the clouds know of a table, beside its number of rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    feature_bits: Vec<u8>,
    distance_bits: u32,
    classes: usize,
}

impl Shape {
    /// The most rows in a table.
    pub const MAX_ROWS: usize = 1 << 26;
    /// The most features, counted after one-hot encoding.
    pub const MAX_FEATURES: usize = 1 << 14;
    /// The most classes, dummies included.
    pub const MAX_CLASSES: usize = 1 << 12;
    /// The widest feature.
    pub const MAX_FEATURE_BITS: u8 = 31;
    /// The widest squared distance.
    pub const MAX_DISTANCE_BITS: u32 = 62;

    /// Checks the sizes against the limits above.
    pub fn new(feature_bits: Vec<u8>, distance_bits: u32, classes: usize) -> Result<Self, Error> {
        if !(1..=Self::MAX_FEATURES).contains(&feature_bits.len()) {
            return Err(Error::Invalid("a table needs 1 to 16384 features"));
        }
        if !feature_bits.iter().all(|bits| (1..=Self::MAX_FEATURE_BITS).contains(bits)) {
            return Err(Error::Invalid("a feature needs 1 to 31 bits"));
        }
        if !(1..=Self::MAX_DISTANCE_BITS).contains(&distance_bits) {
            return Err(Error::Invalid("a distance needs 1 to 62 bits"));
        }
        if !(1..=Self::MAX_CLASSES).contains(&classes) {
            return Err(Error::Invalid("a table needs 1 to 4096 classes"));
        }
        Ok(Self { feature_bits, distance_bits, classes })
    }

    /// Feature `j` of any row or query is below `2^feature_bits()[j]`.
    pub fn feature_bits(&self) -> &[u8] {
        &self.feature_bits
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.feature_bits.len()
    }

    /// Every squared distance from a query to a row is below `2^distance_bits()`.
    pub fn distance_bits(&self) -> u32 {
        self.distance_bits
    }

    /// The number of classes, dummies included.
    pub fn classes(&self) -> usize {
        self.classes
    }
}

/// Plain rows or queries. The squared distance is the sum of `(weights[j] * (x[j] - y[j]))^2`.
///
/// A weight lets a one-hot feature take one bit. Clients fold the weights into what they
/// encrypt, so the clouds never see them.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// One weight for each feature.
    pub weights: &'a [u64],
    /// The features, row after row.
    pub values: &'a [u32],
}

/// What is asked about each query of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Question {
    /// The number of neighbours.
    pub k: usize,
    /// Whether each class's vote count follows the winner's code in the answer.
    pub votes: bool,
}

impl Question {
    /// The number of 32-bit words in one query's answer.
    pub fn answer_words(&self, shape: &Shape) -> usize {
        1 + if self.votes { shape.classes() } else { 0 }
    }
}
