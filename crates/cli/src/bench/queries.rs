//! Timed queries. Each run is a new `bob-cli`, from its start to its exit.

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use ppknn_wire::{Fault, Role};

use super::daemon::{self, Daemon};
use super::report::{CpuSeconds, Pools, Run, Series};
use super::scratch::Scratch;
use super::workload::{Case, Workload};
use super::{Bench, failed, host, median, say};

const POOL_POLL: Duration = Duration::from_millis(250);
const POOL_SETTLED: Duration = Duration::from_secs(2);
const POOL_STALLED: Duration = Duration::from_secs(60);

pub(super) struct Bob<'a> {
    bench: &'a Bench,
    scratch: &'a Scratch,
    cases: &'a [Case],
    daemons: [&'a Daemon<'a>; 2],
}

impl<'a> Bob<'a> {
    pub(super) fn new(
        bench: &'a Bench,
        scratch: &'a Scratch,
        workload: &'a Workload,
        c1: &'a Daemon,
        c2: &'a Daemon,
    ) -> Result<Self, Fault> {
        daemon::direct_client(scratch, Role::Analyst, c1, c2)?;
        Ok(Self { bench, scratch, cases: &workload.cases, daemons: [c1, c2] })
    }

    /// One series for each case of the workload.
    pub(super) fn ask_all(&self) -> Result<Vec<Series>, Fault> {
        if self.bench.pool_mib > 0 {
            say("Asking with k = 1, since a daemon fills a pool only for a key that it has used");
            self.classify(&self.cases[0], 1)?;
        }
        self.cases.iter().map(|case| self.series(case)).collect()
    }

    fn series(&self, case: &Case) -> Result<Series, Fault> {
        let (k, queries, count) = (case.k, case.answers.len(), self.bench.runs);
        let mut runs = Vec::new();
        for number in 1..=count {
            let run = self.run(case)?;
            say(&format!(
                "k = {k}, batch of {queries}, run {number} of {count}: {:.3} s",
                run.seconds
            ));
            runs.push(run);
        }
        let all_seconds = runs.iter().map(|run| run.seconds).collect();
        if runs.len() > 1 {
            runs.remove(0);
        }
        Ok(Series { k, queries, all_seconds, median: median(runs, |run| run.seconds) })
    }

    fn run(&self, case: &Case) -> Result<Run, Fault> {
        let filled = (self.bench.pool_mib > 0).then(|| self.fill_pools()).transpose()?;
        let (before, started) = (self.cpu_seconds(), Instant::now());
        let output = self.classify(case, case.k)?;
        let (seconds, after) = (started.elapsed().as_secs_f64(), self.cpu_seconds());
        let pools = match filled {
            Some(pools) => Some(Pools { pieces_after: self.pool_pieces()?, ..pools }),
            None => None,
        };

        case.check(&output)?;
        let stats =
            fs::read(self.scratch.path().join("stats.json")).map_err(failed("read stats"))?;
        let spent = |party: usize| Some(((after[party]? - before[party]?) * 100.0).round() / 100.0);
        Ok(Run {
            seconds,
            cpu_seconds: CpuSeconds { c1: spent(0), c2: spent(1), bob: spent(2) },
            pools,
            traffic: serde_json::from_slice(&stats).map_err(failed("read stats"))?,
        })
    }

    fn classify(&self, case: &Case, k: u32) -> Result<String, Fault> {
        let bob = self.scratch.spawn("bob-cli", |command| {
            if self.bench.neighbours {
                command.arg("neighbours");
            } else {
                command.args(["classify", "--weights", &self.bench.weights.weights.to_string()]);
            }
            command.arg(&case.queries);
            command.args(["--dataset", super::DATASET, "--format", "json", "-k", &k.to_string()]);
            command.args(["--protocol", &self.bench.protocol.to_string()]);
            command.arg("--config").arg(daemon::config_of(self.scratch, Role::Analyst));
            command.arg("--stats").arg(self.scratch.path().join("stats.json"));
        })?;
        bob.output().ok_or_else(|| Fault::internal(format!("bob-cli failed: {}", bob.log().trim())))
    }

    fn cpu_seconds(&self) -> [Option<f64>; 3] {
        let [c1, c2] = self.daemons.map(Daemon::cpu_seconds);
        [c1, c2, host::children_cpu_seconds()]
    }

    fn pool_pieces(&self) -> Result<[u64; 2], Fault> {
        Ok([self.daemons[0].pool_pieces()?, self.daemons[1].pool_pieces()?])
    }

    fn fill_pools(&self) -> Result<Pools, Fault> {
        say("Waiting for the pools to fill");
        let started = Instant::now();
        let (mut pieces, mut grown) = (self.pool_pieces()?, started);
        // On a busy machine a pool may pause, but only full pools are likely to pause at one size.
        while grown.elapsed() < POOL_SETTLED || pieces[0] != pieces[1] || pieces[0] == 0 {
            if grown.elapsed() > POOL_STALLED {
                return Err(Fault::busy("the pools stopped filling; run this on an idle machine"));
            }
            sleep(POOL_POLL);
            let now = self.pool_pieces()?;
            if now != pieces {
                (pieces, grown) = (now, Instant::now());
            }
        }
        let fill_seconds = (grown - started).as_secs_f64();
        Ok(Pools { fill_seconds, pieces_before: pieces, pieces_after: pieces })
    }
}
