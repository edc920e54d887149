//! The sizes that both clouds know, and the plain rows that only a client holds.

use crate::{Error, Format, Index};

/// What a row's label is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// The index of a class.
    Classification,
    /// A value of [`Shape::VALUE_BITS`]. The table's two codes, `a` and `b`, give every value `v`
    /// in an answer its check, `a v + b` modulo 2^32.
    Regression,
}

/// What a squared distance between encoded rows stands for, which decides a neighbour's weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    /// The square of the distance.
    Euclidean,
    /// A multiple of the cosine distance, since every row has the same length.
    Cosine,
}

/// What a table can be filtered by. A row has one value in each column.
///
/// Each value is one of the last features, with one bit and the weight 0. A row's bit says that it
/// has the value, and a query's that it bars it. Where both are set, the row gets a penalty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Filters {
    /// The columns.
    pub columns: usize,
    /// Their values in all.
    pub values: usize,
}

/// All that the clouds know of a table, beside its number of rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    feature_bits: Vec<u8>,
    distance_bits: u32,
    classes: usize,
    format: Format,
    task: Task,
    metric: Metric,
    weighted_bits: u8,
    returned_words: usize,
    filters: Filters,
    index: Option<Index>,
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
    /// The most words that a row may return: 4 KiB of text, the ends of 256 columns, and a check.
    pub const MAX_RETURNED_WORDS: usize = 1024 + 64 + 1;
    /// The most values of filters, with each column's for a missing one.
    pub const MAX_FILTER_VALUES: usize = 1 << 11;
    /// The width of a value for regression.
    pub const VALUE_BITS: u32 = 25;

    /// A shape of format 1. Checks the sizes against the limits above.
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
        let (format, task, metric) = (Format::One, Task::Classification, Metric::Euclidean);
        Ok(Self {
            feature_bits,
            distance_bits,
            classes,
            format,
            task,
            metric,
            weighted_bits: 0,
            returned_words: 0,
            filters: Filters::default(),
            index: None,
        })
    }

    /// The same sizes in a later format, whose distances must cover every point of the features' box.
    pub fn in_format(self, format: Format, task: Task, weighted_bits: u8) -> Result<Self, Error> {
        if !format.has_lists() && (task, weighted_bits) != (Task::Classification, 0) {
            return Err(Error::Invalid("a table of format 1 has only classes and plain widths"));
        }
        if weighted_bits > Self::MAX_FEATURE_BITS {
            return Err(Error::Invalid("a weighted feature can have at most 31 bits"));
        }
        if task == Task::Regression && self.classes != 2 {
            return Err(Error::Invalid("a table for regression has two codes"));
        }
        Ok(Self { format, task, weighted_bits, ..self })
    }

    /// The same under another metric. Format 1 has only the Euclidean.
    pub fn with_metric(self, metric: Metric) -> Result<Self, Error> {
        if metric != Metric::Euclidean && !self.format.has_lists() {
            return Err(Error::Invalid("the cosine metric needs a table of format 2 or later"));
        }
        Ok(Self { metric, ..self })
    }

    /// The same with so many 32-bit words in each row that a list of neighbours may return.
    pub fn with_returned_words(self, returned_words: usize) -> Result<Self, Error> {
        if returned_words > 0 && (!self.format.is_guarded() || self.index.is_some()) {
            return Err(Error::Invalid("returned columns need format 3, and come before an index"));
        }
        if returned_words > Self::MAX_RETURNED_WORDS {
            return Err(Error::Invalid("a row can return at most 4 KiB"));
        }
        Ok(Self { returned_words, ..self })
    }

    /// The words that each row returns, which only its `shares` form has.
    pub fn returned_words(&self) -> usize {
        self.returned_words
    }

    /// The same with its last features for filters, which only `shares` serves, from format 3 on.
    pub fn with_filters(
        self,
        filters @ Filters { columns, values }: Filters,
    ) -> Result<Self, Error> {
        if filters == Filters::default() {
            return Ok(self);
        }
        if !self.format.is_guarded() || self.weighted_bits > 0 || self.index.is_some() {
            return Err(Error::Invalid(
                "filters need format 3 and the shares form alone, and come before an index",
            ));
        }
        let are_bits = self.feature_bits.iter().rev().take(values).all(|&bits| bits == 1);
        if !(1..=values).contains(&columns)
            || values > Self::MAX_FILTER_VALUES.min(self.features() - 1)
            || !are_bits
        {
            return Err(Error::Invalid("filters need 1 to 2048 of the features, of one bit each"));
        }
        let filtered = Self { filters, ..self };
        if filtered.ranked_bits() > Self::MAX_DISTANCE_BITS {
            return Err(Error::Invalid("a distance and its penalties can have at most 62 bits"));
        }
        Ok(filtered)
    }

    /// What it can be filtered by.
    pub fn filters(&self) -> Filters {
        self.filters
    }

    /// The same with an index, which only `shares` serves, from format 3 on.
    pub fn with_index(self, index: Index) -> Result<Self, Error> {
        if !self.format.is_guarded() || self.weighted_bits > 0 {
            return Err(Error::Invalid("an index needs format 3, and the shares form alone"));
        }
        index.check(self.features(), self.features() + 3 + self.returned_words)?;
        let indexed = Self { index: Some(index), ..self };
        if indexed.ranked_bits() > Self::MAX_DISTANCE_BITS {
            return Err(Error::Invalid("with an index, a distance can have at most 61 bits"));
        }
        Ok(indexed)
    }

    /// Its index, if it has one.
    pub fn index(&self) -> Option<Index> {
        self.index
    }

    /// Whether a query may meet rows that must not answer. Such a row is a multiple of
    /// [`penalty`](Self::penalty) further away than it would be.
    pub fn has_invalid_rows(&self) -> bool {
        self.most_penalties() > 0
    }

    /// More than any valid row's squared distance.
    pub fn penalty(&self) -> u64 {
        1 << self.distance_bits
    }

    /// The width of a squared distance with all its penalties.
    pub fn ranked_bits(&self) -> u32 {
        self.distance_bits + (usize::BITS - self.most_penalties().leading_zeros())
    }

    /// Padding and dead rows have one, and no value that a filter could bar.
    fn most_penalties(&self) -> usize {
        self.filters.columns.max(self.index.is_some().into())
    }

    /// What its distances stand for.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// How the table is stored.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What its labels are.
    pub fn task(&self) -> Task {
        self.task
    }

    /// The width of the widest feature times its weight, which `paillier` needs from format 2 on.
    /// Otherwise 0.
    pub fn weighted_bits(&self) -> u8 {
        self.weighted_bits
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
