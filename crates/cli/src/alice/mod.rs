//! The `alice-cli` program: the data owner's commands.

mod encoding;
mod evaluate;
mod remove;
mod rules;
mod summary;
mod upload;

use std::ffi::OsString;

use clap::{Args, Subcommand};
use ppknn_client::{Budget, Event, Policy};

use crate::exit::Exit;
use crate::terminal::connection::Connection;
use crate::terminal::datasets::{self, LastColumn};
use crate::terminal::filters::Conditions;
use crate::terminal::text::{printable, some_of};
use crate::terminal::{self, Failure, Status};

const ABOUT: &str = "Stores tables encrypted in two clouds, and says who may query them";
const EXAMPLES: &str = "\
Examples:
  alice-cli evaluate claims.csv --label risk
  alice-cli upload claims.csv --label risk --ignore id
  alice-cli grant claims bob --budget 1000";

#[derive(Subcommand)]
enum Command {
    /// Encrypt a table and store it
    Upload(Box<upload::Upload>),
    /// Cross-validate a table on this machine, to choose k and the encoding
    Evaluate(Box<evaluate::Evaluate>),
    /// List your datasets
    List,
    /// Take rows out of a dataset, and erase them
    Remove(remove::Remove),
    /// Delete a dataset and destroy its key
    Delete {
        /// The dataset's name
        dataset: String,
    },
    /// Let an analyst query a dataset, or set the analyst's budget or filter
    Grant {
        #[command(flatten)]
        access: Access,
        /// How many more queries the analyst may ask, or "unlimited" [default: as it is, or the
        /// dataset's default]
        #[arg(long, value_name = "N")]
        budget: Option<Budget>,
        #[command(flatten)]
        filter: Conditions,
        /// End the grant's filter, which otherwise stays as it is
        #[arg(long, conflicts_with = "conditions")]
        all_rows: bool,
    },
    /// Stop an analyst from querying a dataset
    Revoke(Access),
    /// Show or change a dataset's rules
    Policy {
        /// The dataset's name
        dataset: String,
        #[command(flatten)]
        rules: rules::Rules,
    },
}

#[derive(Args)]
struct Access {
    /// The dataset's name
    dataset: String,
    /// The name in the analyst's certificate
    name: String,
}

/// The command line of `alice-cli`.
pub fn command() -> clap::Command {
    terminal::command::<Command>("alice-cli", ABOUT, EXAMPLES)
}

/// Runs `alice-cli`.
pub fn main(args: impl IntoIterator<Item = OsString>) -> Exit {
    terminal::main(command(), args, run)
}

async fn run(command: Command, connection: &Connection, status: &Status) -> Result<(), Failure> {
    let owner = || connection.owner(status);
    match command {
        Command::Upload(upload) => upload.run(connection, status).await?,
        Command::Evaluate(evaluate) => evaluate.run(status)?,
        Command::List => {
            let last = LastColumn { heading: "ANALYSTS", cell: analysts };
            let if_none = "You have no dataset yet. `alice-cli upload FILE` makes one.";
            let listings = owner()?.list().await?;
            datasets::print_list(&listings, &last, if_none, status)?;
            for listing in
                listings.iter().filter(|each| each.index.is_some_and(|index| index.is_outgrown()))
            {
                status.show(Event::Note(&format!(
                    "every query scans all the rows that were appended to \"{}\"; it would pay to upload \
                     it whole with --replace --index",
                    listing.name
                )));
            }
            for name in listings.iter().filter(|each| each.is_erasing).map(|each| &each.name) {
                status.show(Event::Note(&format!(
                    "some removed rows of \"{name}\" are not yet erased; run `alice-cli remove {name} --finish`"
                )));
            }
            for (format, flaw) in
                [(1, ", and a changed client gets more than its answers"), (2, "")]
            {
                let earlier = listings.iter().filter(|listing| listing.format == format);
                let earlier: Vec<_> = earlier.map(|listing| &listing.name).collect();
                if !earlier.is_empty() {
                    status.show(Event::Note(&format!(
                        "stored in format {format}: {}. One cloud that cheats can read such a \
                         table{flaw}; upload it again with --replace",
                        some_of(&earlier, usize::MAX)
                    )));
                }
            }
        }
        Command::Remove(remove) => remove.run(&owner()?, status).await?,
        Command::Delete { dataset } => {
            owner()?.delete(&dataset).await?;
            status.say(&format!("Deleted \"{dataset}\"."));
        }
        Command::Grant { access: Access { dataset, name }, budget, filter, all_rows } => {
            let owner = owner()?;
            let policy = match all_rows || !filter.conditions.is_empty() {
                true => owner.grant_where(&dataset, &name, budget, &filter.conditions).await?,
                false => owner.grant(&dataset, &name, budget).await?,
            };
            let budget = policy.grants.get(&name).unwrap_or(&policy.default_budget);
            let rows = rules::granted_rows(&owner, &dataset, &policy).await.remove(&name);
            let rows = rows.map(|rows| format!(" Rows: {}.", printable(&rows))).unwrap_or_default();
            status.say(&format!("{name} may query \"{dataset}\". Budget: {budget}.{rows}"));
        }
        Command::Revoke(Access { dataset, name }) => {
            let policy = owner()?.revoke(&dataset, &name).await?;
            // The rest are named, since a misspelt name revokes nobody.
            let rest = analysts(&policy);
            status.say(&format!("{name} may not query \"{dataset}\". Analysts who may: {rest}."));
        }
        Command::Policy { dataset, rules } => {
            let owner = owner()?;
            let policy = owner.change_policy(&dataset, &rules.change()).await?;
            terminal::print(&rules::report(
                &policy,
                &rules::granted_rows(&owner, &dataset, &policy).await,
            ))?;
            rules::warn_of_conflict(policy.min_k, policy.neighbours, status);
        }
    }
    Ok(())
}

fn analysts(policy: &Policy) -> String {
    let names: Vec<&String> = policy.grants.keys().collect();
    if names.is_empty() { "none".to_owned() } else { some_of(&names, 8) }
}
