//! The commands that a user would type for a change or a query, and the answers in the clear.

use super::plan::{Change, Dataset, Kind, Part, Query};
use crate::harness::{Deployment, Process, Table};

pub(super) fn begin_change(deployment: &Deployment, dataset: Dataset, change: Change) -> Process {
    let (name, either) = (dataset.name(), |yes| if yes { "allow" } else { "deny" });
    let send = |part, flags: &str| {
        deployment.begin_upload(&dataset.table(&[part]), &format!("--dataset {name} {flags}"))
    };
    let line = match change {
        Change::Upload(part) => return send(part, &format!("--replace {}", dataset.task())),
        Change::Append(part) => return send(part, "--append"),
        Change::Delete => format!("delete {name}"),
        Change::MinK(k) => format!("policy {name} --min-k {k}"),
        Change::MaxK(Some(k)) => format!("policy {name} --max-k {k}"),
        Change::MaxK(None) => format!("policy {name} --max-k unlimited"),
        Change::Votes(shown) => format!("policy {name} --{}-votes", either(shown)),
        Change::Neighbours(shown) => format!("policy {name} --{}-neighbours", either(shown)),
        Change::Guest(true) => format!("grant {name} guest"),
        Change::Guest(false) => format!("revoke {name} guest"),
        Change::Budget(queries) => format!("grant {name} bob --budget {queries}"),
    };
    deployment.spawn("alice-cli", "alice", &line)
}

pub(super) fn begin_query(deployment: &Deployment, dataset: Dataset, query: Query) -> Process {
    let command = match query.kind {
        Kind::Label => "classify",
        Kind::Paillier => "classify --protocol paillier",
        Kind::Votes => "classify --votes",
        Kind::Weighted => "classify --weights distance",
        Kind::Neighbours => "neighbours",
    };
    let line = format!("{command} {} --dataset {}", asked(deployment, query), dataset.name());
    deployment.spawn("bob-cli", query.analyst, &line)
}

pub(super) fn plain(
    deployment: &Deployment,
    dataset: Dataset,
    parts: &[Part],
    query: Query,
) -> String {
    let flag = match query.kind {
        Kind::Label | Kind::Paillier => "",
        Kind::Votes => "--votes",
        Kind::Weighted => "--weights distance",
        Kind::Neighbours => "--neighbours",
    };
    let (table, asked) = (deployment.file(&dataset.table(parts).csv()), asked(deployment, query));
    let line = format!("plain {table} {asked} {flag} {} --keep-order --scale none", dataset.task());
    deployment.ppknn(&line).ok().to_owned()
}

fn asked(deployment: &Deployment, query: Query) -> String {
    let row = |(point, _): &(Vec<i64>, _)| format!("{point:?}\n").replace(['[', ']', ' '], "");
    let rows = String::from_iter(Table::queries(query.count as usize).rows.iter().map(row));
    format!("{} -k {}", deployment.file(&format!("x0,x1,x2,x3\n{rows}")), query.k)
}
