//! Replicas that share an S3 store, behind a balancer.

use std::fs;
use std::process::Command;
use std::time::Duration;

use crate::harness::{
    Daemon, Deployment, Mishap, Port, Process, S3, Table, stored, tool, wait_until,
};

fn on_s3() -> Option<(S3, Deployment)> {
    let s3 = S3::start()?;
    let deployment = Deployment::on(&s3);
    Some((s3, deployment))
}

/// A second C1 and C2, which work with each other.
fn second_pair(deployment: &Deployment) -> [Daemon; 2] {
    let mut pair = [deployment.c1.replica(), deployment.c2.replica()];
    let c2 = pair[1].address();
    pair[0].set_text("c2", c2);
    pair.iter_mut().rev().for_each(Daemon::start);
    pair
}

/// Waits until only one version, with both forms and its tags, is in the buckets.
fn await_one_version(s3: &S3, deployment: &Deployment) {
    let counts = || (s3.count(&deployment.c1, "tables"), s3.count(&deployment.c2, "keys"));
    wait_until("the leftovers to go", || counts() == (4, 1));
}

/// HAProxy in turn over each list of daemons, with no stickiness and no health checks.
fn balancer(deployment: &Deployment, fronts: &[Port; 2], backs: [[&Daemon; 2]; 2]) -> Process {
    let mut text = "defaults\n mode tcp\n balance roundrobin\n retries 2\n option redispatch 1\n \
                    timeout connect 5s\n timeout client 5m\n timeout server 5m\n"
        .to_owned();
    for (front, daemons) in fronts.iter().zip(backs) {
        text += &format!("listen {}\n bind {}\n", daemons[0].cloud, front.address());
        for (number, daemon) in daemons.iter().enumerate() {
            text += &format!(" server replica{number} {}\n", daemon.address());
        }
    }
    let config = deployment.path("haproxy.cfg");
    fs::write(&config, format!("global\n maxconn 200\n{text}")).unwrap();
    let process = Process::spawn(Command::new("haproxy").args(["-db", "-f"]).arg(config));
    fronts.iter().for_each(Port::await_server);
    process
}

#[test]
fn a_batch_survives_the_death_of_one_replica_of_each_cloud() {
    let haproxy = Command::new("haproxy").arg("-v").output().ok();
    let Some((_s3, mut deployment)) = tool(haproxy, "install HAProxy").and_then(|_| on_s3()) else {
        return;
    };
    let table = Table::synthetic(1, 40);
    deployment.upload(&table, "--dataset t --budget 9000").ok();
    let fronts = [Port::reserve(), Port::reserve()];
    deployment.route_c1(fronts[1].address());
    let [mut c1, mut c2] = [deployment.c1.replica(), deployment.c2.replica()];
    [&mut c2, &mut c1].into_iter().for_each(Daemon::start);
    let _haproxy = balancer(&deployment, &fronts, [[&deployment.c1, &c1], [&deployment.c2, &c2]]);
    deployment.route("bob", fronts[0].address(), fronts[1].address());
    deployment.check(&table, "--protocol paillier");

    const COUNT: usize = 8000;
    let mut bob = deployment.begin_asking("bob", COUNT, "");
    let is_working = |daemon: &Daemon| daemon.metric("running_batches") > 0;
    for victim in deployment.daemons() {
        wait_until("a batch on the replica", || is_working(victim) || !bob.is_running());
        victim.kill();
    }
    assert!(bob.stdout().lines().count() < COUNT, "the kills came too late");
    assert_eq!(bob.finish().ok(), table.answers(COUNT));
    deployment.ask(1000, "").fails(3, "998 left");
}

#[test]
fn a_change_through_one_replica_holds_at_once_on_the_other() {
    let Some((s3, deployment)) = on_s3() else { return };
    let [c1, c2] = second_pair(&deployment);
    deployment.route("bob", c1.address(), c2.address());
    let [old, new] = [1, 2].map(|seed| Table::synthetic(seed, 20).renamed(&format!("v{seed}-")));
    for table in [&old, &new] {
        deployment.upload(table, "--dataset t --replace").ok();
        deployment.check(table, "");
    }
    deployment.alice("grant t bob --budget 3").ok();
    deployment.ask(2, "").ok();
    deployment.route("bob", deployment.c1.address(), deployment.c2.address());
    deployment.ask(2, "").fails(3, "1 left");
    deployment.alice("revoke t bob").ok();
    deployment.route("bob", c1.address(), c2.address());
    deployment.ask(1, "--dataset t").fails(3, "may not query");
    await_one_version(&s3, &deployment);
}

