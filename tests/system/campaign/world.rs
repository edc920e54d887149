//! Two replicas of each cloud behind balancers, their store, and the faults that strike them.

use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::Signal;

use super::plan::{Fault, Strike};
use crate::harness::{Daemon, Deployment, Mishap, Process, Relay, S3, wait_until};

pub(super) struct World {
    /// Its two daemons are never killed, so that a leak has time to show.
    pub(super) deployment: Deployment,
    pub(super) mortals: [Daemon; 2],
    /// From the clients to each cloud, from C1 to C2, and among C1's replicas.
    relays: [Relay; 4],
    pub(super) s3: S3,
}

impl World {
    pub(super) fn start() -> Self {
        let (s3, mut deployment) = (S3::in_memory(), Deployment::prepare());
        let mut mortals = [deployment.c1.replica(), deployment.c2.replica()];
        let [c1s, c2s] = [(&deployment.c1, 0), (&deployment.c2, 1)]
            .map(|(lasting, at)| vec![lasting.address(), mortals[at].address()]);
        let relays = [c1s.clone(), c2s.clone(), c2s, c1s].map(Relay::across);
        for c1 in [&mut deployment.c1, &mut mortals[0]] {
            c1.set_text("c2", relays[2].address());
            c1.set_text("replicas", relays[3].address());
        }
        for daemon in deployment.daemons().into_iter().chain(&mut mortals) {
            s3.attach(daemon);
            daemon.keep_no_free_memory();
            for (limit, value) in [("shard_rows", 100), ("collect_secs", 2), ("upload_secs", 40)] {
                daemon.set(&format!("limits.{limit}"), value);
            }
            daemon.start();
        }
        for analyst in ["guest", "auditor"] {
            deployment.ppknn(&format!("enroll . {analyst} --role analyst")).ok();
        }
        for party in ["alice", "bob", "guest", "auditor"] {
            deployment.route(party, relays[0].address(), relays[1].address());
        }
        deployment.configure("alice", "analysts", vec!["bob", "auditor"]);
        Self { deployment, mortals, relays, s3 }
    }

    pub(super) fn daemons(&self) -> [&Daemon; 4] {
        [&self.deployment.c1, &self.mortals[0], &self.deployment.c2, &self.mortals[1]]
    }

    /// Strikes while any client runs, and mends all when none does. Returns the faults that struck.
    pub(super) fn disturb(&mut self, strikes: &[Strike], clients: &mut [Process]) -> Vec<Fault> {
        let (mut struck, mut open) = (Vec::new(), Vec::<(Instant, Fault)>::new());
        let (mut strikes, mut requests) = (strikes.iter().peekable(), self.s3.requests());
        let started = Instant::now();
        while clients.iter_mut().any(Process::is_running) {
            assert!(started.elapsed() < Duration::from_secs(300), "a client hangs");
            sleep(Duration::from_millis(1));
            for (_, fault) in open.extract_if(.., |(due, _)| *due < Instant::now()) {
                self.mend(fault, clients);
            }
            if let Some(next) =
                strikes.next_if(|next| self.s3.requests() >= requests + next.after.0)
            {
                sleep(next.after.1);
                requests = self.s3.requests();
                if let Some(fault) = self.strike(next.fault, clients) {
                    struck.push(fault);
                    open.push((Instant::now() + next.lasts, fault));
                }
            }
        }
        open.into_iter().for_each(|(_, fault)| self.mend(fault, clients));
        struck
    }

