//! `kill -9` and races during a change leave one whole version, and nothing else.

use std::time::Duration;

use ppknn_wire::Cloud;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;

use crate::harness::{Deployment, Process, Table, stored};

const QUERIES: usize = 12;
const MOMENTS_PER_CHANGE: usize = 5;
/// What a crash leaves goes after twice this, so the tests wait that long at their end.
const UPLOAD_SECS: u32 = 12;

#[derive(Clone, Copy, Debug)]
enum Change {
    Upload,
    Replace,
    Append,
    Delete,
}

/// What a dataset answers, or `None` if there is no such dataset.
type State = Option<String>;

impl Change {
    /// About how many files it makes and removes, on both clouds, until it is done.
    fn steps(self) -> usize {
        match self {
            Self::Upload => 7,
            Self::Replace => 13,
            Self::Append => 4,
            Self::Delete => 7,
        }
    }

    fn begin(self, deployment: &Deployment, dataset: &str, rows: &Table) -> Process {
        let flag = match self {
            Self::Upload => "",
            Self::Replace => "--replace",
            Self::Append => "--append",
            Self::Delete => {
                return deployment.spawn("alice-cli", "alice", &format!("delete {dataset}"));
            }
        };
        deployment.begin_upload(rows, &format!("--dataset {dataset} {flag}"))
    }

    fn before_and_after(self, old: &Table, rows: &Table) -> [State; 2] {
        let states = match self {
            Self::Upload => [None, Some(rows.clone())],
            Self::Replace => [Some(old.clone()), Some(rows.clone())],
            Self::Append => [Some(old.clone()), Some(old.followed_by(rows))],
            Self::Delete => [Some(old.clone()), None],
        };
        states.map(|table| Some(table?.answers(QUERIES)))
    }
}

fn state(deployment: &Deployment, dataset: &str) -> State {
    let outcome = deployment.ask(QUERIES, &format!("--dataset {dataset}"));
    if outcome.status.success() {
        return Some(outcome.stdout);
    }
    outcome.fails(2, "no dataset");
    None
}

/// Starts a change, and returns once so many files have come or gone, or the client has exited.
/// Unlike a delay, that finds the same moment on a fast machine and on a loaded one.
fn run_until(deployment: &Deployment, steps: usize, begin: impl FnOnce() -> Process) -> Process {
    let stores = [deployment.c1.data(), deployment.c2.data()];
    let look = || &stored::files(&stores[0]) | &stored::files(&stores[1]);
    let (before, mut client) = (look(), begin());
    while (&look() ^ &before).len() < steps && client.is_running() {
        std::thread::sleep(Duration::from_micros(100));
    }
    client
}

/// Kills a daemon, or else the uploader, at seeded moments of each kind of change.
fn survives(victim: Option<Cloud>, seed: u64) {
    let mut deployment =
        Deployment::with_limits(&[("upload_secs", UPLOAD_SECS), ("collect_secs", 2)]);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (old, rows) = (Table::synthetic(1, 10), Table::synthetic(2, 30));
    let (mut allowed, mut interrupted) = (Vec::new(), 0);
    for change in [Change::Upload, Change::Replace, Change::Append, Change::Delete] {
        let [before, after] = change.before_and_after(&old, &rows);
        assert_ne!(before, after);
        for moment in 0..MOMENTS_PER_CHANGE {
            let dataset = format!("{change:?}-{moment}");
            if before.is_some() {
                deployment.upload(&old, &format!("--dataset {dataset}")).ok();
            }
            let share = (moment as f64 + random.random::<f64>()) / MOMENTS_PER_CHANGE as f64;
            let steps = 1 + (share * change.steps() as f64) as usize;
            let mut client =
                run_until(&deployment, steps, || change.begin(&deployment, &dataset, &rows));
            interrupted += usize::from(client.is_running());
            if let Some(cloud) = victim {
                deployment.daemon(cloud).kill();
                deployment.daemon(cloud).start();
            } else {
                client.signal(Signal::KILL);
            }
            let (outcome, now) = (client.finish(), state(&deployment, &dataset));
            eprintln!("{dataset} at step {steps}: {}, changed: {}", outcome.status, now == after);
            let is_whole = now == after || (now == before && !outcome.status.success());
            assert!(is_whole, "{dataset} at step {steps} answers {now:?} after {outcome:#?}");
            // A commit that was in flight may still land, but nothing may be undone.
            allowed.push((dataset, [now, after.clone()]));
        }
    }
    assert!(interrupted >= MOMENTS_PER_CHANGE, "only {interrupted} kills came in time");

    deployment.await_collection();
    for (dataset, states) in allowed {
        assert!(states.contains(&state(&deployment, &dataset)), "collection harmed {dataset}");
    }
}

#[test]
fn killing_c1_leaves_the_old_or_the_new_version() {
    survives(Some(Cloud::C1), 1);
}

#[test]
fn killing_c2_leaves_the_old_or_the_new_version() {
    survives(Some(Cloud::C2), 2);
}

#[test]
fn killing_the_uploader_leaves_the_old_or_the_new_version() {
    survives(None, 3);
}

/// Starts an upload of each table at once, and returns those that were acknowledged.
fn race<'a>(deployment: &Deployment, tables: &'a [Table], flags: &str) -> Vec<&'a Table> {
    let racing: Vec<_> = tables.iter().map(|table| deployment.begin_upload(table, flags)).collect();
    let outcomes = racing.into_iter().map(Process::finish).zip(tables);
    let won = outcomes.filter(|(outcome, _)| {
        outcome.status.success() || {
            outcome.fails(2, "exists already");
            false
        }
    });
    won.map(|(_, table)| table).collect()
}

#[test]
fn uploads_that_race_leave_one_whole_version() {
    let deployment = Deployment::start();
    let tables = [1, 2, 3].map(|seed| Table::synthetic(seed, 30).renamed(&format!("v{seed}-")));
    for dataset in ["a", "b", "c"] {
        let flags = format!("--dataset {dataset}");
        let winners = race(&deployment, &tables, &flags);
        assert_eq!(winners.len(), 1);
        deployment.check(winners[0], &flags);

        assert_eq!(race(&deployment, &tables, &format!("{flags} --replace")).len(), 3);
        let now = state(&deployment, dataset).unwrap();
        assert!(tables.iter().any(|table| table.answers(QUERIES) == now), "{now}");
    }
    deployment.await_collection();
}

#[test]
fn appends_that_race_both_land() {
    let (deployment, table) = Deployment::with_table();
    let more = [2, 3].map(|seed| Table::synthetic(seed, 30));
    assert_eq!(race(&deployment, &more, "--dataset t --append").len(), 2);
    let orders = [[0, 1], [1, 0]].map(|[a, b]| table.followed_by(&more[a]).followed_by(&more[b]));
    assert!(orders.map(|whole| Some(whole.answers(QUERIES))).contains(&state(&deployment, "t")));
}
