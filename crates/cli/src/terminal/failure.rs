//! Why a client stopped early, and its exit status.

use std::io;
use std::process::ExitCode;

use ppknn_client::{Error, ErrorKind};

use super::Status;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Whoever read our output has seen enough.
    ClosedPipe,
    Error {
        status: u8,
        message: String,
    },
}

impl Failure {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::Error { status: 2, message: message.to_string() }
    }

    pub(crate) fn other(message: impl ToString) -> Self {
        Self::Error { status: 1, message: message.to_string() }
    }

    pub(super) fn of_output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::other(format!("cannot write to standard output: {error}")),
        }
    }

    pub(super) fn report(self, to: &Status) -> ExitCode {
        let Self::Error { status, message } = self else { return ExitCode::SUCCESS };
        to.error(&message);
        status.into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid | ErrorKind::NotFound => 2,
            ErrorKind::Denied => 3,
            ErrorKind::Unavailable => 4,
            _ => 1,
        };
        Self::Error { status, message: error.to_string() }
    }
}
