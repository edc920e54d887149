//! What `alice-cli` and `bob-cli` share: options, output, progress, and how they end.

pub(crate) mod connection;
pub(crate) mod datasets;
mod failure;
pub(crate) mod reading;
mod status;
pub(crate) mod text;

use std::io::Write;
use std::process::ExitCode;

pub(crate) use failure::Failure;
pub(crate) use status::Status;

/// What shells report for a program that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// Runs a client's command, and reports how it ended.
pub(crate) fn run(command: impl AsyncFnOnce(&Status) -> Result<(), Failure>) -> ExitCode {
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
    outcome.map_or_else(|failure| failure.report(&status), |()| ExitCode::SUCCESS)
}

/// The end of a client's help.
pub(crate) fn closing_help(examples: &str) -> String {
    format!(
        "{examples}\n\nExit status: 0 done, 2 bad input or usage, 3 not allowed, 4 a cloud is \
         unreachable or busy, 130 interrupted, 1 anything else."
    )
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
        std::process::exit(INTERRUPTED);
    }
}
