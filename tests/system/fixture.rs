//! Stores that an earlier release wrote must answer for ever.

use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Daemon, Deployment, QUICK_KEY, stored};

/// What is uploaded to make the fixtures of formats 2 and 3. Each dataset also takes an append.
const UPLOADS: [(&str, &str); 3] = [
    ("classes", "--ordinal cover=basic,plus,full --pad-classes 4 --allow-votes --max-k 4"),
    ("values", "--task regression --label age --budget 1000"),
    ("angles", "--metric cosine"),
];

/// Copies a fixture's inputs to a new deployment, whose certificates serve, since the stores know
/// the parties by name alone.
fn prepare(format: u8) -> (Deployment, PathBuf) {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures");
    let (mut deployment, fixture) =
        (Deployment::prepare(), fixtures.join(format!("format-{format}")));
    stored::copy(&fixture.join("input"), &deployment.path(""));
    deployment.c2.set_text("key_secret.file", "../key-secret.txt");
    (deployment, fixture)
}

/// A running deployment with a fixture's stores, and the answers that they must give.
fn open(format: u8) -> (Deployment, String) {
    let (mut deployment, fixture) = prepare(format);
    for daemon in deployment.daemons() {
        stored::copy(&fixture.join(daemon.cloud.role().name()), &daemon.data());
        daemon.start();
    }
    (deployment, fs::read_to_string(fixture.join("answers.txt")).unwrap())
}

fn votes(deployment: &Deployment, dataset: &str, protocol: &str) -> String {
    let line =
        format!("classify queries.csv -k 3 --votes --dataset {dataset} --protocol {protocol}");
    deployment.bob(&line).ok().to_owned()
}

fn input(dataset: &str, name: &str) -> String {
    if dataset == "angles" { format!("{name}.jsonl") } else { format!("{name}.csv") }
}

fn every_kind_of_answer(deployment: &Deployment) -> String {
    let mut text = votes(deployment, "classes", "shares");
    for (dataset, _) in UPLOADS {
        for command in ["classify", "classify --weights distance", "neighbours"] {
            let line = format!("{command} {} -k 3 --dataset {dataset}", input(dataset, "queries"));
            text += &format!("# {line}\n{}", deployment.bob(&line).ok());
        }
    }
    text
}

#[test]
fn the_stores_of_format_1_answer_as_they_did_and_take_changes() {
    let (deployment, expected) = open(1);
    for dataset in ["sealed", "plain"] {
        for protocol in ["shares", "paillier"] {
            assert_eq!(votes(&deployment, dataset, protocol), expected, "{dataset}, {protocol}");
        }
    }
    deployment.bob("classify queries.csv --dataset plain -k 1").fails(3, "below 2");
    deployment.bob("neighbours queries.csv --dataset plain").fails(2, "upload it again");
    assert!(deployment.alice("list").stderr.contains("format 1: plain, sealed"));
    deployment.alice("upload queries.csv --dataset plain --append").ok();
    let grown = votes(&deployment, "plain", "shares");
    assert_ne!(grown, expected);
    assert_eq!(votes(&deployment, "plain", "paillier"), grown);
    deployment.alice("delete sealed").ok();
    deployment.await_collection();
}

#[test]
fn the_stores_of_format_2_answer_as_they_did_and_take_changes() {
    let (deployment, expected) = open(2);
    assert_eq!(every_kind_of_answer(&deployment), expected);
    assert!(deployment.alice("list").stderr.contains("format 2: angles, classes, values"));
    take_changes(&deployment, &expected);
}

#[test]
fn the_stores_of_format_3_answer_as_they_did_from_their_sealings_and_take_changes() {
    let (deployment, expected) = open(3);
    assert_eq!(every_kind_of_answer(&deployment) + &sealed_answers(&deployment), expected);
    assert!(
        deployment.c1.metric("cached_bytes") > 0 && deployment.c1.metric("sealings_total") == 0
    );
    deployment
        .bob("classify many.csv --dataset many --weights distance")
        .fails(3, "--allow-weights");
    take_changes(&deployment, &expected);
}

fn sealed_answers(deployment: &Deployment) -> String {
    deployment.bob("neighbours few.csv --dataset many -k 3").ok().to_owned()
}

fn take_changes(deployment: &Deployment, expected: &str) {
    assert!(expected.starts_with(&votes(deployment, "classes", "paillier")));
    deployment.bob("classify queries.csv --dataset classes -k 5").fails(3, "above 4");
    deployment.alice("upload queries.csv --dataset classes --append").ok();
    // The table and its first append have twelve rows, one of them dropped.
    let nearest = deployment.bob("neighbours queries.csv --dataset classes -k 1");
    assert!(nearest.ok().starts_with("1\t13\t0\t"), "{nearest:?}");
    assert_eq!(votes(deployment, "classes", "paillier"), votes(deployment, "classes", "shares"));
    deployment.alice("delete values").ok();
    deployment.await_collection();
}

#[test]
#[ignore = "writes the fixture of a new format"]
fn make_fixture() {
    let (mut deployment, fixture) = prepare(3);
    assert!(!fixture.join("c1").exists(), "a released fixture never changes; add a new one");
    deployment.daemons().into_iter().for_each(Daemon::start);
    for (dataset, flags) in UPLOADS {
        let [table, more] = ["table", "more"].map(|name| input(dataset, name));
        let flags = format!("--dataset {dataset} --allow-neighbours {flags} {QUICK_KEY}");
        deployment.alice(&format!("upload {table} {flags}")).ok();
        deployment.alice(&format!("upload {more} --dataset {dataset} --append")).ok();
    }
    let flags =
        format!("--dataset many --protocol shares --allow-neighbours --deny-weights {QUICK_KEY}");
    deployment.alice(&format!("upload many.csv {flags}")).ok();
    deployment.alice("upload few.csv --dataset many --append").ok();
    deployment.await_sealing();
    assert_eq!(deployment.c2.metric("sealings_total"), 2);
    let answers = every_kind_of_answer(&deployment) + &sealed_answers(&deployment);
    fs::write(fixture.join("answers.txt"), answers).unwrap();
    for daemon in deployment.daemons() {
        drop(daemon.stop());
        stored::copy(&daemon.data(), &fixture.join(daemon.cloud.role().name()));
    }
}
