//! Why a client stopped early, and its exit status.

use std::io;

use ppknn_client::Error;

use super::Status;
use crate::exit::Exit;

#[derive(Debug)]
pub(crate) enum Failure {
    /// Whoever read our output has seen enough.
    ClosedPipe,
    Error {
        status: Exit,
        message: String,
    },
}

impl Failure {
    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::Error { status: Exit::Usage, message: message.to_string() }
    }

    pub(crate) fn other(message: impl ToString) -> Self {
        Self::Error { status: Exit::Other, message: message.to_string() }
    }

    pub(super) fn of_output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::other(format!("cannot write to standard output: {error}")),
        }
    }

    pub(super) fn report(self, to: &Status) -> Exit {
        let Self::Error { status, message } = self else { return Exit::Done };
        to.error(&message);
        status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error { status: Exit::of_error(error.kind()), message: error.to_string() }
    }
}
