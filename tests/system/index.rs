//! A table with an index answers as `ppknn plain --index` does.

use crate::harness::{Deployment, QUICK_KEY, Table};

const ROWS: usize = 30_000;

/// Started, with an indexed table as the dataset `t`. Also the files of its rows and of some queries.
fn indexed(limits: &[(&str, u32)], flags: &str) -> (Deployment, String, String) {
    let deployment = Deployment::with_limits(limits);
    let [rows, queries] =
        [(1, ROWS), (2, 12)].map(|(seed, rows)| deployment.file(&Table::spread(seed, rows).csv()));
    let upload =
        deployment.alice(&format!("upload {rows} --dataset t {QUICK_KEY} --index {flags}"));
    upload.ok();
    assert!(
        upload.stderr.contains("Index: recall 0.99")
            && upload.stderr.contains("Stored 30,000 rows")
    );
    (deployment, rows, queries)
}

#[test]
fn every_answer_is_the_plain_one_on_any_replica_and_after_a_restart() {
    let (mut deployment, rows, queries) =
        indexed(&[("shard_rows", 9000)], "--allow-neighbours --allow-votes");
    let mut helper = deployment.c1.replica();
    helper.start();
    deployment.await_sealing();
    deployment.c1.set_text("replicas", helper.address());
    deployment.daemons().into_iter().for_each(|daemon| daemon.restart());
    for (command, flags) in [
        ("classify -k 100 --votes", "-k 100 --votes"),
        ("classify --weights distance", "--weights distance"),
        ("neighbours -k 7", "--neighbours -k 7"),
    ] {
        let plain = deployment.ppknn(&format!("plain {rows} {queries} --index {flags}"));
        assert_eq!(deployment.bob(&format!("{command} {queries}")).ok(), plain.ok());
    }
    assert!(helper.metric(r#"calls_total{action="shard",outcome="ok"}"#) >= 6);
    assert_eq!(deployment.c2.metric("sealings_total"), 0);
}

#[test]
fn cosine_and_regression_work_under_a_mirror() {
    let (deployment, mirror) = (Deployment::start(), Deployment::start());
    let [rows, queries] = [(1, ROWS), (2, 8)].map(|(seed, rows)| {
        let lines = Table::spread(seed, rows).rows.into_iter().map(|(point, _)| {
            format!(
                "{},{},{},{}.5\n",
                point[0],
                point[1],
                50 + point[0] * point[1] % 7,
                point[0] % 9
            )
        });
        deployment.file(&format!("x,y,z,price\n{}", lines.collect::<String>()))
    });
    let [alice, bob] =
        ["alice", "bob"].map(|party| format!("--mirror {}", mirror.config(party).display()));
    let flags = "--index --recall 0.9 --metric cosine --task regression";
    let upload = deployment.alice(&format!("upload {rows} {flags} {QUICK_KEY} {alice}"));
    assert!(upload.ok().is_empty() && upload.stderr.contains("Index: recall 0.9"));
    for weights in ["uniform", "distance"] {
        let plain =
            deployment.ppknn(&format!("plain {rows} {queries} {flags} --weights {weights}"));
        assert_eq!(
            deployment.bob(&format!("classify {queries} --weights {weights} {bob}")).ok(),
            plain.ok()
        );
    }
}

#[test]
fn appended_rows_are_found_at_once_and_a_list_says_when_to_upload_again() {
    let (deployment, ..) = indexed(&[], "--allow-neighbours");
    let append = |text: &str| {
        deployment.alice(&format!("upload {} --dataset t --append", deployment.file(text)))
    };
    assert!(append("x0,x1,class\n450,450,mid\n").stderr.contains("now has 30,001 rows"));
    let nearest = deployment.bob("neighbours -k 3 --query 450,450");
    assert!(nearest.ok().starts_with("1\t30001\t0\tmid\n") && nearest.ok().lines().count() == 3);
    let description = deployment.bob("describe");
    assert!(
        description.ok().contains("recall 0.99") && description.ok().contains("1 appended row")
    );
    let list = deployment.alice("list");
    assert!(
        list.ok().contains("30,001") && list.ok().contains("recall 0.99") && list.stderr.is_empty()
    );

    append(&Table::spread(3, 5000).csv()).ok();
    assert!(deployment.alice("list").stderr.contains("--replace --index"));
    assert_eq!(deployment.bob("classify -k 1 --query 450,450").ok(), "mid\n");
}

#[test]
fn what_an_index_cannot_do_is_refused_with_the_mend() {
    let (deployment, rows, queries) = indexed(&[], "");
    deployment
        .bob(&format!("classify {queries} -k 101"))
        .fails(2, "an index takes a k of at most 100; lower -k");
    deployment
        .bob(&format!("classify {queries} --protocol paillier"))
        .fails(2, "use --protocol shares");
    deployment.alice("policy t --min-k 101").fails(2, "lower --min-k");
    for (flags, mend) in [
        ("--index --protocol both", "leave out --index"),
        ("--index --recall 1", "from 0.5 to 0.999"),
        ("--index --recall nan", "from 0.5 to 0.999"),
        ("--recall 0.9", "--index"),
        ("--index --append --dataset t", "cannot be used with"),
    ] {
        deployment.alice(&format!("upload {rows} {flags}")).fails(2, mend);
    }
    let table = Table::spread(1, ROWS);
    deployment.upload_in(2, (&table, "--index"), |_| ()).fails(2, "does not know --index");
}

#[test]
fn a_small_table_is_stored_plainly_and_says_so() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 200));
    let upload = deployment.upload(&table, "--index");
    assert!(upload.ok().is_empty() && upload.stderr.contains("an index would not pay"));
    deployment.check(&table, "");
    assert!(!deployment.bob("describe").ok().contains("Index"));
}
