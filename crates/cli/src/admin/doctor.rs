//! `ppknn doctor`: a line for each check.

use std::io::Write;
use std::path::Path;

use ppknn_setup::doctor::{self, Finding};
use ppknn_wire::Fault;

use crate::server::log_filter;

pub(super) async fn run(config: &Path) -> Result<(), Fault> {
    doctor::run(config, |log| log_filter(log, None).map(drop), print).await
}

fn print(subject: &str, finding: &Result<Finding, Fault>) {
    let (verdict, detail) = match finding {
        Ok(Finding::Fine(detail)) => ("ok", detail),
        Ok(Finding::Warning(detail)) => ("warn", detail),
        Err(fault) => ("FAIL", &fault.message.to_string()),
    };
    // With nobody reading, the exit status still tells the outcome.
    let _ = writeln!(std::io::stdout(), "{verdict:<4}  {subject:<13}  {detail}");
}
