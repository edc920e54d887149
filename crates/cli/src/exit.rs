//! How a program ends: the one place where errors become exit statuses.

use std::process::{ExitCode, Termination};

use ppknn_client::ErrorKind;
#[cfg(feature = "operator")]
use ppknn_wire::{Fault, FaultKind};

/// For the clients' `--help`.
pub(crate) const HELP: &str = "Exit status: 0 done, 2 bad input or usage, 3 not allowed, 4 a cloud \
                               is unreachable or busy, 130 interrupted, 1 anything else.";

/// An exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Exit {
    /// Success.
    Done = 0,
    /// Any failure without a status of its own.
    Other = 1,
    /// Bad input or usage.
    Usage = 2,
    /// Not allowed.
    Denied = 3,
    /// A cloud is unreachable or busy.
    Unavailable = 4,
    /// What shells report for SIGINT.
    Interrupted = 130,
    /// What shells report for SIGTERM.
    Terminated = 143,
}

impl Exit {
    /// The number that a shell sees.
    pub fn code(self) -> u8 {
        self as u8
    }

    /// Ends the process, whatever its other threads are doing.
    pub(crate) fn now(self) -> ! {
        std::process::exit(self.code().into())
    }

    /// Prints the help, the version or the mistake at which parsing stopped.
    pub(crate) fn after_parsing(stop: &clap::Error) -> Self {
        // With nobody reading, the status still tells the outcome.
        let _ = stop.print();
        if stop.use_stderr() { Self::Usage } else { Self::Done }
    }

    pub(crate) fn of_error(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Invalid | ErrorKind::NotFound => Self::Usage,
            ErrorKind::Denied => Self::Denied,
            ErrorKind::Unavailable => Self::Unavailable,
            _ => Self::Other,
        }
    }
}

#[cfg(feature = "operator")]
impl Exit {
    pub(crate) fn of_fault(kind: FaultKind) -> Self {
        match kind {
            FaultKind::Invalid | FaultKind::NotFound => Self::Usage,
            FaultKind::Denied => Self::Denied,
            FaultKind::Busy | FaultKind::Unavailable => Self::Unavailable,
            FaultKind::Replaced | FaultKind::Corrupt | FaultKind::Internal => Self::Other,
        }
    }

    /// Prints the fault.
    pub(crate) fn after_fault(fault: &Fault) -> Self {
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), "error: {fault}");
        Self::of_fault(fault.kind)
    }
}

impl Termination for Exit {
    fn report(self) -> ExitCode {
        self.code().into()
    }
}
