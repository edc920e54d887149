//! The exit status of `ppknn` and of the daemons.

use std::io::Write;
use std::process::ExitCode;

use ppknn_wire::{Fault, FaultKind};

/// Prints the fault, and returns its status.
pub(crate) fn report(fault: &Fault) -> ExitCode {
    // With nobody reading, the status still tells the outcome.
    let _ = writeln!(std::io::stderr(), "error: {fault}");
    status(fault)
}

pub(crate) fn status(fault: &Fault) -> ExitCode {
    ExitCode::from(match fault.kind {
        FaultKind::Invalid | FaultKind::NotFound => 2,
        FaultKind::Denied => 3,
        FaultKind::Busy | FaultKind::Unavailable => 4,
        FaultKind::Replaced | FaultKind::Corrupt | FaultKind::Internal => 1,
    })
}
