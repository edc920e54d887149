//! The `bob-cli` program: the analyst's commands.

mod classify;
mod output;
mod stats;

use std::process::ExitCode;

use clap::Subcommand;
use indicatif::HumanCount;
use ppknn_client::{Dataset, Policy};

use crate::terminal::connection::Connection;
use crate::terminal::datasets::{self, LastColumn};
use crate::terminal::text::{grid, row, some_of};
use crate::terminal::{self, Failure, Status};

const ABOUT: &str =
    "Classifies rows against an encrypted table; the clouds see neither the rows nor the answers";
const EXAMPLES: &str = "\
Examples:
  bob-cli describe iris
  bob-cli classify queries.csv
  bob-cli classify --dataset iris -k 3 --query 5.1,3.5,1.4,0.2";

#[derive(Subcommand)]
enum Command {
    /// Print the label of each query, in order
    Classify(Box<classify::Classify>),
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
pub fn main() -> ExitCode {
    terminal::main(command(), run)
}

async fn run(command: Command, connection: &Connection, status: &Status) -> Result<(), Failure> {
    let analyst = connection.analyst(status)?;
    match command {
        Command::Classify(classify) => classify.run(&analyst, status).await,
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
    let facts = [
        row!["Dataset", dataset.name()],
        row!["Owner", policy.owner],
        row!["Rows", HumanCount(dataset.rows())],
        row!["Protocols", some_of(dataset.protocols(), usize::MAX)],
        row!["Least k", policy.min_k],
        row!["Votes", datasets::votes(policy)],
        row!["Budget", budget(policy)],
    ];
    let classes = some_of(dataset.classes(), usize::MAX);
    format!(
        "{}\n{}\nClasses: {classes}\n",
        grid(&facts, &[]),
        datasets::columns(&dataset.columns())
    )
}

/// An analyst sees only his own grant.
fn budget(policy: &Policy) -> String {
    policy.grants.values().next().map(ToString::to_string).unwrap_or_default()
}
