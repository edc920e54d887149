//! An index as users ask for it and hear of it, and as a codebook records it.

use ppknn_index::Quality;
use ppknn_wire::pb;

/// What an index must achieve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexOptions {
    /// The share of the ten nearest rows that it must find, from 0.5 to 0.999; 0.99 by default.
    pub recall: f64,
}

impl Default for IndexOptions {
    fn default() -> Self {
        Self { recall: 0.99 }
    }
}

/// An index, with what its upload measured on rows that were held out of the clustering.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IndexSummary {
    /// The share of the ten nearest rows that it found.
    pub recall: f64,
    /// The share of queries whose vote of ten was an exact scan's, or whose mean was within 1%.
    pub agreement: f64,
    /// The rows in its clusters.
    pub rows: u64,
    /// The rows that were appended since, all of which every query scans.
    pub appended_rows: u64,
    /// Its clusters in all.
    pub clusters: usize,
    /// The most rows of one.
    pub cluster_rows: usize,
    /// Its groups of clusters. A query scans one cluster of each.
    pub groups: usize,
}

impl IndexSummary {
    /// Whether so many rows were appended that uploading the table again would pay.
    pub fn is_outgrown(&self) -> bool {
        2 * self.appended_rows > (self.groups * self.cluster_rows) as u64
    }
}

/// All that an analyst knows of an index.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Indexing {
    pub(crate) sizes: ppknn_protocol::Index,
    pub(crate) dropped_bits: u32,
    pub(crate) quality: Quality,
}

impl Indexing {
    /// For a table that has `rows` now, the appended ones included.
    pub(crate) fn summary(&self, rows: u64, appended_rows: u64) -> IndexSummary {
        let (sizes, Quality { recall, agreement }) = (self.sizes, self.quality);
        IndexSummary {
            recall,
            agreement,
            rows: rows.saturating_sub(appended_rows),
            appended_rows,
            clusters: sizes.groups * sizes.clusters,
            cluster_rows: sizes.room,
            groups: sizes.groups,
        }
    }

    pub(crate) fn on_wire(self) -> pb::codebook::Indexing {
        let Self { sizes, dropped_bits, quality: Quality { recall, agreement } } = self;
        pb::codebook::Indexing { index: Some(sizes.into()), dropped_bits, recall, agreement }
    }

    pub(crate) fn from_wire(
        pb::codebook::Indexing { index, dropped_bits, recall, agreement }: pb::codebook::Indexing,
    ) -> Self {
        Self {
            sizes: index.unwrap_or_default().into(),
            dropped_bits,
            quality: Quality { recall, agreement },
        }
    }
}
