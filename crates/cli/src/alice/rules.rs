//! A dataset's rules on the command line, for `upload` and `policy`.

use std::collections::BTreeMap;

use clap::Args;
use ppknn_client::{Budget, Event, MaxK, Owner, Policy, PolicyChange};

use crate::terminal::text::{grid, row};
use crate::terminal::{Status, datasets};

#[derive(Args)]
#[command(next_help_heading = "Rules for analysts")]
pub(super) struct Rules {
    /// The least k that analysts may use [at first: 1]
    #[arg(long, value_name = "N")]
    min_k: Option<u64>,
    /// The greatest k that analysts may use, or "unlimited" [as at first]
    #[arg(long, value_name = "N")]
    max_k: Option<MaxK>,
    /// Let analysts see each class's votes
    #[arg(long, conflicts_with = "deny_votes")]
    allow_votes: bool,
    /// Hide the votes [as at first]
    #[arg(long)]
    deny_votes: bool,
    /// Let analysts list the nearest rows with their distances and labels, which reveals them
    #[arg(long, alias = "allow-neighbors", conflicts_with = "deny_neighbours")]
    allow_neighbours: bool,
    /// Hide the neighbours [as at first]
    #[arg(long, alias = "deny-neighbors")]
    deny_neighbours: bool,
    /// Let analysts weight the neighbours by distance, unless the least k is above 1 [as at first]
    #[arg(long, conflicts_with = "deny_weights")]
    allow_weights: bool,
    /// Refuse distance weights, whose means give away distances and so rows
    #[arg(long)]
    deny_weights: bool,
    /// The queries that each analyst granted from now on may ask, or "unlimited" [as at first]
    #[arg(long, value_name = "N")]
    budget: Option<Budget>,
}

impl Rules {
    pub(super) fn change(&self) -> PolicyChange {
        let mut change = PolicyChange::default();
        change.min_k = self.min_k;
        change.votes = (self.allow_votes || self.deny_votes).then_some(self.allow_votes);
        change.max_k = self.max_k;
        change.neighbours =
            (self.allow_neighbours || self.deny_neighbours).then_some(self.allow_neighbours);
        change.weights = (self.allow_weights || self.deny_weights).then_some(self.allow_weights);
        change.default_budget = self.budget;
        change
    }
}

pub(super) fn warn_of_conflict(min_k: u64, neighbours: bool, status: &Status) {
    if min_k > 1 && neighbours {
        status.show(Event::Warning(
            "neighbours show single rows whatever the least k; --deny-neighbours hides them",
        ));
    }
}

/// Only the codebook can word a filter, and the rules must not need C1.
pub(super) async fn granted_rows(
    owner: &Owner,
    dataset: &str,
    policy: &Policy,
) -> BTreeMap<String, String> {
    let unworded: BTreeMap<_, _> =
        policy.filtered_analysts().map(|name| (name.into(), "filtered".into())).collect();
    if unworded.is_empty() {
        unworded
    } else {
        owner.granted_rows(dataset).await.unwrap_or(unworded)
    }
}

pub(super) fn report(policy: &Policy, rows: &BTreeMap<String, String>) -> String {
    let rules = [
        row!["Least k", policy.min_k],
        row!["Votes", datasets::votes(policy)],
        row!["Budget of a new analyst", policy.default_budget],
        row!["Greatest k", policy.max_k],
        row!["Neighbours", datasets::neighbours(policy)],
        row!["Weights", datasets::weights(policy)],
    ];
    let (heading, all) = if rows.is_empty() { ("", "") } else { ("ROWS", "all") };
    let mut grants = vec![row!["ANALYST", "BUDGET LEFT", heading]];
    grants.extend(policy.grants.iter().map(|(analyst, budget)| {
        row![analyst, budget, rows.get(analyst).map_or(all, |rows| rows)]
    }));
    format!("{}\n{}", grid(&rules, &[]), grid(&grants, &[1]))
}
