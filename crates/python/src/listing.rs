//! Datasets and their rules, as dictionaries with the fields of the package's records.

use std::collections::BTreeMap;

use ppknn_client::{IndexSummary, MaxK};
use pyo3::IntoPyObject;

#[derive(IntoPyObject)]
pub(crate) struct Listing {
    name: String,
    rows: u64,
    protocols: Vec<String>,
    policy: Policy,
    index: Option<Index>,
    erasing: bool,
}

#[derive(IntoPyObject)]
pub(crate) struct Index {
    recall: f64,
    agreement: f64,
    rows: u64,
    appended_rows: u64,
    clusters: usize,
    cluster_rows: usize,
    groups: usize,
}

/// `None` is no limit.
#[derive(IntoPyObject)]
pub(crate) struct Policy {
    owner: String,
    min_k: u64,
    max_k: Option<u64>,
    votes: bool,
    neighbors: bool,
    weights: bool,
    budget: Option<u64>,
    grants: BTreeMap<String, Option<u64>>,
    filtered: Vec<String>,
}

impl From<ppknn_client::Listing> for Listing {
    fn from(listing: ppknn_client::Listing) -> Self {
        let protocols = listing.protocols.iter().map(ToString::to_string).collect();
        let (policy, index) = (listing.policy.into(), listing.index.map(Index::from));
        Self {
            name: listing.name,
            rows: listing.rows,
            protocols,
            policy,
            index,
            erasing: listing.is_erasing,
        }
    }
}

impl From<IndexSummary> for Index {
    fn from(summary: IndexSummary) -> Self {
        let IndexSummary {
            recall,
            agreement,
            rows,
            appended_rows,
            clusters,
            cluster_rows,
            groups,
            ..
        } = summary;
        Self { recall, agreement, rows, appended_rows, clusters, cluster_rows, groups }
    }
}

impl From<ppknn_client::Policy> for Policy {
    fn from(policy: ppknn_client::Policy) -> Self {
        Self {
            filtered: policy.filtered_analysts().map(String::from).collect(),
            owner: policy.owner,
            min_k: policy.min_k,
            max_k: if let MaxK::AtMost(k) = policy.max_k { Some(k) } else { None },
            votes: policy.votes,
            neighbors: policy.neighbours,
            weights: policy.weights,
            budget: policy.default_budget.limit(),
            grants: policy.grants.into_iter().map(|(name, left)| (name, left.limit())).collect(),
        }
    }
}
