//! How both clients show datasets and their columns.

use indicatif::HumanCount;
use ppknn_client::{ColumnSummary, Listing, Policy};

use super::text::{grid, row, some_of};
use super::{Failure, Status, indexing, print};

/// The last column of a list, in which owners and analysts differ.
pub(crate) struct LastColumn {
    pub(crate) heading: &'static str,
    pub(crate) cell: fn(&Policy) -> String,
}

/// Prints a list, or says `if_none` on standard error.
pub(crate) fn print_list(
    listings: &[Listing],
    last: &LastColumn,
    if_none: &str,
    status: &Status,
) -> Result<(), Failure> {
    if listings.is_empty() {
        status.say(if_none);
        return Ok(());
    }
    let has_index = listings.iter().any(|listing| listing.index.is_some());
    let last_heading = if has_index { "INDEX" } else { "" };
    let mut rows =
        vec![row!["DATASET", "ROWS", "PROTOCOLS", "LEAST K", "VOTES", last.heading, last_heading]];
    rows.extend(listings.iter().map(|Listing { name, rows, protocols, policy, index, .. }| {
        let (protocols, index) =
            (some_of(protocols, usize::MAX), index.as_ref().map(indexing::recall));
        row![
            name,
            HumanCount(*rows),
            protocols,
            policy.min_k,
            votes(policy),
            (last.cell)(policy),
            index.unwrap_or_default()
        ]
    }));
    print(&grid(&rows, &[1, 3]))
}

pub(crate) fn votes(policy: &Policy) -> &'static str {
    if policy.votes { "shown" } else { "hidden" }
}

pub(crate) fn neighbours(policy: &Policy) -> &'static str {
    if policy.neighbours { "shown" } else { "hidden" }
}

pub(crate) fn weights(policy: &Policy) -> &'static str {
    if policy.weights && policy.min_k <= 1 { "allowed" } else { "refused" }
}

pub(crate) fn columns(columns: &[ColumnSummary]) -> String {
    let mut rows = vec![row!["#", "COLUMN", "KIND", "DETAIL"]];
    let numbered = columns.iter().zip(1..);
    rows.extend(
        numbered.map(|(column, place)| row![place, column.name, column.kind, column.detail]),
    );
    grid(&rows, &[0])
}
