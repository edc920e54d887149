//! The library's one error type.

use ppknn_message::Message;
use ppknn_wire::{Fault, FaultKind};

/// The result of a call to this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Its text names the cause and the mend, and may quote a cell of the input.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: Message,
}

/// What a program can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input, an option or the configuration is wrong.
    Invalid,
    /// There is no such dataset.
    NotFound,
    /// The certificate or the owner's policy does not allow this.
    Denied,
    /// The dataset was replaced or deleted during the call.
    Replaced,
    /// A cloud was busy or out of reach, even after retries; a later call may work.
    Unavailable,
    /// Stored data or an answer is damaged.
    Corrupt,
    /// The deployment and its mirror gave different answers.
    Disagreement,
    /// A bug, or a cloud that broke the protocol.
    Internal,
}

impl Error {
    /// What a program can do about it.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Its text, for a program that words options in its own terms.
    pub fn message(&self) -> &Message {
        &self.message
    }

    pub(crate) fn disagreement(message: Message) -> Self {
        Self { kind: ErrorKind::Disagreement, message }
    }

    /// Not a `From`, which would put `Fault` in the public interface.
    pub(crate) fn of(fault: Fault) -> Self {
        let kind = match fault.kind {
            FaultKind::Invalid => ErrorKind::Invalid,
            FaultKind::NotFound => ErrorKind::NotFound,
            FaultKind::Denied => ErrorKind::Denied,
            FaultKind::Replaced => ErrorKind::Replaced,
            FaultKind::Busy | FaultKind::Unavailable => ErrorKind::Unavailable,
            FaultKind::Corrupt => ErrorKind::Corrupt,
            FaultKind::Internal => ErrorKind::Internal,
        };
        Self { kind, message: fault.message }
    }
}

/// Another layer's complaint about the caller's input.
pub(crate) fn invalid(why: impl Into<Message>) -> Fault {
    Fault::invalid(why)
}

/// Runs arithmetic or file reading off the async runtime.
pub(crate) async fn off_runtime<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Fault> + Send + 'static,
) -> Result<T, Fault> {
    tokio::task::spawn_blocking(work).await.map_err(task_failed)?
}

pub(crate) fn task_failed(why: tokio::task::JoinError) -> Fault {
    Fault::internal(format!("a task stopped unexpectedly: {why}"))
}
