//! Sealed rows are a cache: made once, made again when they must be, and gone with their table.

use std::fs;
use std::path::PathBuf;

use ppknn_wire::FaultKind::{Denied, Unavailable};
use ppknn_wire::{Cloud, pb};
use prost::Message;

use crate::harness::{Daemon, Deployment, Table, frame, next_message, stored};

/// Too many for digits.
const ROWS: usize = 6000;
const FLAGS: &str = "--dataset t --protocol shares";

fn sealed_table() -> (Deployment, Table) {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, ROWS));
    deployment.upload(&table, FLAGS).ok();
    deployment.await_sealing();
    (deployment, table)
}

fn blocks(daemon: &Daemon) -> Vec<PathBuf> {
    let folder = daemon.data().join("sealed");
    stored::files(&folder).iter().map(|path| folder.join(path)).collect()
}

/// How many spans C1 seals while it answers a batch.
#[track_caller]
fn sealed_by_a_query(deployment: &Deployment, table: &Table) -> u64 {
    let before = deployment.c1.metric("sealings_total");
    deployment.check(table, "");
    deployment.c1.metric("sealings_total") - before
}

#[test]
fn a_commit_is_sealed_once_an_append_alone_and_a_delete_leaves_no_block() {
    let (mut deployment, mut table) = sealed_table();
    let first = fs::read(&blocks(&deployment.c1)[0]).unwrap();
    assert_eq!(sealed_by_a_query(&deployment, &table), 0);
    for seed in 2..12 {
        let more = Table::synthetic(seed, 10);
        deployment.upload(&more, "--dataset t --append").ok();
        deployment.await_sealing();
        table = table.followed_by(&more);
    }
    assert_eq!(deployment.c2.metric("sealings_total"), 11);
    // The upload, eight appends as one, and two more.
    assert_eq!([&deployment.c1, &deployment.c2].map(|each| blocks(each).len()), [4, 4]);
    assert!(blocks(&deployment.c1).iter().any(|path| fs::read(path).unwrap() == first));

    deployment.daemons().into_iter().for_each(Daemon::restart);
    assert_eq!(sealed_by_a_query(&deployment, &table), 0);
    deployment.alice("delete t").ok();
    assert!(blocks(&deployment.c2).is_empty());
    deployment.await_collection();
    assert!(blocks(&deployment.c1).is_empty());
}

#[test]
fn a_missing_damaged_or_stale_block_in_either_store_is_sealed_again() {
    let (mut deployment, table) = sealed_table();
    for cloud in [Cloud::C1, Cloud::C2] {
        let path = blocks(deployment.daemon(cloud)).remove(0);
        let stale = fs::read(&path).unwrap();
        let mut flipped = stale.clone();
        flipped[stale.len() / 2] ^= 1;
        for content in [None, Some(&flipped[..]), Some(&stale[..99]), Some(&stale)] {
            content
                .map_or_else(|| fs::remove_file(&path), |bytes| fs::write(&path, bytes))
                .unwrap();
            deployment.daemon(cloud).restart();
            assert_eq!(sealed_by_a_query(&deployment, &table), 1);
            assert_eq!(sealed_by_a_query(&deployment, &table), 0);
        }
    }
}

#[test]
fn a_kill_of_either_cloud_while_it_seals_costs_only_the_sealing() {
    for cloud in [Cloud::C1, Cloud::C2] {
        let (mut deployment, table) = (Deployment::start(), Table::synthetic(1, ROWS));
        let relay = deployment.intercept();
        relay.hold_midway(|| deployment.upload(&table, FLAGS)).ok();
        deployment.daemon(cloud).kill();
        relay.cut();
        deployment.daemon(cloud).start();
        deployment.check(&table, "");
        deployment.await_sealing();
        deployment.daemons().into_iter().for_each(Daemon::restart);
        assert_eq!(sealed_by_a_query(&deployment, &table), 0);
    }
}

#[test]
fn a_query_that_comes_first_waits_for_the_sealing_and_does_not_repeat_it() {
    let (mut deployment, table) = (Deployment::start(), Table::synthetic(1, ROWS));
    let relay = deployment.intercept();
    deployment.upload(&Table::synthetic(2, 9), "--dataset t").ok();
    relay.hold_midway(|| deployment.upload(&table, &format!("{FLAGS} --replace"))).ok();
    let bob = deployment.begin_asking("bob", 3, "");
    relay.release();
    assert_eq!(bob.finish().ok(), table.answers(3));
    assert_eq!(deployment.c2.metric("sealings_total"), 1);
}

#[test]
fn replicas_that_race_all_answer_and_then_agree() {
    let (mut deployment, table) = sealed_table();
    for daemon in deployment.daemons() {
        fs::remove_dir_all(daemon.data().join("sealed")).unwrap();
        daemon.restart();
    }
    let (mut c1, mut c2) = (deployment.c1.replica(), deployment.c2.replica());
    c1.set_text("c2", c2.address());
    [&mut c2, &mut c1].into_iter().for_each(Daemon::start);
    deployment.ppknn("enroll . second --role analyst").ok();
    deployment.alice("grant t second").ok();
    deployment.route("second", c1.address(), c2.address());
    for _ in 0..2 {
        let asking =
            ["bob", "second", "bob", "second"].map(|name| deployment.begin_asking(name, 3, ""));
        asking.into_iter().for_each(|each| assert_eq!(each.finish().ok(), table.answers(3)));
    }
    // Each store keeps its last write, and those two may not belong together.
    deployment.daemons().into_iter().for_each(Daemon::restart);
    assert!(sealed_by_a_query(&deployment, &table) <= 1);
    c1.restart();
    assert_eq!(deployment.begin_asking("second", 3, "").finish().ok(), table.answers(3));
    assert_eq!(c1.metric("sealings_total"), 0);
}

fn sealing_request(deployment: &Deployment) -> Vec<u8> {
    let (table, sealings) =
        (Some(deployment.version("t")), Some(pb::Sealings { names: vec![vec![]] }));
    pb::Opening { table, spans: vec![1], sealings, ..deployment.opening(None) }.encode_to_vec()
}

#[test]
fn format_2_is_sealed_only_under_a_ticket_which_shows_in_the_stats() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, ROWS));
    deployment.upload_in(2, (&table, FLAGS), |_| ()).ok();
    deployment
        .stream("Seal", &[&sealing_request(&deployment)])
        .fails(Denied, "only under a ticket");
    for is_first in [true, false] {
        assert_eq!(deployment.ask(3, "--stats stats.json").ok(), table.answers(3));
        let stats = deployment.json("stats.json");
        let sealing =
            stats["stages"].as_array().unwrap().iter().find(|stage| stage["name"] == "sealing");
        assert_eq!(
            sealing.is_some_and(|stage| stage["cloud_bytes"].as_u64() > Some(100_000)),
            is_first
        );
    }
}

#[test]
fn c1_cannot_make_c2_seal_the_same_rows_without_end() {
    let deployment = Deployment::start();
    deployment.upload(&Table::synthetic(1, 40), FLAGS).ok();
    let (opening, none) = (sealing_request(&deployment), pb::Sealings { names: vec![vec![]] });
    let seal = || {
        let mut call = deployment.stream("Seal", &[&opening]);
        call.send(&frame(none.encode_to_vec(), false));
        (0..3).try_for_each(|_| next_message(&mut call).map(drop))
    };
    assert_eq!((0..100).take_while(|_| seal().is_ok()).count(), 32);
    assert_eq!(seal().unwrap_err().kind, Unavailable);
}