#[test]
fn replicas_that_race_to_commit_leave_one_whole_version() {
    let Some((s3, deployment)) = on_s3() else { return };
    let [c1, c2] = second_pair(&deployment);
    stored::copy(&deployment.path("alice"), &deployment.path("elsewhere"));
    deployment.route("elsewhere", c1.address(), c2.address());
    // Slow writes make both replicas go for the same revision.
    let slow = Mishap::Delayed(Duration::from_millis(300));
    s3.set_rule(move |line| {
        (line.starts_with("PUT") && line.contains("/datasets/")).then_some(slow)
    });

    let tables = [1, 2].map(|seed| Table::synthetic(seed, 20).renamed(&format!("v{seed}-")));
    for (flag, winners) in [("", 1), ("--replace", 2)] {
        let flags = format!("--dataset t {flag}");
        let racing = [
            deployment.begin_upload(&tables[0], &flags),
            deployment.begin_upload(&tables[1], &format!("{flags} --config elsewhere")),
        ];
        let outcomes = racing.map(Process::finish);
        let won: Vec<usize> = (0..2).filter(|&side| outcomes[side].status.success()).collect();
        assert_eq!(won.len(), winners, "{outcomes:#?}");
        let answers = deployment.ask(20, "");
        assert!(won.iter().any(|&side| tables[side].answers(20) == answers.ok()));
        await_one_version(&s3, &deployment);
    }
}

#[test]
fn a_listing_of_several_pages_is_read_whole() {
    let Some((s3, deployment)) = on_s3() else { return };
    let table = Table::synthetic(1, 7);
    for number in 0..6 {
        deployment.upload(&table, &format!("--dataset set-{number}")).ok();
    }
    assert_eq!(deployment.bob("list").ok().matches("set-").count(), 6);
    let pages = s3.requests_with("continuation-token");
    assert!(pages > 0);

    // The revision that counts is the last of its listing.
    for k in 2..=7 {
        deployment.alice(&format!("policy set-0 --min-k {k}")).ok();
    }
    deployment.ask(1, "--dataset set-0 -k 6").fails(3, "below 7");
    assert!(s3.requests_with("continuation-token") > pages);
}

#[test]
fn storage_that_stumbles_is_retried_and_nothing_is_done_twice() {
    let Some((s3, deployment)) = on_s3() else { return };
    // Every write that takes effect is reported as failed, and each read fails now and then.
    let (mut seen, mut turns) = (std::collections::HashSet::new(), 0..);
    s3.set_rule(move |line| match turns.next().unwrap() % 7 {
        _ if line.starts_with("PUT") => seen.insert(line.to_owned()).then_some(Mishap::ReplyLost),
        0 => Some(Mishap::Refused(503)),
        1 => Some(Mishap::Delayed(Duration::from_millis(200))),
        _ => None,
    });
    let (table, more) = (Table::synthetic(1, 20), Table::synthetic(2, 20));
    deployment.upload(&table, "--dataset t --budget 25").ok();
    deployment.upload(&more, "--dataset t --append").ok();
    deployment.check(&table.followed_by(&more), "");
    deployment.ask(6, "").fails(3, "5 left");
}

#[test]
fn storage_that_fails_or_hangs_gives_a_clear_error_and_loses_nothing() {
    let Some((s3, deployment)) = on_s3() else { return };
    let (table, next) = (Table::synthetic(1, 20), Table::synthetic(2, 20));
    deployment.upload(&table, "--dataset t").ok();
    s3.set_rule(|line| match line.split_once(' ') {
        Some(("PUT", path)) if path.contains("/tables/") => Some(Mishap::Refused(503)),
        Some(("GET", path)) if path.contains("/shares-") => Some(Mishap::Delayed(Duration::MAX)),
        _ => None,
    });
    let bob = deployment.begin_asking("bob", 1, "");
    deployment.upload(&next, "--dataset t --replace").fails(4, "C1's storage failed");
    bob.finish().fails(4, "C1's storage did not answer in time");

    s3.set_rule(|_| None);
    deployment.check(&table, "");
    await_one_version(&s3, &deployment);
}
