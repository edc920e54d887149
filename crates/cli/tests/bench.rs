//! `ppknn bench`, with the real programs on tiny tables.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

/// Its temporary folder goes in `folder`, where the tests can see what is left of it.
fn bench(folder: &Path, flags: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ppknn"));
    command.args(["bench", "--key-bits", "512"]).args(flags.split(' ')).env("TMPDIR", folder);
    command
}

fn assert_nothing_is_left(folder: &Path) {
    assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
    for process in fs::read_dir("/proc").into_iter().flatten().flatten() {
        let arguments = fs::read(process.path().join("cmdline")).unwrap_or_default();
        let arguments = String::from_utf8_lossy(&arguments);
        assert!(!arguments.contains(folder.to_str().unwrap()), "{arguments} still runs");
    }
}

fn report(flags: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let output = bench(folder.path(), flags).args(["--format", "json"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_nothing_is_left(folder.path());
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn every_k_and_batch_is_measured_on_both_links() {
    let report = report("--synthetic 40,3,4,3 -k 1,4 --batch 1,6 --runs 1 --rtt-ms 1 --mbit 8000");
    assert_eq!(report["table"]["rows"], 40);
    let points = report["points"].as_array().unwrap();
    let asked: Vec<_> = points.iter().map(|p| format!("{}x{}", p["k"], p["queries"])).collect();
    assert_eq!(asked, ["1x1", "4x1", "1x6", "4x6"]);
    for point in points {
        assert!(point["cloud_bytes"].as_u64() > Some(0) && point["rounds"].as_u64() > Some(0));
        assert!(point["shaped"]["sum_seconds"].as_f64() > point["seconds"].as_f64());
    }
}

#[test]
fn weighted_means_and_neighbours_are_checked_too() {
    let means =
        report("--synthetic 40,3,4,9 --task regression --weights distance --batch 3 --runs 1");
    assert_eq!(means["settings"]["task"], "regression");
    assert_eq!(means["settings"]["weights"], "distance");
    let lists = report("--synthetic 40,3,4,3 --neighbours --batch 3 --runs 1");
    assert_eq!(lists["settings"]["neighbours"], true);
}

#[test]
fn paillier_runs_on_portable_kernels_with_a_pool() {
    let report = report(
        "--synthetic 8,2,4,2 --scale none --protocol paillier --portable --pool-mib 1 --runs 1",
    );
    assert_eq!(report["machine"]["kernels"], "portable");
    let point = &report["points"][0];
    assert!(point["pools"]["pieces_before"][0].as_u64() > Some(0));
    assert!(point["stages"].as_array().unwrap().iter().any(|stage| stage["name"] == "neighbours"));
}

#[test]
fn bad_input_names_its_mend() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, mend) in [
        ("--synthetic 9,2,4", "four whole numbers"),
        ("--synthetic 9,0,4,2", "COLUMNS must be from 1"),
        ("--synthetic 30,2,4,2 -k 31", "lower -k"),
        ("--synthetic 30,2,4,2 --pool-mib 1", "--protocol paillier"),
        ("--synthetic 30,2,4,2 --neighbours --protocol paillier", "--protocol shares"),
        ("--synthetic 300,2,4,2 --weights distance -k 101", "at most 100"),
        ("absent.csv", "name the table"),
    ] {
        let output = bench(folder.path(), flags).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{flags}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(mend), "{flags}");
    }
    assert_nothing_is_left(folder.path());
}

#[test]
fn an_interrupt_ends_the_children_and_removes_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = bench(folder.path(), "--synthetic 40,3,4,3 --runs 60000");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains("run 1 of")));
    let pid = rustix::process::Pid::from_child(&child);
    rustix::process::kill_process(pid, rustix::process::Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_nothing_is_left(folder.path());
}
