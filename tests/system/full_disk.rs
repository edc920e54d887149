//! A change that finds no room says so, and loses nothing.

use std::fs;
use std::process::Command;

use crate::harness::{Deployment, Table};

/// In a namespace of the daemon's own, so that the mount ends with it.
const SMALL_DISK: [&str; 6] = [
    "unshare",
    "--mount",
    "--map-root-user",
    "sh",
    "-c",
    "mkdir -p data && mount -t tmpfs -o size=512k tmpfs data && exec \"$0\" \"$@\"",
];
const SMALL_FILES: [&str; 3] = ["sh", "-c", "trap '' XFSZ; ulimit -f 256; exec \"$0\" \"$@\""];

/// Both daemons under `launcher`, with a table as the dataset `t`.
fn start_under(launcher: &[&str]) -> (Deployment, Table) {
    let (mut deployment, table) = (Deployment::prepare(), Table::synthetic(1, 40));
    for daemon in deployment.daemons() {
        daemon.launcher = launcher.iter().map(ToString::to_string).collect();
        daemon.set("limits.collect_secs", 1);
        daemon.start();
    }
    deployment.upload(&table, "--dataset t").ok();
    (deployment, table)
}

fn may_mount() -> bool {
    let folder = tempfile::tempdir().unwrap();
    let trial = Command::new("env").args(SMALL_DISK).arg("true").current_dir(&folder).output();
    trial.unwrap().status.success()
}

#[test]
fn a_table_that_does_not_fit_leaves_the_old_one_and_frees_its_room() {
    let (deployment, table) = start_under(if may_mount() { &SMALL_DISK } else { &SMALL_FILES });
    let large = Table::synthetic(2, 1000);
    let replace = deployment.begin_upload(&large, "--dataset t --replace");
    deployment.upload(&large, "--dataset t --append").fails(4, "C1's storage is full");
    replace.finish().fails(4, "C1's storage is full");
    deployment.check(&table, "");

    let smaller = Table::synthetic(3, 100);
    deployment.upload(&smaller, "--dataset t --replace").ok();
    deployment.check(&smaller, "");
}

#[test]
fn a_cloud_with_no_free_block_still_answers_and_recovers_without_a_restart() {
    if !may_mount() {
        return eprintln!("skipped: this user may not mount a tmpfs");
    }
    let (deployment, table) = start_under(&SMALL_DISK);
    let next = Table::synthetic(2, 40);
    for daemon in [&deployment.c1, &deployment.c2] {
        let filler = daemon.proc().join("cwd/data/filler");
        let full = fs::write(&filler, vec![1; 1 << 20]).unwrap_err();
        assert_eq!(full.kind(), std::io::ErrorKind::StorageFull);
        let words = format!("{}'s storage is full", daemon.cloud);
        deployment.upload(&next, "--dataset t --replace").fails(4, &words);
        deployment.check(&table, "");
        fs::remove_file(filler).unwrap();
    }
    deployment.upload(&next, "--dataset t --replace").ok();
    deployment.check(&next, "");
}
