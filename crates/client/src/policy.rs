//! Who may ask what of a dataset. C2 keeps and enforces it.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use ppknn_message::{Setting, message};
use ppknn_wire::{Fault, names, pb, rules};

use crate::Error;

/// The owner's rules for a dataset.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    /// The owner's name.
    pub owner: String,
    /// The least k that analysts may use.
    pub min_k: u64,
    /// The greatest k that analysts may use.
    pub max_k: MaxK,
    /// Whether analysts may see the vote counts.
    pub votes: bool,
    /// Whether analysts may list the neighbours, with their distances and labels.
    pub neighbours: bool,
    /// Whether analysts may weight the neighbours by distance. Under regression, weighted means
    /// give away distances, and so rows.
    pub weights: bool,
    /// What a new analyst starts with.
    pub default_budget: Budget,
    /// Each analyst, with what is left of his budget. An analyst sees only himself.
    pub grants: BTreeMap<String, Budget>,
    pub(crate) filters: BTreeMap<String, pb::grant::Filter>,
}

/// Changes to a [`Policy`]. What is `None` stays as it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PolicyChange {
    /// The least k that analysts may use; 1 in a new dataset.
    pub min_k: Option<u64>,
    /// Whether analysts may see the vote counts; not in a new dataset.
    pub votes: Option<bool>,
    /// The greatest k that analysts may use; unlimited in a new dataset.
    pub max_k: Option<MaxK>,
    /// Whether analysts may list the neighbours, whatever the least k; not in a new dataset.
    pub neighbours: Option<bool>,
    /// Whether analysts may weight the neighbours by distance; they may in a new dataset.
    pub weights: Option<bool>,
    /// What analysts start with from now on; unlimited in a new dataset.
    pub default_budget: Option<Budget>,
}

/// How many queries an analyst may still ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Budget {
    /// Any number.
    Unlimited,
    /// This many.
    Queries(u64),
}

/// The greatest k that an analyst may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaxK {
    /// Any.
    Unlimited,
    /// This one.
    AtMost(u64),
}

impl Policy {
    pub(crate) fn from_wire(policy: &pb::Policy) -> Self {
        let grant = |grant: &pb::Grant| (grant.analyst.clone(), Budget::from_wire(grant.budget));
        Self {
            owner: policy.owner.clone(),
            min_k: policy.min_k.max(1),
            max_k: if policy.max_k == 0 { MaxK::Unlimited } else { MaxK::AtMost(policy.max_k) },
            votes: policy.votes,
            neighbours: policy.neighbours,
            weights: !policy.denies_weights,
            default_budget: Budget::from_wire(policy.default_budget),
            grants: policy.grants.iter().map(grant).collect(),
            filters: policy
                .grants
                .iter()
                .filter_map(|grant| Some((grant.analyst.clone(), grant.filter.clone()?)))
                .collect(),
        }
    }

    /// The analysts whose grants have a filter.
    pub fn filtered_analysts(&self) -> impl Iterator<Item = &str> {
        self.filters.keys().map(String::as_str)
    }

    /// Without the owner, the grants and the budgets.
    pub(crate) fn rules_on_wire(&self) -> pb::Policy {
        let Self { min_k, max_k, votes, neighbours, weights, .. } = *self;
        pb::Policy {
            min_k,
            max_k: max_k.on_wire(),
            votes,
            neighbours,
            denies_weights: !weights,
            ..Default::default()
        }
    }
}

impl PolicyChange {
    /// A new dataset's rules, with nothing left to stay as it was.
    pub(crate) fn in_full(&self, analysts: &[String]) -> Result<pb::PolicyChange, Fault> {
        let budget = self.default_budget.or(Some(Budget::Unlimited));
        let full = Self {
            min_k: self.min_k.or(Some(1)),
            max_k: self.max_k.or(Some(MaxK::Unlimited)),
            votes: self.votes.or(Some(false)),
            neighbours: self.neighbours.or(Some(false)),
            weights: self.weights.or(Some(true)),
            default_budget: budget,
        };
        let grant = analysts.iter().map(|name| grant(name, budget)).collect::<Result<_, _>>()?;
        Ok(pb::PolicyChange { grant, ..full.on_wire()? })
    }

    pub(crate) fn on_wire(&self) -> Result<pb::PolicyChange, Fault> {
        match (self.min_k, self.max_k) {
            (Some(0), _) => Err(Fault::invalid(message![
                "the least k cannot be 0; use ",
                Setting::MinK.at(1),
                " to allow any k"
            ])),
            (_, Some(MaxK::AtMost(0))) => Err(Fault::invalid(message![
                "the greatest k cannot be 0; use ",
                Setting::MaxK.to("unlimited"),
                " for no limit"
            ])),
            (Some(least), Some(MaxK::AtMost(most))) if least > most => {
                Err(rules::no_k_left(least, most))
            }
            _ => Ok(pb::PolicyChange {
                min_k: self.min_k,
                max_k: self.max_k.map(MaxK::on_wire),
                votes: self.votes,
                neighbours: self.neighbours,
                weights: self.weights,
                knows_neighbours: self.min_k.is_some(),
                default_budget: self.default_budget.map(Budget::on_wire),
                ..Default::default()
            }),
        }
    }

    /// Whether it sets a rule that the first release lacks.
    pub(crate) fn has_later_rule(&self) -> bool {
        matches!(self.max_k, Some(MaxK::AtMost(_))) || self.neighbours == Some(true)
    }
}

pub(crate) fn grant(analyst: &str, budget: Option<Budget>) -> Result<pb::Grant, Fault> {
    names::check("analyst", analyst)?;
    Ok(pb::Grant { analyst: analyst.to_owned(), budget: budget.map(Budget::on_wire), filter: None })
}

impl Budget {
    /// The number of queries, if it is limited.
    pub fn limit(self) -> Option<u64> {
        match self {
            Self::Unlimited => None,
            Self::Queries(queries) => Some(queries),
        }
    }

    fn from_wire(budget: Option<pb::Budget>) -> Self {
        budget.and_then(|budget| budget.queries).map_or(Self::Unlimited, Self::Queries)
    }

    fn on_wire(self) -> pb::Budget {
        pb::Budget { queries: self.limit() }
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlimited => f.pad("unlimited"),
            Self::Queries(queries) => queries.fmt(f),
        }
    }
}

impl FromStr for Budget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text == "unlimited" {
            return Ok(Self::Unlimited);
        }
        text.parse().map(Self::Queries).map_err(|_| {
            Error::of(Fault::invalid("a budget is a whole number of queries, or \"unlimited\""))
        })
    }
}

impl MaxK {
    fn on_wire(self) -> u64 {
        if let Self::AtMost(k) = self { k } else { 0 }
    }
}

impl fmt::Display for MaxK {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unlimited => f.pad("unlimited"),
            Self::AtMost(k) => k.fmt(f),
        }
    }
}

impl FromStr for MaxK {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let limit = text.parse().map(Budget::limit).map_err(|_| {
            Error::of(Fault::invalid("the greatest k is a whole number, or \"unlimited\""))
        })?;
        Ok(limit.map_or(Self::Unlimited, Self::AtMost))
    }
}
