//! Many analysts at once: right answers or "busy", in bounded memory.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::harness::{Deployment, Table, wait_until};

const ANALYSTS: usize = 32;
const QUERIES: usize = 10;
/// How far a daemon's peak may rise in the second half.
const DRIFT_MIB: u64 = 32;

/// Stops the analysts, even if the test fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

#[test]
fn every_answer_during_replaces_is_right_for_one_version_and_memory_levels_off() {
    let seconds = env::var("PPKNN_TEST_SOAK_SECS").map_or(16, |text| text.parse().unwrap());
    let mut deployment =
        Deployment::with_limits(&[("running_queries", 4), ("waiting_queries", 12)]);
    for daemon in deployment.daemons() {
        daemon.keep_no_free_memory();
        daemon.restart();
    }
    let tables = [1, 2].map(|seed| Table::synthetic(seed, 300).renamed(&format!("v{seed}-")));
    let expected = tables.each_ref().map(|table| table.answers(QUERIES));
    let upload = |version: usize| {
        deployment.upload(&tables[version], "--dataset t --replace --protocol shares").ok();
    };
    upload(0);
    let analysts: Vec<String> = (0..ANALYSTS).map(|number| format!("analyst-{number}")).collect();
    for name in &analysts {
        deployment.ppknn(&format!("enroll . {name} --role analyst")).ok();
        deployment.alice(&format!("grant t {name}")).ok();
    }

    // A link grows when it turns silent, so all four do that before memory is first measured.
    let warming: Vec<_> = (0..12).map(|_| deployment.begin_asking("bob", 80, "")).collect();
    for bob in warming {
        assert_eq!(bob.finish().ok(), tables[0].answers(80));
    }

    let (stop, busy) = (AtomicBool::new(false), AtomicUsize::new(0));
    let answered = [AtomicUsize::new(0), AtomicUsize::new(0)];
    let keep_asking = |name: &str| {
        let _stop = Stop(&stop);
        while !stop.load(SeqCst) {
            let outcome = deployment.begin_asking(name, QUERIES, "").finish();
            if outcome.status.success() {
                let version = expected.iter().position(|labels| *labels == outcome.stdout);
                answered[version.expect(&outcome.stdout)].fetch_add(1, SeqCst);
            } else {
                outcome.fails(4, "busy");
                busy.fetch_add(1, SeqCst);
            }
        }
    };
    let half = || {
        let end = Instant::now() + Duration::from_secs(seconds) / 2;
        while Instant::now() < end && !stop.load(SeqCst) {
            for version in [1, 0] {
                let goal = answered[version].load(SeqCst) + ANALYSTS;
                upload(version);
                wait_until("answers", || {
                    answered[version].load(SeqCst) >= goal || stop.load(SeqCst)
                });
            }
        }
        [&deployment.c1, &deployment.c2].map(|daemon| daemon.peak_mib())
    };
    let (early, late) = thread::scope(|scope| {
        let _stop = Stop(&stop);
        for name in &analysts {
            scope.spawn(|| keep_asking(name));
        }
        (half(), half())
    });
    eprintln!("answered {answered:?}, busy {busy:?}, peak MiB {early:?} and then {late:?}");
    assert!(late[0] <= early[0] + DRIFT_MIB && late[1] <= early[1] + DRIFT_MIB);
    deployment.await_collection();
}

#[test]
fn past_the_queue_the_answer_is_busy_and_the_queue_is_served() {
    let (mut deployment, table) = Deployment::with_table();
    deployment.upload(&Table::synthetic(2, 1500), "--dataset large").ok();
    deployment.c1.set("limits.running_queries", 1);
    deployment.c1.set("limits.waiting_queries", 1);
    deployment.c1.set("limits.stall_secs", 600);
    deployment.c1.restart();
    let endless = deployment.begin_asking("bob", 1, "--dataset large --protocol paillier -k 1500");
    deployment.c1.await_metric("running_batches", 1);
    let waiting = deployment.begin_asking("bob", 3, "--dataset t");
    deployment.c1.await_metric("waiting_batches", 1);
    deployment.ask(1, "--dataset t").fails(4, "busy");
    drop(endless);
    assert_eq!(waiting.finish().ok(), table.answers(3));
}
