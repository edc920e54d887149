//! A filtered query answers as plain k-NN does on the rows that pass, within the analyst's grant.

use ppknn_protocol::{Ask, Question, shares};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::harness::{ChangedClient, Deployment, QUICK_KEY, Table};

const ENCODING: &str = "--keep-order --scale none --range x=0..400 --range y=0..400 --id id --return id --ignore ward,age";
const FILTERS: &str = "--filter ward --filter age=18,40,65";
const RULES: &str = "--allow-neighbours --allow-votes";

#[derive(Clone)]
struct Row {
    line: String,
    ward: &'static str,
    age: Option<u32>,
}

type Passes = fn(&Row) -> bool;

const CONDITIONS: [(&str, Passes); 5] = [
    ("", |_| true),
    ("--where ward=A,C", |row| ["A", "C"].contains(&row.ward)),
    ("--where ward!=A", |row| ["B", "C"].contains(&row.ward)),
    ("--where age>=18 --where age<65", |row| row.age.is_some_and(|age| (18..65).contains(&age))),
    ("--where age>=65 --where ward=B", |row| row.ward == "B" && row.age >= Some(65)),
];

/// Synthetic rows on a coarse grid, so that many tie, with gaps and with ages on the edges.
fn rows(first: usize, count: usize, step: i64) -> Vec<Row> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(first as u64);
    let row = |((point, class), id): ((Vec<i64>, String), usize)| {
        let ward = ["A", "B", "C", ""][random.random_range(0..4)];
        let age = [17, 18, 39, 40, 64, 65, 90].get(random.random_range(0..8)).copied();
        let ([x, y], shown) = (
            [0, 1].map(|at| point[at] / step * step),
            age.map_or("NA".into(), |age: u32| age.to_string()),
        );
        Row { line: format!("r{id},{x},{y},{ward},{shown},{class}\n"), ward, age }
    };
    Table::spread(first as u64 + 1, count).rows.into_iter().zip(first..).map(row).collect()
}

fn file<'a>(deployment: &Deployment, rows: impl IntoIterator<Item = &'a Row>) -> String {
    deployment.file(&format!(
        "id,x,y,ward,age,class\n{}",
        String::from_iter(rows.into_iter().map(|row| &row.line[..]))
    ))
}

fn upload(deployment: &Deployment, rows: &[Row], flags: &str) -> String {
    let file = file(deployment, rows);
    let outcome = deployment.alice(&format!(
        "upload {file} --dataset t {ENCODING} {FILTERS} {RULES} {QUICK_KEY} {flags}"
    ));
    outcome.ok();
    outcome.stderr
}

/// Compares each kind of answer with that of a table which has only the `passing` rows.
#[track_caller]
fn check(deployment: &Deployment, passing: &[&Row], flags: &str) {
    let (table, queries) =
        (file(deployment, passing.iter().copied()), deployment.file("x,y\n0,0\n200,200\n310,90\n"));
    let without_numbers = |list: &str| {
        Vec::from_iter(list.lines().map(|line| line.splitn(3, '\t').last().unwrap().to_owned()))
    };
    for (command, asked) in
        [("classify", "--votes"), ("classify", "--weights distance"), ("neighbours", "")]
    {
        let answer = deployment.bob(&format!("{command} {queries} -k 7 {asked} {flags}"));
        let kind = if asked.is_empty() { "--neighbours" } else { asked };
        let plain = deployment.ppknn(&format!(
            "plain {table} {queries} {ENCODING} -k {} {kind}",
            passing.len().min(7)
        ));
        match command {
            "classify" => assert_eq!(answer.ok(), plain.ok(), "{asked} {flags}"),
            _ => assert_eq!(without_numbers(answer.ok()), without_numbers(plain.ok()), "{flags}"),
        }
        assert_eq!(answer.stderr.contains("3 queries found fewer than k rows"), passing.len() < 7);
    }
}

