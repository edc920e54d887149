//! Datasets and their rules, as dictionaries with the fields of the package's records.

use std::collections::BTreeMap;

use ppknn_client::MaxK;
use pyo3::IntoPyObject;

#[derive(IntoPyObject)]
pub(crate) struct Listing {
    name: String,
    rows: u64,
    protocols: Vec<String>,
    policy: Policy,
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
}

impl From<ppknn_client::Listing> for Listing {
    fn from(listing: ppknn_client::Listing) -> Self {
        let protocols = listing.protocols.iter().map(ToString::to_string).collect();
        Self { name: listing.name, rows: listing.rows, protocols, policy: listing.policy.into() }
    }
}

impl From<ppknn_client::Policy> for Policy {
    fn from(policy: ppknn_client::Policy) -> Self {
        Self {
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
