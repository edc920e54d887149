//! Links outlive a batch, but never one that went wrong.

use std::fs;

use rustix::process::Signal;

use crate::harness::{Deployment, Process, Relay, Table, wait_until};

/// Enough for a link to turn silent, and to be held in mid-batch.
const QUERIES: usize = 60;

struct Linked {
    deployment: Deployment,
    relay: Relay,
    table: Table,
}

impl Linked {
    /// Daemons with one warm link between them.
    fn start() -> Self {
        let (mut deployment, table) = (Deployment::start(), Table::synthetic(1, 1000));
        deployment.upload(&table, "--dataset t --protocol shares").ok();
        let relay = deployment.intercept();
        let this = Self { deployment, relay, table };
        this.ask();
        this.await_links(1, 1);
        this
    }

    /// Checks one batch, and returns its bytes between the clouds.
    #[track_caller]
    fn ask(&self) -> u64 {
        let outcome = self.deployment.ask(QUERIES, "--stats stats.json");
        assert_eq!(outcome.ok(), self.table.answers(QUERIES));
        self.deployment.json("stats.json")["cloud_bytes"].as_u64().unwrap()
    }

    fn held_batch(&self) -> Process {
        let bob = self.relay.hold_midway(|| self.deployment.begin_asking("bob", QUERIES, ""));
        self.deployment.c2.await_metric("running_batches", 1);
        bob
    }

    #[track_caller]
    fn await_links(&self, open: u64, ever: u64) {
        for daemon in [&self.deployment.c1, &self.deployment.c2] {
            daemon.await_metric("links", open);
            assert_eq!(daemon.metric("links_opened_total"), ever);
        }
    }
}

#[test]
fn a_link_serves_later_batches_whose_bytes_are_those_on_the_wire() {
    let linked = Linked::start();
    let before = linked.relay.bytes();
    let counted = linked.ask() + linked.ask();
    let on_the_wire = linked.relay.bytes() - before;
    println!("{counted} bytes counted, {on_the_wire} on the wire");
    assert!(counted <= on_the_wire && 100 * on_the_wire <= 102 * counted);
    linked.await_links(1, 1);
    wait_until("a line for each", || linked.deployment.c2.audit("shares", "ok").len() == 3);
}

#[test]
fn a_warm_link_still_checks_the_budget() {
    let linked = Linked::start();
    linked.deployment.alice(&format!("grant t bob --budget {}", QUERIES + 1)).ok();
    linked.ask();
    linked.deployment.ask(2, "").fails(3, "1 left");
    linked.await_links(1, 1);
}

#[test]
fn a_link_that_is_cut_in_mid_batch_is_replaced() {
    let linked = Linked::start();
    let bob = linked.held_batch();
    linked.relay.cut();
    assert_eq!(bob.finish().ok(), linked.table.answers(QUERIES));
    linked.ask();
    linked.await_links(1, 2);
}

#[test]
fn a_link_whose_batch_is_cancelled_is_closed() {
    let linked = Linked::start();
    let mut bob = linked.held_batch();
    bob.signal(Signal::INT);
    assert!(bob.finish().stdout.is_empty());
    linked.deployment.c1.await_metric("running_batches", 0);
    linked.relay.release();
    linked.await_links(0, 1);
    linked.ask();
    linked.await_links(1, 2);
}

#[test]
fn a_link_whose_peer_is_revoked_in_mid_batch_is_closed() {
    for (revoked, by) in [("c1", "c2"), ("c2", "c1")] {
        let linked = Linked::start();
        let deployment = &linked.deployment;
        let daemon = if by == "c1" { &deployment.c1 } else { &deployment.c2 };
        let lists =
            ["c1", "c2", "alice", "bob"].map(|party| deployment.path(party).join("crl.pem"));
        let reloads = || daemon.log().matches("reloaded").count();

        let bob = linked.held_batch();
        deployment.ppknn(&format!("revoke . {revoked}")).ok();
        wait_until("the list to be read", || reloads() == 1);
        linked.relay.release();
        let outcome = bob.finish();
        // C2 keeps its share from a revoked C1. C1 only ends the link, with what it has.
        if revoked == "c1" {
            outcome.fails(3, "revoked");
        }
        linked.await_links(0, 1);

        lists.iter().for_each(|list| fs::remove_file(list).unwrap());
        wait_until("a batch to pass", || deployment.ask(1, "").status.success());
        linked.ask();
    }
}

#[test]
fn an_idle_link_does_not_hold_up_a_stop_and_is_replaced_after_it() {
    let mut linked = Linked::start();
    assert!(!linked.deployment.c2.stop().contains("cancelling"));
    linked.deployment.c2.start();
    linked.ask();
    assert_eq!(linked.deployment.c1.audit("query", "unavailable").len(), 0);
}

#[test]
fn c1_plans_for_the_link_that_it_is_told_of() {
    // Rounds are bought only on distances so wide that radix selection would send more.
    let (mut deployment, mut table) = (Deployment::start(), Table::synthetic(1, 5000));
    for ((point, _), index) in table.rows.iter_mut().zip(0..) {
        point.iter_mut().for_each(|value| *value = 1000 * *value + index % 999);
    }
    deployment.upload(&table, "--dataset t --protocol shares").ok();
    let [distant, near] = ["distant", "near"].map(|class| {
        deployment.c1.set_text("link", class);
        deployment.c1.restart();
        for count in [10, 1] {
            assert_eq!(deployment.ask(count, "--stats stats.json").ok(), table.answers(count));
        }
        let stats = deployment.json("stats.json");
        assert_eq!(stats["link"], class);
        stats["rounds"].as_u64()
    });
    assert!(distant < near, "{distant:?} rounds against {near:?}");
}
