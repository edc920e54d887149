//! What an operator relies on: health, metrics, the audit trail and backups.

use std::fs;

use crate::harness::{Daemon, Deployment, Table, stored, wait_for, wait_until};

fn is_healthy(deployment: &Deployment, daemon: &Daemon) -> bool {
    deployment.ppknn(&format!("health --config {}", daemon.config().display())).status.success()
}

#[test]
fn health_follows_the_storage_and_the_process() {
    let mut deployment = Deployment::start();
    for daemon in [&deployment.c1, &deployment.c2] {
        let away = daemon.folder.join("away");
        for (from, to, is_well) in [(&daemon.data(), &away, false), (&away, &daemon.data(), true)] {
            fs::rename(from, to).unwrap();
            daemon.await_metric("ready", is_well.into());
            wait_until("health to follow", || is_healthy(&deployment, daemon) == is_well);
        }
    }
    deployment.ppknn("doctor").ok();
    deployment.c2.stop();
    assert!(!is_healthy(&deployment, &deployment.c2));
    assert_eq!(deployment.ppknn("doctor").status.code(), Some(4));
    wait_until("C1 to miss C2", || deployment.c1.log().contains("not healthy: C2"));
}

#[test]
fn each_upload_grant_query_and_refusal_leaves_an_audit_line_at_any_log_level() {
    let (mut deployment, table) = (Deployment::prepare(), Table::synthetic(1, 40));
    for daemon in deployment.daemons() {
        daemon.set_text("log.level", "error,ppknn_daemon::serve=info");
        daemon.start();
    }
    deployment.upload(&table, "--dataset t").ok();
    deployment.alice("grant t second --budget 7").ok();
    deployment.check(&table, "");
    deployment.alice("revoke t bob").ok();
    deployment.ask(1, "--dataset t").fails(3, "may not query");
    deployment.alice("delete t").ok();

    let Deployment { c1, c2, .. } = &deployment;
    for (daemon, action, outcome, caller, details) in [
        (c1, "upload", "ok", "alice", "rows=40"),
        (c2, "store_key", "ok", "alice", "grant=bob"),
        (c2, "change_policy", "ok", "alice", "grant=second budget=7"),
        (c2, "issue_ticket", "ok", "bob", "k=5 queries=20"),
        (c1, "query", "ok", "bob", "k=5 queries=20"),
        (c2, "shares", "ok", "c1", "analyst=bob"),
        (c2, "change_policy", "ok", "alice", "revoke=bob"),
        (c1, "describe", "denied", "bob", "may not query"),
        (c1, "delete", "ok", "alice", "version="),
    ] {
        let line = wait_for(&format!("the line of {action}"), || {
            daemon
                .audit(action, outcome)
                .into_iter()
                .find(|line| line.to_string().contains(details))
        });
        assert!(line["caller"] == caller && line["dataset"] == "t", "{line}");
    }
}

#[test]
fn metrics_count_calls_and_name_no_dataset_and_no_person() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 10));
    deployment.upload(&table, "--dataset payroll").ok();
    (0..2).for_each(|_| deployment.check(&table, ""));
    let Deployment { c1, c2, .. } = &deployment;
    c1.await_metric(r#"calls_total{action="upload",outcome="ok"}"#, 1);
    c1.await_metric(r#"call_seconds_count{action="query"}"#, 2);
    c2.await_metric(r#"calls_total{action="shares",outcome="ok"}"#, 2);
    c1.await_metric("connections", 0);
    let _open = deployment.peer("bob", c1);
    c1.await_metric("connections", 1);
    for page in [c1.metrics(), c2.metrics()] {
        assert!(!["payroll", "alice", "bob"].iter().any(|name| page.contains(name)), "{page}");
    }
}

#[test]
fn a_backup_of_both_clouds_restores_a_deleted_dataset_and_of_one_does_not() {
    let (mut deployment, table) = Deployment::with_table();
    for daemon in deployment.daemons() {
        stored::copy(&daemon.data(), &daemon.folder.join("backup"));
    }
    deployment.alice("delete t").ok();
    for daemon in deployment.daemons() {
        daemon.stop();
        fs::remove_dir_all(daemon.data()).unwrap();
    }
    let restore = |daemon: &Daemon| stored::copy(&daemon.folder.join("backup"), &daemon.data());
    restore(&deployment.c1);
    deployment.daemons().into_iter().for_each(Daemon::start);
    deployment.ask(1, "--dataset t").fails(2, "no dataset");
    deployment.c2.stop();
    restore(&deployment.c2);
    deployment.c2.start();
    deployment.check(&table, "");
}

#[test]
fn a_daemon_refuses_the_other_cloud_s_store_and_a_port_in_use() {
    let mut deployment = Deployment::start();
    deployment.c2.launch().finish().fails(2, "cannot listen");
    deployment.c1.stop();
    deployment.c1.set_text("storage.location", "../c2/data");
    deployment.c1.launch().finish().fails(2, "other cloud");
}
