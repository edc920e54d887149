//! The owner's rules: grants, the least k, votes and budgets.

use serde_json::{Value, json};

use crate::harness::{Deployment, QUICK_KEY, Table};

#[test]
fn a_grant_and_its_revocation_hold_at_once() {
    let (deployment, table) = Deployment::with_table();
    deployment.ppknn("enroll . newcomer --role analyst").ok();
    let ask = || deployment.begin_asking("newcomer", 3, "--dataset t").finish();
    ask().fails(3, "alice-cli grant t newcomer");
    deployment.alice("grant t newcomer").ok();
    assert_eq!(ask().ok(), table.answers(3));
    deployment.upload(&table, "--dataset t --replace").ok();
    assert_eq!(ask().ok(), table.answers(3));
    deployment.alice("revoke t newcomer").ok();
    ask().fails(3, "may not query");
    deployment.check(&table, "");
}

#[test]
fn a_deleted_dataset_passes_no_grant_to_the_next_of_its_name() {
    let (deployment, table) = Deployment::with_table();
    deployment.ppknn("enroll . newcomer --role analyst").ok();
    deployment.alice("grant t newcomer").ok();
    deployment.alice("delete t").ok();
    deployment.upload(&table, "--dataset t").ok();
    deployment.begin_asking("newcomer", 1, "--dataset t").finish().fails(3, "may not query");
}

#[test]
fn the_least_k_is_enforced() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    deployment.upload(&table, "--dataset t --min-k 5").ok();
    deployment.ask(1, "-k 4").fails(3, "below 5");
    deployment.check(&table, "-k 5");
    deployment.alice("policy t --min-k 6").ok();
    deployment.ask(1, "-k 5 --protocol paillier").fails(3, "below 6");
}

#[test]
fn a_replace_loosens_the_rules_only_if_it_is_stored() {
    let (deployment, table) =
        (Deployment::with_limits(&[("dataset_mib", 1)]), Table::synthetic(1, 20));
    deployment.upload(&table, "--dataset t --min-k 6").ok();
    let looser = "--dataset t --replace --min-k 5";
    deployment.upload(&Table::synthetic(2, 2000), looser).fails(2, "dataset_mib");
    deployment.ask(1, "-k 5").fails(3, "below 6");
    deployment.upload(&table, looser).ok();
    deployment.check(&table, "-k 5");
}

#[test]
fn votes_are_shown_only_if_the_owner_allows_it() {
    let (deployment, table) = Deployment::with_table();
    deployment.ask(1, "--votes").fails(3, "--votes");
    deployment.alice("policy t --allow-votes").ok();
    for protocol in ["shares", "paillier"] {
        let answers = deployment.ask(2, &format!("--votes --format json --protocol {protocol}"));
        let answers: Value = serde_json::from_str(answers.ok()).unwrap();
        for (index, (query, _)) in Table::queries(2).rows.iter().enumerate() {
            assert_eq!(answers[index]["votes"], json!(table.votes(query, 5)));
        }
    }
}

#[test]
fn a_budget_is_spent_query_by_query_and_outlasts_a_restart_and_a_replace() {
    let (mut deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    deployment.upload(&table, "--dataset t --budget 10").ok();
    deployment.ask(11, "").fails(3, "budget");
    deployment.ask(6, "").ok();
    deployment.ask(1, "--protocol paillier").ok();
    deployment.c2.kill();
    deployment.c2.start();
    deployment.upload(&table, "--dataset t --replace").ok();
    deployment.ask(4, "").fails(3, "3 left");
    deployment.ask(3, "").ok();
    deployment.ask(1, "").fails(3, "0 left");
    deployment.alice("grant t bob --budget unlimited").ok();
    deployment.check(&table, "");
}

#[test]
fn queries_that_race_cannot_overdraw_a_budget() {
    let (deployment, _) = Deployment::with_table();
    deployment.alice("grant t bob --budget 9").ok();
    let racing: Vec<_> = (0..8).map(|_| deployment.begin_asking("bob", 3, "")).collect();
    let outcomes = racing.into_iter().map(|process| process.finish());
    let refused: Vec<_> = outcomes.filter(|outcome| !outcome.status.success()).collect();
    refused.iter().for_each(|outcome| outcome.fails(3, "budget"));
    assert_eq!(refused.len(), 5);
}

#[test]
fn the_greatest_k_is_enforced_and_outlasts_a_replace() {
    let (deployment, table) = (Deployment::start(), Table::synthetic(1, 20));
    deployment.upload(&table, "--dataset t --min-k 6 --max-k 5").fails(2, "raise --max-k");
    deployment.upload(&table, "--dataset t --min-k 5 --max-k 5").ok();
    deployment.upload(&table, "--dataset t --replace").ok();
    deployment.ask(1, "-k 6 --protocol paillier").fails(3, "above 5");
    deployment.alice("policy t --min-k 6").fails(2, "raise --max-k");
    deployment.upload(&table, "--dataset t --replace --max-k 4").fails(2, "lower --min-k");
    deployment.upload(&table, "--dataset t --replace --min-k 2 --max-k 2").fails(2, "first change");
    deployment.check(&table, "-k 5");
    deployment.alice("policy t --max-k unlimited").ok();
    deployment.ask(1, "-k 20").ok();
}

#[test]
fn weights_and_neighbours_follow_the_rules() {
    let (deployment, _) = Deployment::with_table();
    let neighbours = || deployment.bob("neighbours --query 1,1,1,1 -k 2");
    neighbours().fails(3, "--allow-neighbours");
    deployment.ask(1, "--weights distance").ok();
    deployment.alice("policy t --allow-votes --allow-neighbours").ok();
    deployment.ask(1, "--weights distance --votes").fails(3, "weighted votes");
    let raised = deployment.alice("policy t --min-k 3");
    assert!(raised.ok().contains("shown") && raised.stderr.contains("whatever the least k"));
    deployment.ask(1, "--weights distance").fails(3, "leave out --weights");
    assert_eq!(neighbours().ok().lines().count(), 2);
    deployment.alice("policy t --deny-neighbours").ok();
    neighbours().fails(3, "--allow-neighbours");
}

#[test]
fn a_least_k_that_would_lock_everyone_out_is_refused_or_warned_of() {
    let (mut deployment, table) = Deployment::with_table();
    deployment.alice("policy t --min-k 41").fails(2, "only 40 rows");
    deployment.check(&table, "");
    deployment.alice("policy t --min-k 40").ok();
    let smaller = deployment.upload(&Table::synthetic(2, 39), "--dataset t --replace");
    assert!(smaller.status.success() && smaller.stderr.contains("only 39 rows"), "{smaller:?}");

    let values = String::from_iter((0..120).map(|row| format!("{row},{row}.5\n")));
    let file = deployment.file(&format!("x,y\n{values}"));
    deployment.alice(&format!("upload {file} --dataset r --task regression {QUICK_KEY}")).ok();
    deployment.alice("policy r --min-k 101").fails(2, "at most 100");

    let header = format!("tables/{}/header", deployment.version("t").version);
    std::fs::remove_file(deployment.c1.data().join(header)).unwrap();
    deployment.c1.restart();
    let unchecked = deployment.alice("policy t --min-k 50");
    assert!(unchecked.ok().contains("50") && unchecked.stderr.contains("not checked"));
}
