//! `--where`, and how both clients show what a table can be filtered by.

use clap::Args;
use ppknn_client::{FilterSummary, Where};

use super::text::some_of;

#[derive(Args)]
pub(crate) struct Conditions {
    /// Only rows that meet it: ward=A,B or 'ward!=C', and for bins 'age>=40' or 'age<65'; repeat it
    /// for "and"
    #[arg(long = "where", value_name = "CONDITION")]
    pub(crate) conditions: Vec<Where>,
}

/// A line for each column, with at most so many of its values or edges.
pub(crate) fn lines(filters: &[FilterSummary], most: usize) -> String {
    let line = |FilterSummary { name, has_bins, choices, .. }: &FilterSummary| {
        let operators = if *has_bins { ">= or <" } else { "= or !=" };
        format!("  {} {operators} {}\n", some_of(&[name], 1), some_of(choices, most))
    };
    filters.iter().map(line).collect()
}
