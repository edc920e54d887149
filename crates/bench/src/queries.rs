//! Timed queries. Each run is a new `bob-cli`, from its start to its exit.

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use ppknn_setup::cannot;
use ppknn_setup::loopback::Loopback;
use ppknn_wire::{Fault, Role};

use crate::median::median;
use crate::plan::{DATASET, Plan, Terminal};
use crate::report::{CpuSeconds, Pools, Run, Series};
use crate::workload::Case;
use crate::{host, metrics};

const POOL_POLL: Duration = Duration::from_millis(250);
const POOL_SETTLED: Duration = Duration::from_secs(2);
const POOL_STALLED: Duration = Duration::from_secs(60);

pub(crate) struct Bob<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) clouds: &'a Loopback,
    pub(crate) terminal: &'a dyn Terminal,
}

impl Bob<'_> {
    /// One series for each case of the workload.
    pub(crate) fn ask_all(&self, cases: &[Case]) -> Result<Vec<Series>, Fault> {
        if self.plan.pool_mib > 0 {
            self.terminal.say(
                "Asking with k = 1, since a daemon fills a pool only for a key that it has used",
            );
            self.classify(&cases[0], 1)?;
        }
        cases.iter().map(|case| self.series(case)).collect()
    }

    fn series(&self, case: &Case) -> Result<Series, Fault> {
        let (k, queries, count) = (case.k, case.count, self.plan.runs);
        let mut runs = Vec::new();
        for number in 1..=count {
            let run = self.run(case)?;
            self.terminal.say(&format!(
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
        let filled = (self.plan.pool_mib > 0).then(|| self.fill_pools()).transpose()?;
        let (before, started) = (self.cpu_seconds(), Instant::now());
        let output = self.classify(case, case.k)?;
        let (seconds, after) = (started.elapsed().as_secs_f64(), self.cpu_seconds());
        let pools = match filled {
            Some(pools) => Some(Pools { pieces_after: self.pool_pieces()?, ..pools }),
            None => None,
        };

        case.check(&output)?;
        let stats = fs::read(self.clouds.scratch().path().join("stats.json"))
            .map_err(cannot("read stats"))?;
        let spent = |party: usize| Some(((after[party]? - before[party]?) * 100.0).round() / 100.0);
        Ok(Run {
            seconds,
            cpu_seconds: CpuSeconds { c1: spent(0), c2: spent(1), bob: spent(2) },
            pools,
            traffic: serde_json::from_slice(&stats).map_err(cannot("read stats"))?,
        })
    }

    fn classify(&self, case: &Case, k: u32) -> Result<String, Fault> {
        let bob = self.clouds.scratch().spawn("bob-cli", |command| {
            if self.plan.neighbours {
                command.arg("neighbours");
            } else {
                command.args(["classify", "--weights", &self.plan.weights.to_string()]);
            }
            command.arg(&case.queries);
            command.args(["--dataset", DATASET, "--format", "json", "-k", &k.to_string()]);
            command.args(["--protocol", &self.plan.protocol.to_string()]);
            command.arg("--config").arg(self.clouds.config(Role::Analyst));
            command.arg("--stats").arg(self.clouds.scratch().path().join("stats.json"));
        })?;
        bob.output().ok_or_else(|| Fault::internal(format!("bob-cli failed: {}", bob.log().trim())))
    }

    fn cpu_seconds(&self) -> [Option<f64>; 3] {
        let [c1, c2] = self.clouds.daemons().map(|daemon| host::cpu_seconds(daemon.process.id()));
        [c1, c2, host::children_cpu_seconds()]
    }

    fn pool_pieces(&self) -> Result<[u64; 2], Fault> {
        let [c1, c2] = self.clouds.daemons().map(metrics::pool_pieces);
        Ok([c1?, c2?])
    }

    fn fill_pools(&self) -> Result<Pools, Fault> {
        self.terminal.say("Waiting for the pools to fill");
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
