//! Holds what the clients were told, and what the clouds then have, against the model.

use std::collections::HashSet;

use ppknn_wire::{FaultKind, pb};

use super::commands::{begin_query, plain};
use super::model::{Histories, Rules, State};
use super::plan::{Change, Dataset, Kind, Query};
use crate::harness::{Deployment, Outcome};

/// A query that the rules always allow.
const AUDIT: Query = Query { analyst: "auditor", kind: Kind::Label, k: 5, count: 10 };

/// A round that is over.
pub(super) struct Played<'a> {
    pub(super) deployment: &'a Deployment,
    pub(super) dataset: Dataset,
    /// They differ only where no answer has shown the order of appends that raced.
    pub(super) before: &'a [State],
    pub(super) changes: &'a [(Change, Outcome)],
    pub(super) queries: &'a [(Query, Outcome)],
    pub(super) was_disturbed: bool,
}

/// Whether the client ended without learning what became of its request.
pub(super) fn is_in_doubt(outcome: &Outcome) -> bool {
    matches!(outcome.status.code(), None | Some(4))
}

impl Played<'_> {
    /// Returns the states that the dataset may now have, or what went wrong.
    pub(super) fn judge(&self) -> Result<Vec<State>, String> {
        let mut possible = Vec::new();
        for (change, outcome) in self.changes {
            if outcome.status.success() || is_in_doubt(outcome) {
                possible.push((*change, outcome.status.success()));
            }
            self.check_end(outcome).map_err(|why| format!("{change:?} {why}"))?;
        }
        let histories = Histories::of(self.before, &possible);
        for (query, outcome) in self.queries {
            self.check_query(*query, outcome, &histories.passed)
                .map_err(|why| format!("{query:?} {why}"))?;
        }
        self.check_state(&histories.ends)
    }

    fn check_end(&self, outcome: &Outcome) -> Result<(), String> {
        let says = |words| outcome.stderr.contains(words);
        let is_justified = match outcome.status.code() {
            Some(0) => true,
            None | Some(4) => self.was_disturbed,
            Some(1) => says("replaced or deleted meanwhile") && self.new_versions() > 0,
            Some(2) if says("no dataset") => self.is_first() || self.has(Change::Delete),
            Some(2) => says("raise upload_secs") && self.was_disturbed,
            _ => false,
        };
        if is_justified { Ok(()) } else { Err("failed for no reason".into()) }
    }

    fn check_query(&self, query: Query, outcome: &Outcome, passed: &[State]) -> Result<(), String> {
        let mut states = passed.iter().filter(|state| !state.parts.is_empty());
        if outcome.status.code() == Some(3) {
            let is_short = query.analyst == "bob"
                && self.before[0].rules.budget.is_some_and(|left| left < self.most_spent());
            // A new dataset may have a deleted one's stricter rules until its upload ends.
            let is_due =
                is_short || self.is_first() || states.any(|state| !state.rules.allow(query));
            return if is_due { Ok(()) } else { Err("was denied against the rules".into()) };
        }
        if outcome.stdout.is_empty() && !outcome.status.success() {
            return self.check_end(outcome);
        }
        if !states.clone().any(|state| state.rules.allow(query)) {
            return Err("was answered against the rules".into());
        }
        let is_right = |state: &State| {
            let right = plain(self.deployment, self.dataset, &state.parts, query);
            right == outcome.stdout
                || !outcome.status.success() && right.starts_with(&outcome.stdout)
        };
        if states.any(is_right) { Ok(()) } else { Err("got a wrong answer".into()) }
    }

    fn check_state(&self, ends: &[State]) -> Result<Vec<State>, String> {
        let (rows, rules) = self.observe()?;
        let has_new_rows =
            |(change, _): &(Change, _)| matches!(change, Change::Upload(_) | Change::Append(_));
        let audit = (rows > 0 && self.changes.iter().any(has_new_rows))
            .then(|| begin_query(self.deployment, self.dataset, AUDIT).finish());
        let has_table = |end: &State| {
            let answers = || plain(self.deployment, self.dataset, &end.parts, AUDIT);
            end.rows() == rows && audit.as_ref().is_none_or(|audit| audit.stdout == answers())
        };
        let has_rules = |end: &State| {
            let is_cut_short = self.is_first() && !self.changes[0].1.status.success();
            let is_paid = match (end.rules.budget, rules.budget) {
                (Some(had), Some(left)) => had
                    .checked_sub(left)
                    .is_some_and(|spent| (self.answered()..=self.most_spent()).contains(&spent)),
                (had, left) => had == left,
            };
            let mut same = rules;
            same.budget = end.rules.budget;
            rows == 0 || is_cut_short && rules.are_closed() || same == end.rules && is_paid
        };
        if self.before[0].rules.budget.is_some_and(|had| self.answered() > had) {
            return Err("the budget was overdrawn".into());
        }
        let fitting = ends.iter().filter(|end| has_rules(end));
        let distinct: HashSet<_> =
            fitting.map(|end| State { parts: end.parts.clone(), rules }).collect();
        let states: Vec<_> = distinct.into_iter().filter(has_table).collect();
        if states.is_empty() {
            return Err(format!("{rows} rows, {rules:?} and {audit:?} fit none of {ends:?}"));
        }
        Ok(states)
    }

    /// The rows at C1, and the rules at C2.
    fn observe(&self) -> Result<(u64, Rules), String> {
        let (Deployment { c1, c2, .. }, dataset) = (self.deployment, self.dataset.name());
        let named = pb::DatasetRef { dataset: dataset.into() };
        let rows =
            match self.deployment.peer("alice", c1).call::<pb::Description>("Describe", &named) {
                Err(fault) if fault.kind == FaultKind::NotFound => {
                    return Ok((0, Rules::default()));
                }
                described => described.map_err(|fault| fault.to_string())?.rows,
            };
        let listed = self.deployment.peer("alice", c2).call::<pb::Policies>("List", &()).unwrap();
        let policy = listed.policies.iter().find(|policy| policy.dataset == dataset);
        Ok((rows, Rules::of(policy.ok_or("C2 has lost the dataset")?)))
    }

    fn answered(&self) -> u64 {
        let answered = self.paying().filter(|(_, outcome)| !outcome.stdout.is_empty());
        answered.map(|(query, _)| query.count).sum()
    }

    /// A retry is free, but a new version is asked with a new ticket.
    fn most_spent(&self) -> u64 {
        self.paying().map(|(query, _)| query.count).sum::<u64>() * (1 + self.new_versions())
    }

    fn paying(&self) -> impl Iterator<Item = &(Query, Outcome)> {
        self.queries.iter().filter(|(query, _)| query.analyst == "bob")
    }

    fn new_versions(&self) -> u64 {
        let is_new =
            |(change, _): &&(Change, _)| matches!(change, Change::Upload(_) | Change::Delete);
        self.changes.iter().filter(is_new).count() as u64
    }

    fn has(&self, change: Change) -> bool {
        self.changes.iter().any(|(each, _)| *each == change)
    }

    fn is_first(&self) -> bool {
        self.before[0].parts.is_empty()
    }
}
