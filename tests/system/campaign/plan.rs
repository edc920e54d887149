//! What happens in a round. It follows from the seed alone, so that a campaign can be replayed.

use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::harness::Table;

/// Longer than a silent peer or a failing store is waited for.
const LONG: Duration = Duration::from_secs(22);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Dataset {
    Classes,
    Values,
}

/// The rows of one upload or append.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Part {
    seed: u64,
    pub(super) rows: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Upload(Part),
    Append(Part),
    Delete,
    MinK(u64),
    MaxK(Option<u64>),
    Votes(bool),
    Neighbours(bool),
    /// Grants or revokes the analyst without a budget.
    Guest(bool),
    /// Sets the other analyst's.
    Budget(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Label,
    Paillier,
    Votes,
    Weighted,
    Neighbours,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Query {
    pub(super) analyst: &'static str,
    pub(super) kind: Kind,
    pub(super) k: u64,
    pub(super) count: u64,
}

/// A number picks one of the daemons, clients or relays that there are.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    KillDaemon(usize),
    FreezeDaemon(usize),
    KillClient(usize),
    FreezeClient(usize),
    CutConnections(usize),
    HoldConnections(usize),
    FailStorage,
    LoseStorageReplies,
    DelayStorage,
    FillStorage,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Strike {
    pub(super) fault: Fault,
    /// It comes this many storage requests after the last, and then this much later.
    pub(super) after: (usize, Duration),
    pub(super) lasts: Duration,
}

/// The changes and the queries all run at once.
#[derive(Debug)]
pub(super) struct Round {
    pub(super) dataset: Dataset,
    /// Takes the place of the changes if the dataset does not exist.
    pub(super) first: Part,
    pub(super) changes: Vec<Change>,
    pub(super) queries: Vec<Query>,
    pub(super) strikes: Vec<Strike>,
}

impl Dataset {
    pub(super) const ALL: [Self; 2] = [Self::Classes, Self::Values];

    pub(super) fn name(self) -> &'static str {
        ["classes", "values"][self as usize]
    }

    pub(super) fn task(self) -> &'static str {
        ["--task classification", "--task regression"][self as usize]
    }

    pub(super) fn table(self, parts: &[Part]) -> Table {
        let rows = parts.iter().flat_map(|part| Table::synthetic(part.seed, part.rows).rows);
        // Numbers serve as classes too.
        let number = |label: &str| ["low", "mid", "high"].iter().position(|&each| each == label);
        Table {
            rows: rows.map(|(point, label)| (point, number(&label).unwrap().to_string())).collect(),
        }
    }
}

pub(super) struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(super) fn round(&mut self) -> Round {
        let dataset = self.pick([Dataset::Classes, Dataset::Classes, Dataset::Values]);
        let mut changes = self.some(0..=3, Self::change);
        if self.0.random_ratio(1, 25) {
            changes = vec![Change::Delete];
        }
        let mut queries = self.some(2..=4, |dice| dice.query(dataset));
        // A grant that is repeated sets the budget again, so what is left could not be foretold.
        if changes.iter().any(|change| matches!(change, Change::Budget(_))) {
            queries.iter_mut().for_each(|query| query.analyst = "guest");
        }
        Round {
            dataset,
            first: self.part(),
            changes,
            queries,
            strikes: self.some(2..=6, Self::strike),
        }
    }

    fn part(&mut self) -> Part {
        Part { seed: self.0.random(), rows: self.0.random_range(30..130) }
    }

    fn change(&mut self) -> Change {
        let (part, mostly) = (self.part(), self.0.random_ratio(5, 6));
        let budget = self.0.random_range(4..if mostly { 400 } else { 20 });
        self.pick([
            Change::Upload(part),
            Change::Append(part),
            Change::Append(part),
            Change::Append(part),
            Change::MinK(if mostly { 1 } else { 3 }),
            Change::MaxK((!mostly).then_some(6)),
            Change::Votes(mostly),
            Change::Neighbours(mostly),
            Change::Guest(mostly),
            Change::Guest(mostly),
            Change::Budget(budget),
        ])
    }

    fn query(&mut self, dataset: Dataset) -> Query {
        use Kind::{Label, Neighbours, Paillier, Votes, Weighted};
        let kind = match dataset {
            Dataset::Classes => self.pick([Label, Label, Paillier, Votes, Weighted, Neighbours]),
            Dataset::Values => self.pick([Label, Weighted, Neighbours]),
        };
        let (k, count) = (self.pick([1, 3, 5, 7]), self.0.random_range(2..=6));
        let (k, count) = if kind == Paillier { (1, 1) } else { (k, count) };
        Query { analyst: self.pick(["bob", "bob", "guest"]), kind, k, count }
    }

    fn strike(&mut self) -> Strike {
        let target = self.0.random_range(0..840);
        let fault = self.pick([
            Fault::KillDaemon(target),
            Fault::KillDaemon(target),
            Fault::FreezeDaemon(target),
            Fault::KillClient(target),
            Fault::FreezeClient(target),
            Fault::CutConnections(target),
            Fault::CutConnections(target),
            Fault::HoldConnections(target),
            Fault::FailStorage,
            Fault::LoseStorageReplies,
            Fault::DelayStorage,
            Fault::FillStorage,
        ]);
        let [pause, brief] =
            [30, 700].map(|most| Duration::from_millis(self.0.random_range(0..most)));
        let lasts = if self.0.random_ratio(1, 60) { LONG } else { brief };
        Strike { fault, after: (self.0.random_range(1..16), pause), lasts }
    }

    fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    fn some<T>(
        &mut self,
        count: std::ops::RangeInclusive<u32>,
        draw: impl Fn(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.0.random_range(count)).map(|_| draw(self)).collect()
    }
}
