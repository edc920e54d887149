//! A user's mistake gets a message that names its cause, and the documented exit status.

use ppknn_wire::Cloud;

use crate::harness::{Deployment, Table, stored};

#[test]
fn a_bad_question_is_named() {
    let (deployment, table) = Deployment::with_table();
    deployment.ask(1, "-k 0").fails(2, "k is 0");
    deployment.ask(1, "-k 41").fails(2, "only 40 rows");
    deployment.ask(1, "--dataset nowhere").fails(2, "no dataset \"nowhere\"");
    deployment.bob("classify --query 1,2").fails(2, "4");
    deployment.bob("classify absent.csv").fails(2, "absent.csv");
    deployment.check(&table, "");
}

#[test]
fn a_bad_upload_is_named_and_changes_nothing() {
    let (deployment, table) = Deployment::with_table();
    let other = Table::synthetic(2, 10);
    deployment.upload(&other, "--dataset t").fails(2, "--replace");
    deployment.upload(&other, "--dataset nowhere --append").fails(2, "no dataset");
    deployment.upload(&other, "--dataset ../x").fails(2, "not a valid dataset name");
    let file = deployment.file(&other.csv());
    deployment.alice(&format!("upload {file} --key-bits 512")).fails(2, "--insecure-key");
    deployment.alice("delete nowhere").fails(2, "no dataset");
    deployment.check(&table, "");
    assert_eq!(stored::files(&deployment.c2.data().join("keys")).len(), 1);
}

#[test]
fn asking_for_a_missing_form_says_how_to_get_it() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 8));
    for (stored, missing) in [("shares", "paillier"), ("paillier", "shares")] {
        deployment.upload(&table, &format!("--dataset t --replace --protocol {stored}")).ok();
        deployment.ask(1, &format!("--protocol {missing}")).fails(2, "--protocol both");
        assert_eq!(deployment.ask(1, "--stats stats.json").ok(), table.answers(1));
        assert_eq!(deployment.json("stats.json")["protocol"], stored);
    }
}

#[test]
fn a_daemon_that_is_down_is_named() {
    let (mut deployment, table) = Deployment::with_table();
    for cloud in [Cloud::C1, Cloud::C2] {
        let daemon = deployment.daemon(cloud);
        let words = format!("{cloud} at {} is unreachable", daemon.address());
        daemon.stop();
        deployment.ask(1, "").fails(4, &words);
        deployment.upload(&table, "--dataset other").fails(4, &words);
        deployment.daemon(cloud).start();
        deployment.check(&table, "");
    }
}

#[test]
fn a_table_or_a_query_past_the_operator_s_limits_is_refused() {
    let deployment = Deployment::with_limits(&[("dataset_mib", 1), ("query_memory_mib", 8)]);
    let table = Table::synthetic(1, 40);
    deployment.upload(&table, "--dataset t").ok();
    deployment.upload(&Table::synthetic(2, 2000), "--dataset t --replace").fails(2, "dataset_mib");
    deployment.ask(1, "--protocol paillier").fails(2, "query_memory_mib");
    deployment.await_collection();
    assert_eq!(deployment.manifest("t").current.unwrap().parts[0].rows, 40);
}