    /// Returns the fault as it struck, if it found a target.
    fn strike(&mut self, mut fault: Fault, clients: &mut [Process]) -> Option<Fault> {
        let running: Vec<_> = (0..clients.len()).filter(|&at| clients[at].is_running()).collect();
        running.first()?;
        if let Fault::KillClient(at) | Fault::FreezeClient(at) = &mut fault {
            *at = running[*at % running.len()];
        }
        let mut turns = (0..).map(|turn: u64| turn % 3);
        match fault {
            Fault::KillDaemon(at) => {
                let daemon = Some(&mut self.mortals[at % 2]).filter(|daemon| daemon.is_up())?;
                assert_sound(daemon);
                daemon.kill();
            }
            Fault::FreezeDaemon(at) => self.daemon(at)?.signal(Signal::STOP),
            Fault::KillClient(at) => clients[at].signal(Signal::KILL),
            Fault::FreezeClient(at) => clients[at].signal(Signal::STOP),
            Fault::CutConnections(at) => self.relays[at % 4].cut(),
            Fault::HoldConnections(at) => self.relays[at % 4].hold(),
            Fault::FailStorage => self.s3.set_rule(|_| Some(Mishap::Refused(503))),
            Fault::LoseStorageReplies => self.s3.set_rule(move |line| {
                let mishaps = [Mishap::ReplyLost, Mishap::HungUp, Mishap::Refused(409)];
                (!line.starts_with("GET")).then(|| mishaps[turns.next().unwrap() as usize])
            }),
            Fault::DelayStorage => self.s3.set_rule(move |_| {
                Some(Mishap::Delayed(Duration::from_millis(400 * turns.next().unwrap())))
            }),
            Fault::FillStorage => {
                self.s3.set_rule(|line| line.starts_with("PUT").then_some(Mishap::Refused(507)));
            }
        }
        Some(fault)
    }

    fn mend(&mut self, fault: Fault, clients: &mut [Process]) {
        match fault {
            Fault::KillDaemon(at) => {
                // A daemon does not start without its store.
                self.s3.set_rule(|_| None);
                self.mortals[at % 2].start();
            }
            Fault::FreezeDaemon(at) => {
                self.daemon(at).into_iter().for_each(|up| up.signal(Signal::CONT))
            }
            Fault::FreezeClient(at) => clients[at].signal(Signal::CONT),
            Fault::HoldConnections(at) => self.relays[at % 4].release(),
            Fault::KillClient(_) | Fault::CutConnections(_) => {}
            _ => self.s3.set_rule(|_| None),
        }
    }

    fn daemon(&mut self, at: usize) -> Option<&mut Daemon> {
        let mut all = self.deployment.daemons().into_iter().chain(&mut self.mortals);
        all.nth(at % 4).filter(|daemon| daemon.is_up())
    }

    /// Waits for the work of clients that gave up: longer than a daemon pauses between two writes.
    pub(super) fn await_stragglers(&self) {
        let (mut writes, mut since) = (0, Instant::now());
        wait_until("the writes to end", || {
            if std::mem::replace(&mut writes, self.s3.requests_with("PUT")) != writes {
                since = Instant::now();
            }
            since.elapsed() > Duration::from_millis(2300)
        });
    }

    /// With no dataset left, waits until all is as at the start. Returns the memory, in MiB, of
    /// the daemons that are never killed.
    pub(super) fn await_rest(&self) -> [u64; 2] {
        let Deployment { c1, c2, .. } = &self.deployment;
        wait_until("the garbage to go", || {
            self.s3.count(c1, "tables") + self.s3.count(c2, "keys") == 0
        });
        let gauge = |name| self.daemons().map(|daemon| daemon.metric(name));
        wait_until("every batch to end", || {
            [gauge("running_batches"), gauge("waiting_batches")] == [[0; 4]; 2]
        });
        wait_until("each link to have both its ends", || {
            let links = gauge("links");
            links[0] + links[1] == links[2] + links[3]
        });
        // Idle links last five minutes, or until C1's credentials change.
        self.deployment.ppknn("renew . c1").ok();
        wait_until("the links to close", || gauge("links") == [0; 4]);
        // Each C1 keeps a few connections to C2 warm, and nobody keeps one to C1.
        wait_until(
            "the connections to close",
            || matches!(gauge("connections"), [0, 0, first, second] if first + second <= 4),
        );
        self.daemons().into_iter().for_each(assert_sound);
        [c1, c2].map(Daemon::resident_mib)
    }
}

fn assert_sound(daemon: &Daemon) {
    let log = daemon.log();
    let alarms = [r#""outcome":"corrupt""#, r#""outcome":"internal""#, "panicked"];
    let alarm = log.lines().find(|line| alarms.iter().any(|alarm| line.contains(alarm)));
    assert_eq!(alarm, None, "in the log of {}", daemon.cloud);
}
