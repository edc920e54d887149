//! A table in shards: the same answers, from any replica, paid for once.

use std::sync::{Arc, Mutex};

use ppknn_wire::pb;
use prost::Message;
use rustix::process::Signal;

use crate::harness::{Daemon, Deployment, Double, Table, wait_until};

const SHARDS: usize = 4;
const SHARD_ROWS: usize = 110;

/// Each append has a segment of its own, so each becomes a shard.
fn sharded(rules: &str) -> (Deployment, Table) {
    let deployment = Deployment::with_limits(&[("shard_rows", SHARD_ROWS as u32)]);
    let mut table = Table::synthetic(0, SHARD_ROWS);
    deployment.upload(&table, &format!("--dataset t --protocol shares {rules}")).ok();
    for seed in 1..SHARDS as u64 {
        let more = Table::synthetic(seed, SHARD_ROWS);
        deployment.upload(&more, "--dataset t --append").ok();
        table = table.followed_by(&more);
    }
    (deployment, table)
}

/// A second replica of C1, which the first lists as the only one.
fn helper(deployment: &mut Deployment) -> Daemon {
    let mut helper = deployment.c1.replica();
    helper.start();
    deployment.c1.set_text("replicas", helper.address());
    deployment.c1.restart();
    helper
}

fn shards_at_c2(deployment: &Deployment) -> usize {
    let steps = deployment.c2.audit("shares", "ok");
    steps.iter().filter(|line| line["details"].as_str().unwrap().contains("first_row")).count()
}

#[test]
fn every_answer_is_that_of_the_whole_table_and_a_larger_k_runs_unsplit() {
    let (deployment, table) = sharded("--allow-neighbours --allow-votes");
    let (rows, queries) =
        (deployment.file(&table.csv()), deployment.file(&Table::queries(6).csv()));
    let kinds = [
        ("classify -k 100", "-k 100"),
        ("classify --weights distance", "--weights distance"),
        ("neighbours -k 30", "--neighbours -k 30"),
    ];
    for (batches, (command, flags)) in (1..).zip(kinds) {
        let plain =
            deployment.ppknn(&format!("plain {rows} {queries} --keep-order --scale none {flags}"));
        assert_eq!(deployment.bob(&format!("{command} {queries}")).ok(), plain.ok());
        wait_until("each shard's line", || shards_at_c2(&deployment) == batches * SHARDS);
    }
    assert_eq!(deployment.ask(6, "-k 101").ok(), table.classify(&Table::queries(6), 101));
    assert_eq!(shards_at_c2(&deployment), kinds.len() * SHARDS);
}

