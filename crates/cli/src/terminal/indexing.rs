//! The flags that ask for an index, and how one is shown.

use clap::Args;
use indicatif::HumanCount;
use ppknn_client::{EncodeOptions, IndexOptions, IndexSummary, ReadOptions, Source, Table};

use super::text::count;
use super::{Failure, Status};

#[derive(Args)]
#[command(next_help_heading = "Index")]
pub(crate) struct Indexing {
    /// Cluster a large table, so that queries cost far less but may miss a near row; k is then at
    /// most 100
    #[arg(long)]
    index: bool,
    /// The share of the ten nearest rows that the index must find [default: 0.99]
    #[arg(long, value_name = "R", requires = "index")]
    recall: Option<f64>,
}

impl Indexing {
    pub(crate) fn options(&self) -> Option<IndexOptions> {
        let mut options = IndexOptions::default();
        options.recall = self.recall.unwrap_or(options.recall);
        self.index.then_some(options)
    }

    /// Reads the table, clusters it if that was asked for, and shows its notices.
    pub(crate) fn read(
        &self,
        source: &Source,
        (read, encode): (&ReadOptions, &EncodeOptions),
        status: &Status,
    ) -> Result<Table, Failure> {
        let table = match self.options() {
            Some(index) => Table::read_indexed(source, read, encode, &index, status.listener())?,
            None => Table::read(source, read, encode)?,
        };
        status.hide_bar();
        table.notices(|event| status.show(event));
        Ok(table)
    }
}

/// Rounded down, so that it never promises more than was measured.
pub(crate) fn recall(index: &IndexSummary) -> String {
    format!("recall {:.3}", (index.recall * 1000.0 + 1e-6).floor() / 1000.0)
}

pub(crate) fn quality(index: &IndexSummary) -> String {
    format!(
        "{}, and {:.1}% of answers as without it, at k = 10",
        recall(index),
        100.0 * index.agreement
    )
}

pub(crate) fn sizes(index: &IndexSummary) -> String {
    let appended = match index.appended_rows {
        0 => String::new(),
        rows => format!(", and {}", count(rows, "appended row", "appended rows")),
    };
    let [groups, clusters, rows] =
        [index.groups, index.clusters, index.cluster_rows].map(|n| HumanCount(n as u64));
    format!("{groups} of {clusters} clusters of up to {rows} rows{appended}")
}