#[test]
fn filters_work_in_shards_through_appends_and_updates_and_under_a_mirror() {
    let (deployment, mirror) =
        (Deployment::with_limits(&[("shard_rows", 1000)]), Deployment::start());
    let [alice, bob] =
        ["alice", "bob"].map(|party| format!("--mirror {}", mirror.config(party).display()));
    let (mut all, more) = (rows(0, 2500, 50), rows(2450, 100, 100));
    assert!(upload(&deployment, &all, &alice).contains("can single out a row"));
    deployment
        .alice(&format!(
            "upload {} --dataset t --append --update --keep-order {alice}",
            file(&deployment, &more)
        ))
        .ok();
    all.splice(2450.., more);
    for (flags, passes) in CONDITIONS {
        check(
            &deployment,
            &Vec::from_iter(all.iter().filter(|row| passes(row))),
            &format!("{flags} {bob}"),
        );
    }
    deployment.alice(&format!("grant t bob --where ward=B {alice}")).ok();
    check(&deployment, &Vec::from_iter(all.iter().filter(|row| row.ward == "B")), &bob);
}

#[test]
fn with_an_index_a_filter_acts_on_the_chosen_clusters() {
    let (deployment, all) = (Deployment::start(), rows(0, 30_000, 1));
    assert!(upload(&deployment, &all, "--index").contains("Index:"));
    let (table, queries) = (file(&deployment, &all), deployment.file("x,y\n0,0\n200,200\n"));
    let asked = format!("{queries} -k 100 {}", CONDITIONS[4].0);
    let answer = deployment.bob(&format!("neighbours {asked}"));
    let plain = deployment
        .ppknn(&format!("plain {table} {asked} {ENCODING} {FILTERS} --index --neighbours"));
    assert_eq!(answer.ok(), plain.ok());
    let ids = Vec::from_iter(
        answer
            .ok()
            .lines()
            .map(|line| line.rsplit_once("\tr").unwrap().1.parse::<usize>().unwrap()),
    );
    assert!(!ids.is_empty() && ids.iter().all(|&id| CONDITIONS[4].1(&all[id])), "{answer:?}");
    assert!(
        deployment
            .bob(&format!("classify {queries} --where ward=A --where ward=B"))
            .stderr
            .contains("clusters near a query")
    );
}

#[test]
fn few_rows_answer_and_too_few_leave_an_empty_line_in_every_format() {
    let (deployment, all) = (Deployment::start(), rows(0, 70, 50));
    upload(&deployment, &all, "");
    let (flags, passes) = CONDITIONS[4];
    let passing = Vec::from_iter(all.iter().filter(|row| passes(row)));
    assert!((2..7).contains(&passing.len()), "{}", passing.len());
    check(&deployment, &passing, flags);

    let queries = deployment.file("x,y\n0,0\n200,200\n");
    let ask = |flags: &str| deployment.bob(&format!("classify {queries} -k 7 {flags}"));
    deployment.alice(&format!("policy t --min-k {}", passing.len())).ok();
    assert!(ask(flags).ok().lines().all(|label| !label.is_empty()));
    deployment.alice(&format!("policy t --min-k {}", passing.len() + 1)).ok();
    for flags in [flags, "--where ward=A --where ward!=A"] {
        for (format, expected) in [
            ("text", "\n\n"),
            ("csv", "query,label\n1,\n2,\n"),
            ("json", "[{\"query\":1,\"label\":null}\n,{\"query\":2,\"label\":null}\n]\n"),
        ] {
            let answer = ask(&format!("{flags} --format {format}"));
            assert!(
                answer.ok() == expected && answer.stderr.contains("2 queries found too few rows"),
                "{answer:?}"
            );
        }
    }
}

