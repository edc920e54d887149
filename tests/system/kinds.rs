//! Weights, regression and neighbours: the clouds print what `ppknn plain` prints.

use std::collections::BTreeSet;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::harness::{Deployment, Outcome, QUICK_KEY, Table};

const STORING: &str = "--dataset t --replace --protocol shares --allow-neighbours";
/// Each kind of answer, for `bob-cli` and for `ppknn plain`.
const KINDS: [(&str, &str); 3] = [
    ("classify", ""),
    ("predict --weights distance", "--weights distance"),
    ("neighbors", "--neighbours"),
];

type Random = Xoshiro256PlusPlus;
type Cells = fn(&mut Random) -> String;

/// Rows and queries. Some queries are rows, which are at distance 0.
fn draw(
    random: &mut Random,
    header: &str,
    features: impl Fn(&mut Random) -> String,
    label: impl Fn(&mut Random) -> String,
) -> [String; 2] {
    let count = random.random_range(110..200);
    let rows: Vec<_> =
        (0..count).map(|_| format!("{},{}\n", features(random), label(random))).collect();
    let (queries, rows) = (&rows[..8], &rows[5..]);
    [rows, queries].map(|lines| format!("{header},label\n{}", lines.concat()))
}

#[track_caller]
fn assert_agreement(deployment: &Deployment, texts: &[String; 2], encoding: &str, ks: &[usize]) {
    let [table, queries] = texts.each_ref().map(|text| deployment.file(text));
    deployment.alice(&format!("upload {table} {STORING} {QUICK_KEY} {encoding}")).ok();
    for (k, format) in ks.iter().zip(["text", "csv", "json"].into_iter().cycle()) {
        for (command, flag) in KINDS {
            let asked = format!("{queries} -k {k} --format {format}");
            let plain = deployment.ppknn(&format!("plain {table} {asked} {flag} {encoding}"));
            assert!(plain.ok().lines().count() >= 8);
            let clouds = deployment.bob(&format!("{command} {asked}"));
            assert_eq!(clouds.ok(), plain.ok(), "{command} {asked} {encoding}");
        }
    }
}

/// Runs tables of every kind of features with these labels.
fn assert_agreement_on_all(seed: u64, task: &str, labels: &[Cells]) {
    let (deployment, mut random) = (Deployment::start(), Random::seed_from_u64(seed));
    let features: [(&str, Cells, &str); 4] = [
        ("x,y", |r| format!("{},{}", r.random_range(-1..2), r.random_range(0..3)), "--scale none"),
        (
            "x,same,pet",
            |r| {
                format!(
                    "{:.3},7,{}",
                    r.random_range(-9.0..9.0),
                    ["cat", "dog"][r.random_range(0..2)]
                )
            },
            "",
        ),
        (
            "x,y",
            |r| format!("{},{}", r.random_range(-8_000_000..8_000_000), r.random_range(0..9)),
            "--scale none",
        ),
        (
            "vector",
            |r| {
                format!(
                    "\"{:?}\"",
                    [r.random_range(1..4), r.random_range(-3..4), r.random_range(-3..4)]
                )
            },
            "--metric cosine",
        ),
    ];
    for ((header, features, flags), label) in features.into_iter().zip(labels.iter().cycle()) {
        let texts = draw(&mut random, header, features, label);
        let ks = [1, random.random_range(2..9), random.random_range(9..100), 100];
        assert_agreement(&deployment, &texts, &format!("--task {task} {flags}"), &ks);
    }
}

#[test]
fn classes_agree_with_plain_for_k_from_1_to_100() {
    assert_agreement_on_all(
        1,
        "classification",
        &[
            |r| ["no", "yes"][r.random_range(0..2)].into(),
            |r| format!("c{}", r.random_range(0..12)),
            |r| format!("{}", r.random_range(-2..2)),
        ],
    );
}

#[test]
fn values_agree_with_plain_for_k_from_1_to_100() {
    assert_agreement_on_all(
        2,
        "regression",
        &[
            |r| format!("{:.4}", r.random_range(-50.0..50.0)),
            |_| "-3.5".into(),
            |r| ["-1e9", "1e9"][r.random_range(0..2)].into(),
            |r| format!("{}", r.random_range(-9..0)),
        ],
    );
}

const LINE: &str = "x,price\n0,10\n1,20\n4,-40\n9,\n10,100\n";

fn upload_line(deployment: &Deployment, flags: &str) -> Outcome {
    let flags = format!("--dataset t --task regression --scale none {QUICK_KEY} {flags}");
    deployment.alice(&format!("upload {} {flags}", deployment.file(LINE)))
}

#[test]
fn a_small_table_gives_the_numbers_that_arithmetic_gives() {
    let deployment = Deployment::start();
    upload_line(&deployment, "--allow-neighbours").ok();
    let queries = deployment.file("x,price\n2,-4\n10,30\n");
    let means = deployment.bob(&format!("predict {queries} -k 2"));
    assert_eq!(means.ok(), "15\n30\n");
    assert!(means.stderr.contains("mean absolute error: 9.5, R²: 0.3754"), "{means:?}");
    // At 3 the distances are 1 and 2, so the weights are 2 to 1.
    let weighted = deployment.bob("predict --query 3 -k 2 --weights distance");
    assert!((weighted.ok().trim().parse::<f64>().unwrap() + 20.0).abs() < 0.004, "{weighted:?}");
    assert_eq!(deployment.bob("predict --query 4 -k 4 --weights distance").ok(), "-40\n");
    assert_eq!(deployment.bob("neighbours --query 8 -k 2").ok(), "1\t5\t2\t100\n1\t3\t4\t-40\n");

    let description =
        deployment.bob("describe").ok().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        description.contains("Neighbours shown Task regression Metric euclidean"),
        "{description}"
    );
    let evaluate =
        format!("evaluate {} --task regression --scale none -k 1", deployment.file(LINE));
    // Each of the four rows gets its nearest other's value: the errors are 10, 10, 60 and 140.
    assert!(deployment.alice(&evaluate).ok().contains(" 55  "));
}

