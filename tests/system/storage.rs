//! Real stores: their outages, conflicts, settings, prices and spellings.

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, iter, os};

use ppknn_wire::pb;

use crate::harness::{Daemon, Deployment, Mishap, S3, Table, tool, wait_until};

#[test]
fn an_outage_of_fifteen_seconds_costs_no_call() {
    let (s3, table) = (S3::in_memory(), Table::synthetic(1, 20));
    let deployment = Deployment::on(&s3);
    let (mut since, mut turns) = (None, [503, 500, 429].map(Mishap::Refused).into_iter().cycle());
    s3.set_rule(move |line| {
        let is_hit = line.starts_with("PUT") && line.contains("/keys/");
        let is_on =
            is_hit && since.get_or_insert_with(Instant::now).elapsed() < Duration::from_secs(15);
        is_on.then(|| turns.next().unwrap())
    });
    deployment.upload(&table, "--dataset t").ok();
    assert!(deployment.c2.audit("store_key", "unavailable").is_empty());
    deployment.check(&table, "");
}

#[test]
fn a_write_whose_connection_breaks_is_tried_again() {
    let (s3, table, mut seen) = (S3::in_memory(), Table::synthetic(1, 20), HashSet::new());
    let deployment = Deployment::on(&s3);
    s3.set_rule(move |line| {
        (line.starts_with("PUT") && seen.insert(line.to_owned())).then_some(Mishap::HungUp)
    });
    deployment.upload(&table, "--dataset t --budget 25").ok();
    assert!(deployment.c1.audit("upload", "unavailable").is_empty());
    deployment.check(&table, "");
    deployment.ask(6, "").fails(3, "5 left");
}

#[test]
fn a_bucket_that_has_come_to_ignore_conditions_is_refused_at_the_next_start() {
    let s3 = S3::in_memory();
    let mut deployment = Deployment::on(&s3);
    for daemon in deployment.daemons() {
        daemon.stop();
        s3.set_rule(|_| Some(Mishap::Unconditional));
        daemon.launch().finish().fails(2, "ignores conditional writes");
        s3.set_rule(|_| None);
        daemon.start();
    }
}

#[test]
fn a_write_that_meets_another_is_tried_again() {
    let (s3, table, mut seen) = (S3::in_memory(), Table::synthetic(1, 20), HashSet::new());
    s3.set_rule(move |line| {
        let is_write = line.starts_with("PUT") || line.starts_with("POST");
        (is_write && seen.insert(line.to_owned())).then_some(Mishap::Refused(409))
    });
    let deployment = Deployment::on(&s3);
    deployment.upload(&table, "--dataset t --budget 20").ok();
    deployment.check(&table, "");
    deployment.ask(1, "").fails(3, "0 left");
    assert!(!deployment.alice("delete t").stderr.contains("not destroyed"));
    assert_eq!(s3.count(&deployment.c2, "keys"), 0);
}

#[test]
fn keys_go_to_the_configured_endpoint_whatever_the_environment_says() {
    let (configured, other, mut deployment) =
        (S3::in_memory(), S3::in_memory(), Deployment::prepare());
    configured.attach(&mut deployment.c2);
    deployment.c2.launcher = ["AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"]
        .map(|name| format!("{name}=http://{}", other.address))
        .into();
    deployment.daemons().into_iter().for_each(|daemon| daemon.start());
    deployment.upload(&Table::synthetic(1, 20), "--dataset t").ok();
    assert_eq!((configured.count(&deployment.c2, "keys"), other.requests()), (1, 0));
}

#[test]
fn a_query_costs_c2_few_listings_and_a_revocation_elsewhere_holds_at_once() {
    let (s3, table) = (S3::in_memory(), Table::synthetic(1, 20));
    let mut deployment = Deployment::on(&s3);
    deployment.upload(&table, "--dataset t").ok();
    deployment.c2.restart();
    let mut elsewhere = deployment.c2.replica();
    elsewhere.start();
    deployment.route("alice", deployment.c1.address(), elsewhere.address());
    let listings = |flags| {
        let before = s3.requests_with("/bucket-c2?");
        deployment.check(&table, flags);
        s3.requests_with("/bucket-c2?") - before
    };
    assert_eq!([listings(""), listings(""), listings("--dataset t")], [2, 1, 0]);
    deployment.alice("grant t bob --budget 100").ok();
    assert_eq!([listings(""), listings("--dataset t")], [2, 1]);
    deployment.alice("revoke t bob").ok();
    deployment.ask(1, "--dataset t").fails(3, "may not query");
}