#[test]
fn a_listed_replica_does_the_shards_and_caches_them_and_the_budget_pays_once() {
    let (mut deployment, table) = sharded("--budget 50");
    let helper = helper(&mut deployment);
    deployment.check(&table, "");
    assert_eq!(helper.metric(r#"calls_total{action="shard",outcome="ok"}"#), SHARDS as u64);
    assert!(helper.metric("cached_bytes") > 0 && deployment.c1.metric("cached_bytes") == 0);
    deployment.ask(31, "").fails(3, "30 left");
}

#[test]
fn the_budget_does_not_pay_for_shards_that_c2_has_no_room_for() {
    let (mut deployment, _) = sharded("--budget 50");
    deployment.c2.set("limits.query_memory_mib", 1);
    deployment.c2.restart();
    deployment.ask(20, "").fails(2, "raise query_memory_mib");
    deployment.ask(51, "").fails(3, "50 left");
}

#[test]
fn a_killed_or_frozen_replica_costs_a_retry_and_no_second_charge() {
    for signal in [Signal::KILL, Signal::STOP] {
        let (mut deployment, table) = sharded("--budget 100");
        let relay = deployment.intercept();
        let mut helper = helper(&mut deployment);
        let bob = relay.hold_midway(|| deployment.begin_asking("bob", 60, ""));
        wait_until("a shard to run", || helper.metric("running_batches") > 0);
        helper.signal(signal);
        relay.release();
        assert_eq!(bob.finish().ok(), table.answers(60));
        assert_eq!(deployment.c2.audit("redeem", "ok").len(), 1);
        deployment.ask(41, "").fails(3, "40 left");
    }
}

#[test]
fn a_cancelled_batch_stops_everywhere_and_a_revocation_stops_the_next_step() {
    let (mut deployment, _) = sharded("");
    let relay = deployment.intercept();
    let helper = helper(&mut deployment);
    let mut bob = relay.hold_midway(|| deployment.begin_asking("bob", 60, ""));
    wait_until("a shard to run", || helper.metric("running_batches") > 0);
    bob.signal(Signal::INT);
    helper.await_metric("running_batches", 0);
    relay.release();
    deployment.c2.await_metric("running_batches", 0);
    assert!(bob.finish().stdout.is_empty() && shards_at_c2(&deployment) < SHARDS);

    let bob = relay.hold_midway(|| deployment.begin_asking("bob", 60, ""));
    deployment.alice("revoke t bob").ok();
    relay.release();
    bob.finish().fails(3, "may not query");
}

/// Changes the list at some place of a merge, given all that passed before it.
type Change = fn(&mut pb::SealedList, &[pb::SealedList]);

#[test]
fn a_merge_takes_each_list_of_its_own_pass_once_and_leaves_no_rows_out() {
    let (mut deployment, table) = sharded("");
    let state = Arc::new(Mutex::new((Vec::<pb::SealedList>::new(), None::<Change>)));
    let shared = state.clone();
    let double = Double::start(&deployment, &deployment.c2, "c1", move |message| {
        let Ok(mut frame) = pb::Frame::decode(&message.bytes[..]) else { return };
        let list = pb::SealedList::decode(frame.data.clone()).ok();
        let Some(mut list) =
            list.filter(|list| list.rows == SHARD_ROWS as u64 && list.attempt == 1)
        else {
            return;
        };
        let (seen, change) = &mut *shared.lock().unwrap();
        let original = list.clone();
        if let Some(change) =
            change.filter(|_| list.first_row as usize == (SHARDS - 1) * SHARD_ROWS)
        {
            change(&mut list, seen);
            frame.data = list.encode_to_vec().into();
            message.bytes = frame.encode_to_vec();
        }
        seen.push(original);
    });
    deployment.route_c1(double.address);
    deployment.check(&table, "");

    let changes: [(Change, &str); 5] = [
        (|list, seen| *list = seen[SHARDS - 1].clone(), "not sealed by C2 for this pass"),
        (|list, seen| list.sealed.clone_from(&seen[seen.len() - 1].sealed), "these rows"),
        (|list, _| list.attempt += 1, "not sealed"),
        (|list, _| list.rows -= 1, "these rows"),
        // The same list twice, which also leaves the last rows out.
        (|list, seen| *list = seen[seen.len() - 1].clone(), "do not cover the table once"),
    ];
    for (change, refusal) in changes {
        state.lock().unwrap().1 = Some(change);
        deployment.ask(20, "").fails(3, refusal);
    }
}

#[test]
fn a_permit_serves_only_the_segments_that_were_pinned() {
    let (mut deployment, _) = sharded("");
    let double = Double::start(&deployment, &deployment.c2, "c1", |message| {
        let Ok(mut frame) = pb::Frame::decode(&message.bytes[..]) else { return };
        let opening = pb::Opening::decode(frame.data.clone()).ok();
        if let Some(mut opening) =
            opening.filter(|opening| opening.permit.is_some() && !opening.parts.is_empty())
        {
            opening.parts[0].first_segment += 1;
            frame.data = opening.encode_to_vec().into();
            message.bytes = frame.encode_to_vec();
        }
    });
    deployment.route_c1(double.address);
    deployment.ask(1, "").fails(3, "not one of this pass's");
}