#[test]
fn regression_warns_until_every_analyst_has_a_budget() {
    let deployment = Deployment::start();
    let warns = |flags| {
        let upload = upload_line(&deployment, flags);
        upload.ok();
        upload.stderr.contains("without a budget")
    };
    assert!(warns("--dry-run") && !warns("--dry-run --budget 9"));
    assert!(warns("") && warns("--replace --budget 9"));
    deployment.alice("grant t bob --budget 9").ok();
    assert!(!warns("--replace"));
}

#[test]
fn what_a_protocol_or_a_table_cannot_do_is_refused_with_its_mend() {
    let deployment = Deployment::start();
    upload_line(&deployment, "--protocol both").fails(2, "use --protocol shares");
    upload_line(&deployment, "--pad-classes 4").fails(2, "leave out --pad-classes");
    upload_line(&deployment, "--allow-votes").ok();
    deployment.bob("predict --query 1 -k 2 --votes").fails(2, "leave out --votes");
    deployment.bob("predict --query 1 -k 2 --protocol paillier").fails(2, "use --protocol shares");

    let table = Table::synthetic(1, 120);
    deployment.upload(&table, "--dataset t --replace").ok();
    deployment.ask(1, "--weights distance --protocol paillier").fails(2, "use --protocol shares");
    deployment.ask(1, "--weights distance -k 101").fails(2, "at most 100");
    let only_paillier = "--dataset t --replace --protocol paillier";
    deployment
        .upload(&table, &format!("{only_paillier} --allow-neighbours"))
        .fails(2, "--protocol both");
    deployment.upload(&table, only_paillier).ok();
    deployment.ask(1, "--weights distance").fails(2, "--protocol both");
}

#[test]
fn row_numbers_count_dropped_rows_and_go_on_through_appends_that_race() {
    let mut deployment = Deployment::start();
    // A file's rows hold `first` and the numbers after it. Every third lacks its label.
    let file = |first: usize, rows: usize| {
        let row = |x: usize| format!("{x},{}\n", ["a", "b", ""][(x - first) % 3]);
        deployment
            .file(&("x,class\n".to_owned() + &(first..first + rows).map(row).collect::<String>()))
    };
    let flags = format!("{STORING} {QUICK_KEY} --scale none --range x=0..99");
    deployment.alice(&format!("upload {} {flags}", file(0, 6))).ok();
    let files = [(20, 9), (40, 4), (60, 12)];
    let racing = files.map(|(first, rows)| {
        let line = format!("upload {} --dataset t --append", file(first, rows));
        deployment.spawn("alice-cli", "alice", &line)
    });
    for append in racing {
        append.finish().ok();
    }

    let mut expected = BTreeSet::new();
    let mut earlier = 0;
    for part in deployment.manifest("t").current.unwrap().parts {
        let sent = |&(_, rows): &(usize, usize)| rows - rows / 3 == part.rows as usize;
        let (first, rows) = files.into_iter().chain([(0, 6)]).find(sent).unwrap();
        let kept = (0..rows).filter(|index| index % 3 != 2);
        expected.extend(kept.map(|index| (earlier + index + 1, first + index)));
        earlier += rows;
    }
    deployment.c1.restart();
    let lists = deployment.bob("neighbours --query 0 -k 21 --format json");
    let lists: Value = serde_json::from_str(lists.ok()).unwrap();
    let number = |value: &Value| value.as_f64().unwrap() as usize;
    let found = lists[0]["neighbours"].as_array().unwrap().iter();
    let found = found.map(|each| (number(&each["row"]), number(&each["distance"])));
    assert_eq!(found.collect::<BTreeSet<_>>(), expected);
}

#[test]
fn a_mirror_checks_numbers_and_neighbours_through_an_append() {
    let (main, mirror) = (Deployment::start(), Deployment::start());
    let [alice, bob] =
        ["alice", "bob"].map(|who| format!("--mirror {}", mirror.config(who).display()));
    upload_line(&main, &format!("--allow-neighbours {alice}")).ok();
    let append = |to: &Deployment, row: &str, flags: &str| {
        let file = to.file(&format!("x,price\n{row}\n"));
        to.alice(&format!("upload {file} --dataset t --append {flags}")).ok();
    };
    append(&main, "7,50", &alice);
    assert_eq!(main.bob(&format!("predict --query 8 -k 2 {bob}")).ok(), "75\n");
    assert_eq!(main.bob(&format!("neighbours --query 8 -k 1 {bob}")).ok(), "1\t6\t1\t50\n");

    append(&main, "2,0", "");
    append(&mirror, "3,0", "");
    main.bob(&format!("neighbours --query 2 -k 1 {bob}")).fails(1, "DISAGREE");
    main.bob(&format!("predict --query 2 -k 2 --weights distance {bob}")).fails(1, "DISAGREE");
}
