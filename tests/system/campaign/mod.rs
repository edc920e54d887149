//! A seeded campaign of faults against replicas, checked against a model of what was acknowledged.
//! `scripts/test-faults.sh` runs it.

mod commands;
mod judge;
mod model;
mod plan;
mod world;

use std::collections::BTreeMap;
use std::env;
use std::fmt::Debug;

use commands::{begin_change, begin_query};
use judge::{Played, is_in_doubt};
use model::State;
use plan::{Change, Dataset, Dice, Round};
use world::World;

use crate::harness::{Outcome, Process};

/// So that the allocator has seen every kind of work before memory is first measured.
const CALM_ROUNDS: usize = 12;
/// A replica keeps the tables and keys that another has deleted, until they have been idle a while.
const MEMORY_SLACK_MIB: u64 = 32;

struct Campaign {
    world: World,
    /// What each dataset may be.
    states: [Vec<State>; 2],
    faults: u64,
    /// How often each thing happened.
    tally: BTreeMap<String, u64>,
}

#[test]
#[ignore = "takes minutes; scripts/test-faults.sh runs it"]
fn faults_cost_no_right_answer_no_acknowledged_change_and_no_rule() {
    let setting = |name| env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let seed = setting("PPKNN_TEST_SEED").unwrap_or(1);
    let wanted = setting("PPKNN_TEST_FAULTS").unwrap_or(1000);
    let (world, mut dice) = (World::start(), Dice::new(seed));
    let mut campaign = Campaign {
        world,
        states: Dataset::ALL.map(|_| vec![State::default()]),
        faults: 0,
        tally: BTreeMap::new(),
    };

    let mut at_start = [0; 2];
    for number in 1.. {
        let mut round = dice.round();
        if number <= CALM_ROUNDS {
            round.strikes.clear();
        }
        if let Err(why) = campaign.play(round) {
            panic!("round {number} of seed {seed}: {why}");
        }
        if number == CALM_ROUNDS {
            at_start = campaign.clear();
        } else if number > CALM_ROUNDS && campaign.faults >= wanted {
            println!("seed {seed}: {} faults in {number} rounds", campaign.faults);
            break;
        }
    }
    campaign.tally.iter().for_each(|(what, count)| println!("{count:6} {what}"));
    let at_end = campaign.clear();
    println!("C1 and C2 took {at_start:?} MiB before the faults, and {at_end:?} after");
    assert!(at_end.iter().zip(at_start).all(|(&end, start)| end <= start + MEMORY_SLACK_MIB));
}

impl Campaign {
    fn play(&mut self, round: Round) -> Result<(), String> {
        let Round { dataset, first, mut changes, queries, strikes } = round;
        let before = self.states[dataset as usize].clone();
        if before[0].parts.is_empty() {
            // A delete that a fault cut short may have left the rules in force, as its warning says.
            begin_change(&self.world.deployment, dataset, Change::Delete)
                .finish()
                .fails(2, "no dataset");
            changes = vec![Change::Upload(first)];
        }
        let deployment = &self.world.deployment;
        let mut clients: Vec<_> =
            changes.iter().map(|&each| begin_change(deployment, dataset, each)).collect();
        clients.extend(queries.iter().map(|&each| begin_query(deployment, dataset, each)));
        let struck = self.world.disturb(&strikes, &mut clients);

        let outcomes: Vec<_> = clients.into_iter().map(Process::finish).collect();
        if outcomes.iter().any(is_in_doubt) {
            self.world.await_stragglers();
        }
        let mut outcomes = outcomes.into_iter();
        let changes: Vec<_> = changes.into_iter().zip(&mut outcomes).collect();
        let queries: Vec<_> = queries.into_iter().zip(outcomes).collect();
        self.faults += struck.len() as u64;
        struck.iter().for_each(|fault| self.count("fault", fault, None));
        changes.iter().for_each(|(change, end)| self.count("change", change, Some(end)));
        queries.iter().for_each(|(query, end)| self.count("query", &query.kind, Some(end)));

        let (deployment, was_disturbed) = (&self.world.deployment, !struck.is_empty());
        let played = Played {
            deployment,
            dataset,
            before: &before,
            changes: &changes,
            queries: &queries,
            was_disturbed,
        };
        self.states[dataset as usize] = played.judge().map_err(|why| {
            format!("{why}\nfrom {before:?}\nunder {struck:?}\n{changes:#?}\n{queries:#?}")
        })?;
        Ok(())
    }

    /// Deletes the datasets, and returns the memory at rest.
    fn clear(&mut self) -> [u64; 2] {
        for (dataset, state) in Dataset::ALL.into_iter().zip(&mut self.states) {
            if !std::mem::replace(state, vec![State::default()])[0].parts.is_empty() {
                begin_change(&self.world.deployment, dataset, Change::Delete).finish().ok();
            }
        }
        self.world.await_rest()
    }

    fn count(&mut self, group: &str, what: &impl Debug, outcome: Option<&Outcome>) {
        let end = match outcome {
            None => "",
            Some(outcome) if outcome.status.success() => ", done",
            Some(outcome) if is_in_doubt(outcome) => ", in doubt",
            Some(_) => ", refused",
        };
        let name = format!("{what:?}");
        *self
            .tally
            .entry(format!("{group} {}{end}", name.split('(').next().unwrap()))
            .or_default() += 1;
    }
}
