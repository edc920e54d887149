//! A party that goes away in mid-query: an error or a correct retry, and never a hang.

use std::time::{Duration, Instant};

use rustix::process::Signal;

use crate::harness::{Deployment, Process, Relay, Table, wait_until};

/// The operator's manual promises a minute; the rest is for a loaded machine.
const PROMISED: Duration = Duration::from_secs(60 + 30);

/// A query whose traffic between the clouds is held in mid-course.
struct Held {
    bob: Process,
    expected: String,
    relay: Relay,
    deployment: Deployment,
    table: Table,
}

impl Held {
    fn start(protocol: &str) -> Self {
        let mut deployment = Deployment::with_limits(&[("shutdown_secs", 600)]);
        let table = Table::synthetic(1, 40);
        deployment.upload(&table, "--dataset t --budget 100").ok();
        let relay = deployment.intercept();
        let count = if protocol == "shares" { 60 } else { 1 };
        let flags = format!("--protocol {protocol}");
        let bob = relay.hold_midway(|| deployment.begin_asking("bob", count, &flags));
        deployment.c1.await_metric("running_batches", 1);
        deployment.c2.await_metric("running_batches", 1);
        Self { bob, expected: table.answers(count), relay, deployment, table }
    }
}

#[test]
fn a_killed_daemon_that_comes_back_gives_a_correct_retry_paid_for_once() {
    for (protocol, victim, left) in [("shares", 0, 40), ("paillier", 0, 99), ("shares", 1, 40)] {
        let Held { bob, expected, relay, mut deployment, .. } = Held::start(protocol);
        let daemon = &mut deployment.daemons()[victim];
        daemon.kill();
        daemon.start();
        relay.release();
        assert_eq!(bob.finish().ok(), expected);
        deployment.ask(100, "").fails(3, &format!("{left} left"));
    }
}

/// Bob gets an error in time, C1 frees the query's slot, and after `mend` all works again.
fn assert_gives_up(held: Held, mend: impl FnOnce(&mut Deployment)) {
    let (Held { bob, relay, mut deployment, table, .. }, since) = (held, Instant::now());
    bob.finish().fails(4, "C2");
    assert!(since.elapsed() < PROMISED, "{:?}", since.elapsed());
    deployment.c1.await_metric("running_batches", 0);
    mend(&mut deployment);
    relay.release();
    deployment.check(&table, "");
    deployment.c2.await_metric("running_batches", 0);
}

#[test]
fn a_killed_c2_gives_an_error() {
    let mut held = Held::start("shares");
    held.deployment.c2.kill();
    held.relay.release();
    assert_gives_up(held, |deployment| deployment.c2.start());
}

#[test]
fn a_paused_c2_gives_an_error() {
    let mut held = Held::start("shares");
    held.deployment.c2.signal(Signal::STOP);
    held.relay.release();
    assert_gives_up(held, |deployment| deployment.c2.signal(Signal::CONT));
}

#[test]
fn a_cut_between_the_clouds_gives_an_error_and_frees_both() {
    let held = Held::start("paillier");
    assert_gives_up(held, |deployment| deployment.c2.await_metric("running_batches", 0));
}

#[test]
fn ctrl_c_stops_the_work_on_both_clouds() {
    let deployment = Deployment::start();
    deployment.upload(&Table::synthetic(1, 1500), "").ok();
    // Left alone, this would take far longer than the test waits.
    let mut bob = deployment.begin_asking("bob", 1, "--protocol paillier -k 1500");
    let daemons = [&deployment.c1, &deployment.c2];
    wait_until("the query to be under way", || deployment.c2.metric("cloud_bytes_total") > 100_000);
    assert_eq!(daemons.map(|daemon| daemon.metric("running_batches")), [1, 1]);
    bob.signal(Signal::INT);
    let outcome = bob.finish();
    assert!(!outcome.status.success() && outcome.stdout.is_empty(), "{outcome:?}");
    daemons.iter().for_each(|daemon| daemon.await_metric("running_batches", 0));
    wait_until("an audit line", || deployment.c1.audit("query", "cancelled").len() == 1);
}

#[test]
fn sigterm_lets_a_running_query_finish() {
    for (protocol, victim) in [("shares", 0), ("paillier", 0), ("shares", 1)] {
        let Held { bob, expected, relay, mut deployment, .. } = Held::start(protocol);
        let daemon = &mut deployment.daemons()[victim];
        daemon.signal(Signal::TERM);
        wait_until("the daemon to drain", || daemon.log().contains("stopping"));
        relay.release();
        assert_eq!(bob.finish().ok(), expected);
        let stopped = daemon.finish();
        assert!(stopped.status.success() && !stopped.stderr.contains("cancelling"), "{stopped:?}");
    }
}

#[test]
fn sigterm_cancels_what_outlasts_its_time() {
    let (mut deployment, table) = Deployment::with_table();
    deployment.c1.set("limits.shutdown_secs", 1);
    let relay = deployment.intercept();
    let bob = relay.hold_midway(|| deployment.begin_asking("bob", 60, ""));
    assert!(deployment.c1.stop().contains("cancelling"));
    relay.release();
    deployment.c1.start();
    assert_eq!(bob.finish().ok(), table.answers(60));
}

#[test]
fn a_query_that_outlasts_the_operator_s_limit_is_stopped() {
    let deployment = Deployment::with_limits(&[("query_secs", 1)]);
    deployment.upload(&Table::synthetic(1, 500), "").ok();
    deployment.ask(1, "--protocol paillier -k 500").fails(2, "query_secs");
    deployment.c1.await_metric("running_batches", 0);
    deployment.c2.await_metric("running_batches", 0);
}
