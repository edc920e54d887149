//! The sizes that the clouds learn of a table, from its codebook and from how it is stored.

use ppknn_index::Coarsening;
use ppknn_message::{Setting, message};
use ppknn_protocol::{Filters, Format, Metric, Shape, Task};
use ppknn_table::Codebook;
use ppknn_wire::Fault;

use crate::indexing::Indexing;
use crate::returned;

/// What the owner chose, or the clouds' release allowed.
#[derive(Clone, Copy)]
pub(crate) struct Storage {
    pub(crate) format: Format,
    /// One for each class, dummies included; two for regression.
    pub(crate) codes: usize,
    /// Only then do the clouds need the width of the weighted features.
    pub(crate) has_paillier: bool,
    pub(crate) indexing: Option<Indexing>,
    /// Whether C1 has tags to find its rows by, where the format allows.
    pub(crate) is_tagged: bool,
}

impl Storage {
    /// The features as they are stored.
    pub(crate) fn coarsening(self, codebook: &Codebook) -> Result<Coarsening, Fault> {
        Coarsening::new(codebook, self.indexing.map_or(0, |indexing| indexing.dropped_bits))
            .ok_or_else(|| Fault::internal("the features cannot lose so many bits"))
    }

    /// Every client computes this anew, so a format's formulas must never change.
    pub(crate) fn shape(self, codebook: &Codebook) -> Result<Shape, Fault> {
        self.shape_at(codebook, &self.coarsening(codebook)?)
    }

    /// The same at any precision.
    pub(crate) fn shape_at(
        self,
        codebook: &Codebook,
        coarsening: &Coarsening,
    ) -> Result<Shape, Fault> {
        let mut bits = coarsening.feature_bits();
        bits.sort_unstable_by(|a, b| b.cmp(a));
        let filters = Filters { columns: codebook.filters().len(), values: codebook.slots() };
        bits.resize(bits.len() + filters.values, 1);
        if self.format == Format::One {
            return Ok(Shape::new(bits, codebook.distance_bits(), self.codes)?);
        }
        let distance_bits = coarsening.distance_bits().ok_or_else(|| {
            Fault::invalid(message![
                "distances would take more than 62 bits; lower ",
                Setting::Bits
            ])
        })?;
        let is_regression = codebook.task() == ppknn_table::Task::Regression;
        let task = if is_regression { Task::Regression } else { Task::Classification };
        let is_cosine = codebook.metric() == ppknn_table::Metric::Cosine;
        let metric = if is_cosine { Metric::Cosine } else { Metric::Euclidean };
        let weighted_bits = if self.has_paillier { weighted_bits(codebook) } else { 0 };
        let sizes = Shape::new(bits, distance_bits, self.codes)?;
        let shape = sizes.in_format(self.format, task, weighted_bits)?.with_metric(metric)?;
        let shape = shape.with_returned_words(returned::words(codebook))?.with_filters(filters)?;
        Ok(self.indexing.map_or(Ok(shape.clone()), |indexing| shape.with_index(indexing.sizes))?)
    }
}

fn weighted_bits(codebook: &Codebook) -> u8 {
    let features = codebook.feature_bits().iter().zip(codebook.weights());
    let largest = features.map(|(bits, weight)| weight.saturating_mul((1 << bits) - 1)).max();
    largest.and_then(u64::checked_ilog2).map_or(1, |log| log as u8 + 1)
}
