//! The `bob-cli` program: the analyst's commands.

mod ask;
mod stats;

use std::ffi::OsString;

use clap::Subcommand;
use indicatif::HumanCount;
use ppknn_client::{Dataset, Policy, Protocol, Task};

use crate::exit::Exit;
use crate::terminal::connection::Connection;
use crate::terminal::datasets::{self, LastColumn};
use crate::terminal::text::{grid, row, some_of};
use crate::terminal::{self, Failure, Status, filters, indexing};

const ABOUT: &str =
    "Classifies rows against an encrypted table; the clouds see neither the rows nor the answers";
const EXAMPLES: &str = "\
Examples:
  bob-cli describe iris
  bob-cli classify queries.csv
  bob-cli classify --dataset iris -k 3 --query 5.1,3.5,1.4,0.2";

#[derive(Subcommand)]
enum Command {
    /// Print the class or the predicted number of each query, in order
    #[command(visible_alias = "predict")]
    Classify(Box<ask::Classify>),
    /// Print the rows nearest to each query, if the owner allows it
    #[command(visible_alias = "neighbors")]
    Neighbours(Box<ask::Neighbours>),
    /// List the datasets that you may query
    List,
    /// Show a dataset's columns, classes and rules
    Describe {
        /// Its name [default: your only dataset]
        dataset: Option<String>,
    },
}

/// The command line of `bob-cli`.
pub fn command() -> clap::Command {
    terminal::command::<Command>("bob-cli", ABOUT, EXAMPLES)
}

/// Runs `bob-cli`.
pub fn main(args: impl IntoIterator<Item = OsString>) -> Exit {
    terminal::main(command(), args, run)
}

async fn run(command: Command, connection: &Connection, status: &Status) -> Result<(), Failure> {
    let analyst = connection.analyst(status)?;
    match command {
        Command::Classify(classify) => classify.run(&analyst, status).await,
        Command::Neighbours(neighbours) => neighbours.run(&analyst, status).await,
        Command::List => {
            let last = LastColumn { heading: "BUDGET", cell: budget };
            let if_none = "You may query no dataset yet. An owner can run `alice-cli grant`.";
            datasets::print_list(&analyst.list().await?, &last, if_none, status)
        }
        Command::Describe { dataset } => {
            terminal::print(&description(&analyst.open(dataset.as_deref()).await?))
        }
    }
}

fn description(dataset: &Dataset) -> String {
    let policy = dataset.policy();
    let no_list = match (dataset.format(), dataset.protocols().contains(&Protocol::Shares)) {
        (1, _) => Some("not in format 1"),
        (_, false) => Some("not under paillier"),
        _ => None,
    };
    let weights = no_list.unwrap_or(datasets::weights(policy));
    let mut facts = vec![
        row!["Dataset", dataset.name()],
        row!["Owner", policy.owner],
        row!["Rows", HumanCount(dataset.rows())],
        row!["Protocols", some_of(dataset.protocols(), usize::MAX)],
        row!["Least k", policy.min_k],
        row!["Votes", datasets::votes(policy)],
        row!["Budget", budget(policy)],
        row!["Greatest k", policy.max_k],
        row!["Weights", weights],
        row!["Neighbours", no_list.unwrap_or(datasets::neighbours(policy))],
        row!["Task", dataset.task()],
        row!["Metric", dataset.metric()],
    ];
    if let Some(index) = dataset.index() {
        facts.extend([
            row!["Index", indexing::quality(&index)],
            row!["A query scans", indexing::sizes(&index)],
        ]);
    }
    if let returned @ [_, ..] = &dataset.returned_columns()[..] {
        facts.push(row!["Returned", some_of(returned, usize::MAX)]);
    }
    facts.extend(dataset.granted_rows().map(|rows| row!["Your rows", rows]));
    let mut text = format!("{}\n{}", grid(&facts, &[]), datasets::columns(&dataset.columns()));
    if let columns @ [_, ..] = &dataset.filters()[..] {
        text += &format!("\nFilters, for --where:\n{}", filters::lines(columns, usize::MAX));
    }
    if dataset.task() == Task::Regression {
        return text;
    }
    format!("{text}\nClasses: {}\n", some_of(dataset.classes(), usize::MAX))
}

/// An analyst sees only his own grant.
fn budget(policy: &Policy) -> String {
    policy.grants.values().next().map(ToString::to_string).unwrap_or_default()
}