#[test]
fn a_wrong_condition_lists_what_there_is_and_costs_no_budget() {
    let (deployment, all) = (Deployment::start(), rows(0, 70, 50));
    upload(&deployment, &all, "--budget 5");
    for (flags, listed) in [
        ("--where town=Oslo", r#"name one of "ward", "age""#),
        ("--where x=1", r#"name one of "ward", "age""#),
        ("--where ward=A,D", r#"no value "D"; name some of "A", "B", "C""#),
        ("--where ward>=A", r#"use = or != with some of "A", "B", "C""#),
        ("--where age>=41", r#"edges: "18", "40", "65""#),
        ("--where age>40", r#"edges: "18", "40", "65""#),
        ("--where age=40", r#"edges: "18", "40", "65""#),
        ("--where age", "in quotes for a shell"),
        ("-k 101", "only 70 rows"),
        ("--protocol paillier", "use --protocol shares"),
    ] {
        deployment.bob(&format!("classify --query x=1,y=1 {flags}")).fails(2, listed);
    }
    deployment.alice("grant t bob --where ward=D").fails(2, "no value");
    let description = deployment.bob("describe");
    assert!(description.ok().contains("  ward = or != A, B, C\n  age >= or < 18, 40, 65\n"));
    assert!(description.ok().lines().any(|line| line.split_whitespace().eq(["Budget", "5"])));
    let strange = deployment.file("id,x,y,ward,age,class\nnew,1,1,D,20,low\n");
    deployment
        .alice(&format!("upload {strange} --dataset t --append"))
        .fails(2, r#"line 2, column "ward": "D" is none"#);
}

#[test]
fn a_grant_s_filter_stays_until_it_is_ended_and_never_outlives_its_upload() {
    let (deployment, all) = (Deployment::start(), rows(0, 200, 50));
    upload(&deployment, &all, "");
    let grant = deployment.alice("grant t bob --where ward=A,B --where age>=40");
    assert!(
        grant.stderr.contains("Rows: ward=A,B and age>=40.")
            && grant.stderr.contains("name of every value")
    );
    deployment.alice("grant t bob --budget 100").ok();
    assert!(
        deployment.alice("policy t").ok().contains("ward=A,B and age>=40")
            && deployment.bob("describe").ok().contains("ward=A,B and age>=40")
    );
    check(
        &deployment,
        &Vec::from_iter(all.iter().filter(|row| row.ward == "B" && row.age >= Some(40))),
        "--where ward!=A",
    );

    assert!(upload(&deployment, &all, "--replace").contains("these analysts are now refused: bob"));
    deployment
        .bob("classify --query x=1,y=1")
        .fails(3, "`alice-cli grant t bob` with --where again");
    deployment.upload(&Table::synthetic(1, 40), "--dataset t --replace").ok();
    deployment.ask(1, "--protocol paillier").fails(3, "earlier upload");
    upload(&deployment, &all, "--replace");
    deployment.alice("grant t bob --all-rows").ok();
    check(&deployment, &Vec::from_iter(&all), "");
}

#[test]
fn whatever_a_changed_client_sends_he_stays_within_his_grant_and_the_least_k() {
    let (deployment, all) = (Deployment::start(), rows(0, 100, 50));
    upload(&deployment, &all, "--min-k 6");
    deployment.alice("grant t bob --where ward=A").ok();
    let (bob, mut random) =
        (ChangedClient::open(&deployment, "t"), Xoshiro256PlusPlus::seed_from_u64(1));
    assert_eq!(
        bob.codebook.format, 3,
        "released analysts read 1 and 2, and else ask for an upgrade"
    );
    let count = |words: &[u32]| {
        (0..=100)
            .find(|count| Question::COUNT_FACTOR.wrapping_mul(*count) == words[words.len() - 1])
            .unwrap()
    };
    let mut counts = Vec::new();
    for _ in 0..24 {
        let query =
            Vec::from_iter((0..shares::queries_len(&bob.shape, 1)).map(|_| random.random::<u8>()));
        let list = bob.ask(bob.batch(100, Ask::Neighbours), &query).unwrap();
        let (listed, rest) = list[..400].split_at(4 * count(&list) as usize);
        let listed = Vec::from_iter(listed.chunks(4).map(|entry| &all[entry[2] as usize - 1]));
        let bin = |row: &Row| row.age.map(|age| [18, 40, 65].partition_point(|&edge| edge <= age));
        let passing = all
            .iter()
            .filter(|row| row.ward == "A" && listed.iter().any(|other| bin(other) == bin(row)));
        assert!(
            listed.iter().all(|row| row.ward == "A")
                && passing.count() == listed.len()
                && rest.iter().all(|&word| word == 0)
        );

        let votes = bob.ask(bob.batch(100, Ask::Votes), &query).unwrap();
        match listed.len() {
            ..6 => assert!(votes.iter().all(|&word| word == 0)),
            rows => assert_eq!(count(&votes) as usize, rows),
        }
        counts.push(listed.len());
    }
    assert!(counts.contains(&0) && counts.iter().any(|&rows| rows >= 6), "{counts:?}");
}