#[test]
fn destroying_a_key_is_synced_before_it_is_acknowledged() {
    let can_trace = Command::new("strace").arg("true").output().ok();
    if tool(can_trace.filter(|trial| trial.status.success()), "install strace").is_none() {
        return;
    }
    let (mut deployment, _) = Deployment::with_table();
    let tracer = "strace -D -f -qq -y -o trace -e trace=unlink,unlinkat,fsync";
    deployment.c2.launcher = tracer.split(' ').map(String::from).collect();
    deployment.c2.restart();
    deployment.alice("delete t").ok();
    let trace = fs::read_to_string(deployment.path("c2/trace")).unwrap();
    let mut calls = trace.lines().skip_while(|call| !call.contains("/keys/t/"));
    // The key's folders went with it, or are about to.
    let is_above =
        |call: &str| ["/data>", "/keys>", "/keys/t>"].iter().any(|end| call.contains(end));
    assert!(calls.any(|call| call.contains("fsync") && is_above(call)), "{trace}");
}

#[test]
fn a_second_spelling_on_a_disk_that_ignores_case_is_refused_and_harms_nothing() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    deployment.upload(&table, "--dataset Claims").ok();
    deployment.upload(&table, "--dataset CLAIMS").ok();
    deployment.alice("delete CLAIMS").ok();
    // A link gives a folder a second name that no listing of folders shows, as such a disk does.
    let [c1, c2] = [deployment.c1.data(), deployment.c2.data()];
    let link = |folder: PathBuf| os::unix::fs::symlink("Claims", folder.join("claims")).unwrap();
    [c1.join("datasets"), c2.join("access"), c2.join("keys")].into_iter().for_each(link);

    let other = Table::synthetic(2, 20);
    deployment.upload(&other, "--dataset claims --replace").fails(2, "ignores case");
    deployment.ask(1, "--dataset claims").fails(2, "no dataset");
    deployment.alice("delete claims").fails(2, "no dataset");
    let key = pb::VersionRef { dataset: "claims".into(), ..deployment.version("Claims") };
    deployment.peer("alice", &deployment.c2).call::<()>("DestroyKey", &key).unwrap();
    deployment.check(&table, "--dataset Claims");
}

#[test]
fn a_retried_write_that_brings_back_an_old_revision_undoes_no_revocation() {
    let s3 = S3::in_memory();
    let deployment = Deployment::on(&s3);
    deployment.upload(&Table::synthetic(1, 20), "--dataset t").ok();
    let [mut slow, mut other] = [(); 2].map(|()| deployment.c2.replica());
    [&mut slow, &mut other].into_iter().for_each(Daemon::start);

    // The third revision lands unacknowledged, and its retries fail until it has been removed.
    let mut fates = [Mishap::ReplyLost].into_iter().chain(iter::repeat(Mishap::Refused(503)));
    s3.set_rule(move |line| {
        let is_third = line.starts_with("PUT") && line.contains("/access/t/00000000000000000003");
        is_third.then(|| fates.next().unwrap())
    });
    deployment.route("alice", deployment.c1.address(), slow.address());
    let _alice = deployment.spawn("alice-cli", "alice", "policy t --allow-votes");
    wait_until("the write", || s3.count(&deployment.c2, "access") == 3);
    let named = pb::CheckGrantRequest { dataset: "t".into(), analyst: "bob".into() };
    let may_ask = || deployment.peer("c1", &deployment.c2).call::<()>("CheckGrant", &named).is_ok();
    assert!(may_ask());
    for min_k in 2..14 {
        let change = pb::PolicyChange {
            min_k: Some(min_k),
            revoke: vec!["bob".into()],
            ..Default::default()
        };
        let request = pb::ChangePolicyRequest { dataset: "t".into(), change: Some(change) };
        deployment.peer("alice", &other).call::<()>("ChangePolicy", &request).unwrap();
    }
    // Nor does the writer get to tidy up.
    s3.set_rule(|line| line.starts_with("POST").then_some(Mishap::Refused(503)));
    wait_until("the old revision", || s3.count(&deployment.c2, "access") == 9);
    assert!(!may_ask());
}
