//! What `alice-cli` and `bob-cli` share: options, output, progress, and how they end.

pub(crate) mod answers;
pub(crate) mod connection;
pub(crate) mod datasets;
mod failure;
pub(crate) mod filters;
pub(crate) mod indexing;
pub(crate) mod reading;
pub(crate) mod score;
mod status;
pub(crate) mod text;
pub(crate) mod weighting;

use std::ffi::OsString;
use std::io::Write;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use connection::Connection;
pub(crate) use failure::Failure;
pub(crate) use status::Status;

use crate::exit::{self, Exit};

#[derive(Parser)]
#[command(version)]
struct Client<C: Subcommand> {
    #[command(subcommand)]
    command: C,
    #[command(flatten)]
    connection: Connection,
}

/// The command line of a client whose commands are `C`.
pub(crate) fn command<C: Subcommand>(
    name: &'static str,
    about: &'static str,
    examples: &str,
) -> clap::Command {
    Client::<C>::command()
        .name(name)
        .about(about)
        .after_help(format!("{examples}\n\n{}", exit::HELP))
}

/// Parses a client's arguments, and runs its command.
pub(crate) fn main<C: Subcommand>(
    program: clap::Command,
    args: impl IntoIterator<Item = OsString>,
    execute: impl AsyncFnOnce(C, &Connection, &Status) -> Result<(), Failure>,
) -> Exit {
    match program.try_get_matches_from(args).and_then(|matches| Client::from_arg_matches(&matches))
    {
        Ok(Client { command, connection }) => {
            run(async |status| execute(command, &connection, status).await)
        }
        Err(stop) => Exit::after_parsing(&stop),
    }
}

/// Runs a command, and reports how it ended.
pub(crate) fn run(command: impl AsyncFnOnce(&Status) -> Result<(), Failure>) -> Exit {
    let status = Status::new();
    let outcome = tokio::runtime::Runtime::new()
        .map_err(|why| Failure::other(format!("cannot start: {why}")))
        .and_then(|runtime| {
            runtime.spawn(exit_on_interrupt(status.clone()));
            let outcome = runtime.block_on(command(&status));
            // A thread may still be making a key, or reading standard input.
            runtime.shutdown_background();
            outcome
        });
    status.hide_bar();
    outcome.map_or_else(|failure| failure.report(&status), |()| Exit::Done)
}

/// Writes to standard output at once.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut output = std::io::stdout().lock();
    output.write_all(text.as_bytes()).and_then(|()| output.flush()).map_err(Failure::of_output)
}

/// The clouds stop when our connections close. The signal's default action would do, except for a
/// container's first process, which has none.
async fn exit_on_interrupt(status: Status) {
    if tokio::signal::ctrl_c().await.is_ok() {
        status.say("interrupted");
        Exit::Interrupted.now();
    }
}

#[cfg(test)]
mod tests {
    use crate::{alice, bob};

    fn accepts(line: &str) -> bool {
        let program = if line.starts_with("alice") { alice::command() } else { bob::command() };
        program.try_get_matches_from(line.split(' ').take_while(|word| *word != ">")).is_ok()
    }

    #[test]
    fn every_example_in_the_help_is_accepted() {
        for program in [alice::command(), bob::command()] {
            let commands = program.get_subcommands().chain([&program]);
            let help: String = commands
                .filter_map(|c| c.get_after_help())
                .map(|text| format!("{text}\n"))
                .collect();
            let examples: Vec<&str> = help.lines().filter_map(|l| l.strip_prefix("  ")).collect();
            assert!(examples.len() > 5);
            examples.iter().for_each(|example| assert!(accepts(example), "{example}"));
        }
    }

    #[test]
    fn flags_that_would_have_no_effect_are_refused() {
        assert!(accepts("alice-cli upload t --append --keep-order --no-header --config c"));
        for flags in ["--replace", "--dry-run", "--label 1", "--key-bits 2048", "--min-k 3"] {
            assert!(!accepts(&format!("alice-cli upload t --append {flags}")), "{flags}");
        }
        assert!(!accepts("alice-cli policy t --allow-votes --deny-votes"));
        assert!(!accepts("alice-cli policy t --allow-neighbours --deny-neighbors"));
        assert!(!accepts("bob-cli classify t --query 1,2"));
        assert!(accepts("bob-cli neighbors t") && !accepts("bob-cli neighbours t --votes"));
    }
}
