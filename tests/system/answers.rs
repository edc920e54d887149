//! Both protocols give the labels of plain k-NN, whatever the table has been through.

use crate::harness::{Deployment, Table, wait_until};

const PROTOCOLS: [&str; 2] = ["--protocol shares", "--protocol paillier"];

fn table_of(rows: &[(&[i64], &str)]) -> Table {
    Table { rows: rows.iter().map(|(point, label)| (point.to_vec(), label.to_string())).collect() }
}

#[track_caller]
fn assert_agreement(deployment: &Deployment, table: &Table, queries: &Table, ks: &[usize]) {
    let file = deployment.file(&queries.csv());
    for k in ks {
        for protocol in PROTOCOLS {
            let labels = deployment.bob(&format!("classify {file} -k {k} {protocol}"));
            assert_eq!(labels.ok(), table.classify(queries, *k), "k = {k}, {protocol}");
        }
    }
}

#[test]
fn the_protocols_agree_on_a_table_full_of_ties() {
    let deployment = Deployment::start();
    let mut table = Table::synthetic(7, 12);
    table.rows.iter_mut().flat_map(|row| &mut row.0).for_each(|value| *value = *value / 3 * 4);
    deployment.upload(&table, "").ok();
    let queries = Table::queries(3).followed_by(&table_of(&[(&[2; 4], "low")]));
    assert_agreement(&deployment, &table, &queries, &[1, 2, 6, 12]);
}

#[test]
fn the_protocols_agree_on_one_row_one_class_and_negative_values() {
    let deployment = Deployment::start();
    for (table, flags) in [
        (table_of(&[(&[3, 1], "only")]), "--range x0=0..5"),
        (table_of(&[(&[3, 1], "only"), (&[0, 2], "only")]), ""),
        (table_of(&[(&[-90_000, 5], "b"), (&[70_000, -5], "a"), (&[-10_000, 0], "c")]), ""),
    ] {
        deployment.upload(&table, &format!("--dataset t --replace {flags}")).ok();
        assert_agreement(&deployment, &table, &table, &[1, table.rows.len()]);
    }
}

/// The paper marks a taken row with the largest distance, so it could take a row twice.
#[test]
fn a_real_distance_of_all_one_bits_is_not_mistaken_for_a_taken_row() {
    let deployment = Deployment::start();
    let far = &[1; 3];
    let table = table_of(&[(&[0; 3], "a"), (far, "b"), (far, "b"), (far, "c")]);
    deployment.upload(&table, "--dataset t --range x0=0..1 --range x1=0..1 --range x2=0..1").ok();
    let shape = deployment.header("t").shape.unwrap();
    assert_eq!((shape.distance_bits, shape.weighted_bits), (2, 1), "3 must fill the width");
    assert_agreement(&deployment, &table, &table_of(&[(&[0; 3], "a")]), &[2, 3, 4]);
}

#[test]
fn the_default_key_serves_both_protocols_with_no_flag() {
    let (deployment, table) = (Deployment::start(), table_of(&[(&[1], "a"), (&[9], "b")]));
    deployment.alice(&format!("upload {}", deployment.file(&table.csv()))).ok();
    assert_agreement(&deployment, &table, &table_of(&[(&[7], "b")]), &[1]);
}

#[test]
fn dummy_classes_hide_the_count_and_change_no_label() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(2, 12));
    deployment.upload(&table, "--dataset t --pad-classes 8").ok();
    assert_eq!(deployment.header("t").shape.unwrap().classes, 8);
    assert_agreement(&deployment, &table, &Table::queries(3), &[1, 12]);
}

#[test]
fn an_appended_dataset_answers_as_before_after_a_restart() {
    let (mut deployment, table) = Deployment::with_table();
    deployment.check(&table, "");
    let more = Table::synthetic(2, 25);
    deployment.upload(&more, "--dataset t --append").ok();
    let whole = table.followed_by(&more);
    assert_ne!(whole.answers(20), table.answers(20));
    deployment.check(&whole, "");
    deployment.daemons().into_iter().for_each(|daemon| daemon.restart());
    PROTOCOLS.iter().for_each(|protocol| deployment.check(&whole, protocol));
}

#[test]
fn a_replace_and_a_delete_leave_no_table_and_no_key_behind() {
    let (deployment, _) = Deployment::with_table();
    let key = || deployment.c2.data().join("keys/t").join(deployment.version("t").version);
    let (old_key, table) = (key(), Table::synthetic(2, 30).renamed("new-"));
    assert!(old_key.exists());
    deployment.upload(&table, "--dataset t --replace").ok();
    let new_key = key();
    assert!(new_key.exists() && !old_key.exists());
    deployment.check(&table, "");

    deployment.alice("delete t").ok();
    assert!(!new_key.exists());
    deployment.ask(1, "--dataset t").fails(2, "no dataset");
    deployment.await_collection();
}

#[test]
fn many_batches_come_back_in_order() {
    let (deployment, table) = Deployment::with_table();
    assert_eq!(deployment.ask(4200, "--stats stats.json").ok(), table.answers(4200));
    assert!(deployment.json("stats.json")["batches"].as_u64().unwrap() > 4);
}

#[test]
fn the_stats_count_what_both_clouds_count() {
    let (deployment, table) = Deployment::with_table();
    let mut total = 0;
    for protocol in ["shares", "paillier"] {
        deployment.check(&table, &format!("--protocol {protocol} --stats stats.json"));
        let stats = deployment.json("stats.json");
        assert_eq!(stats["protocol"], protocol);
        assert!(stats["seconds"].as_f64().unwrap() > 0.0 && stats["rounds"].as_u64().unwrap() > 4);
        let bytes = |of: &serde_json::Value| of["cloud_bytes"].as_u64().unwrap();
        assert_eq!(
            stats["stages"].as_array().unwrap().iter().map(bytes).sum::<u64>(),
            bytes(&stats)
        );
        total += bytes(&stats);
        assert_eq!(deployment.c1.metric("cloud_bytes_total"), total);
        assert_eq!(deployment.c2.metric("cloud_bytes_total"), total);
    }
}

#[test]
fn the_pools_fill_while_idle_for_a_key_that_paillier_has_used() {
    let (deployment, table) = (Deployment::with_limits(&[("pool_mib", 1)]), Table::synthetic(3, 8));
    let daemons = [&deployment.c1, &deployment.c2];
    deployment.upload(&table, "--dataset t").ok();
    deployment.check(&table, "");
    assert_eq!(daemons.map(|daemon| daemon.metric("pool_pieces")), [0, 0]);

    deployment.check(&table, "--protocol paillier");
    for daemon in daemons {
        wait_until("a pool to fill", || daemon.metric("pool_pieces") >= 100);
    }
    deployment.check(&table, "--protocol paillier");
    deployment.alice("delete t").ok();
    daemons.iter().for_each(|daemon| daemon.await_metric("pool_pieces", 0));
}
