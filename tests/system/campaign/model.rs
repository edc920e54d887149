//! What a dataset may be, given what was acknowledged.

use ppknn_wire::pb;

use super::plan::{Change, Kind, Part, Query};

/// No parts stand for no dataset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) parts: Vec<Part>,
    pub(super) rules: Rules,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Rules {
    min_k: u64,
    max_k: Option<u64>,
    votes: bool,
    neighbours: bool,
    guest: bool,
    pub(super) budget: Option<u64>,
}

impl Rules {
    pub(super) fn of(policy: &pb::Policy) -> Self {
        let grant = |name| policy.grants.iter().find(|grant| grant.analyst == name);
        Self {
            min_k: policy.min_k,
            max_k: Some(policy.max_k).filter(|&k| k > 0),
            votes: policy.votes,
            neighbours: policy.neighbours,
            guest: grant("guest").is_some(),
            budget: grant("bob").unwrap().budget.and_then(|budget| budget.queries),
        }
    }

    /// Whether they show nothing that a new dataset's hide.
    pub(super) fn are_closed(&self) -> bool {
        !(self.votes || self.neighbours || self.guest)
    }

    /// All but the budget.
    pub(super) fn allow(&self, Query { analyst, kind, k, .. }: Query) -> bool {
        let is_shown = match kind {
            Kind::Label | Kind::Paillier => k >= self.min_k,
            Kind::Votes => k >= self.min_k && self.votes,
            Kind::Weighted => self.min_k == 1,
            Kind::Neighbours => self.neighbours,
        };
        is_shown && self.max_k.is_none_or(|most| k <= most) && (analyst != "guest" || self.guest)
    }
}

impl State {
    pub(super) fn rows(&self) -> u64 {
        self.parts.iter().map(|part| part.rows as u64).sum()
    }

    fn after(mut self, change: Change) -> Self {
        match change {
            Change::Upload(part) if self.parts.is_empty() => {
                return Self { parts: vec![part], rules: Rules { min_k: 1, ..Rules::default() } };
            }
            Change::Upload(part) => self.parts = vec![part],
            Change::Append(part) => self.parts.push(part),
            Change::Delete => return Self::default(),
            Change::MinK(k) => self.rules.min_k = k,
            Change::MaxK(k) => self.rules.max_k = k,
            Change::Votes(shown) => self.rules.votes = shown,
            Change::Neighbours(shown) => self.rules.neighbours = shown,
            Change::Guest(granted) => self.rules.guest = granted,
            Change::Budget(queries) => self.rules.budget = Some(queries),
        }
        self
    }
}

/// The states that changes which ran at once may have led through, and ended in.
#[derive(Debug, Default)]
pub(super) struct Histories {
    pub(super) passed: Vec<State>,
    pub(super) ends: Vec<State>,
}

impl Histories {
    /// In any order. A change that is acknowledged took effect, and any other may have.
    pub(super) fn of(starts: &[State], changes: &[(Change, bool)]) -> Self {
        let mut histories = Self::default();
        starts.iter().for_each(|start| histories.explore(start, changes));
        histories
    }

    fn explore(&mut self, state: &State, left: &[(Change, bool)]) {
        self.passed.push(state.clone());
        if !left.iter().any(|&(_, is_acknowledged)| is_acknowledged) {
            self.ends.push(state.clone());
        }
        for (index, &(change, _)) in left.iter().enumerate() {
            self.explore(
                &state.clone().after(change),
                &[&left[..index], &left[index + 1..]].concat(),
            );
        }
    }
}

#[test]
fn an_acknowledged_change_is_in_every_end_and_another_in_some() {
    let changes = [(Change::Votes(true), true), (Change::MinK(3), false)];
    let Histories { passed, ends } = Histories::of(&[State::default()], &changes);
    assert!(
        ends.iter().all(|end| end.rules.votes) && passed.iter().any(|state| !state.rules.votes)
    );
    assert_eq!(ends.iter().map(|end| end.rules.min_k).collect::<Vec<_>>(), [0, 3, 3]);
}
