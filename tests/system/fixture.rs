//! Stores that an earlier release wrote must answer for ever.

use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Daemon, Deployment, QUICK_KEY, stored};

const FORMAT: &str = "format-1";
/// Every kind of column, so that every part of the codebook is pinned.
const ENCODING: &str = "--ordinal cover=basic,plus,full --pad-classes 4";
const RULES: &str = "--min-k 2 --allow-votes --budget 1000";

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures").join(FORMAT).join(path)
}

/// A new deployment's certificates serve, since the stores know the parties by name alone.
fn prepare() -> Deployment {
    let deployment = Deployment::prepare();
    stored::copy(&fixture("input"), &deployment.path(""));
    deployment
}

fn seal_keys(deployment: &mut Deployment) {
    deployment.c2.set_text("key_secret.file", "../key-secret.txt");
}

fn answers(deployment: &Deployment, dataset: &str, protocol: &str) -> String {
    let line =
        format!("classify queries.csv -k 3 --votes --dataset {dataset} --protocol {protocol}");
    deployment.bob(&line).ok().to_owned()
}

#[test]
fn the_stores_of_format_1_answer_as_they_did_and_take_changes() {
    let mut deployment = prepare();
    seal_keys(&mut deployment);
    for daemon in deployment.daemons() {
        stored::copy(&fixture(daemon.cloud.role().name()), &daemon.data());
        daemon.start();
    }
    let expected = fs::read_to_string(fixture("answers.txt")).unwrap();
    for dataset in ["sealed", "plain"] {
        for protocol in ["shares", "paillier"] {
            assert_eq!(answers(&deployment, dataset, protocol), expected, "{dataset}, {protocol}");
        }
    }
    deployment.bob("classify queries.csv --dataset plain -k 1").fails(3, "below 2");
    deployment.alice("upload queries.csv --dataset plain --append").ok();
    let grown = answers(&deployment, "plain", "shares");
    assert_ne!(grown, expected);
    assert_eq!(answers(&deployment, "plain", "paillier"), grown);
    deployment.alice("delete sealed").ok();
    deployment.await_collection();
}

#[test]
#[ignore = "writes the fixture of a new format"]
fn make_fixture() {
    assert!(
        !fixture("c1").exists(),
        "a released fixture never changes; add one for the new format"
    );
    let mut deployment = prepare();
    deployment.daemons().into_iter().for_each(Daemon::start);
    let upload = |deployment: &Deployment, dataset: &str| {
        let flags = format!("--dataset {dataset} {ENCODING} {RULES} {QUICK_KEY}");
        deployment.alice(&format!("upload table.csv {flags}")).ok();
        deployment.alice(&format!("upload more.csv --dataset {dataset} --append")).ok();
    };
    upload(&deployment, "plain");
    // Setting the secret seals this key too, so its plain form is kept aside.
    let (keys, aside) = (deployment.c2.data().join("keys"), deployment.path("aside"));
    stored::copy(&keys, &aside);
    seal_keys(&mut deployment);
    deployment.c2.restart();
    upload(&deployment, "sealed");
    fs::write(fixture("answers.txt"), answers(&deployment, "sealed", "shares")).unwrap();

    deployment.daemons().into_iter().for_each(|daemon| drop(daemon.stop()));
    stored::copy(&aside, &keys);
    for daemon in deployment.daemons() {
        stored::copy(&daemon.data(), &fixture(daemon.cloud.role().name()));
    }
}
