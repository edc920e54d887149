//! The error that crosses the wire, and its one mapping to gRPC codes.

use ppknn_message::Message;
use tonic::metadata::MetadataValue;
use tonic::{Code, Response, Status};

/// Tells a refusal by a ppknn daemon from a status that the transport made up.
const MARK: &str = "ppknn-fault";
/// Holds the terms of a fault's message, for a client that words them otherwise.
const STRUCTURE: &str = "ppknn-message-bin";

/// Why a request failed, in words fit for a user and a log: it never holds a secret.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Fault {
    /// What a program can do about it.
    pub kind: FaultKind,
    /// The cause and the mend.
    pub message: Message,
}

/// What a program can do about a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The request or the configuration is wrong.
    Invalid,
    /// There is no such dataset.
    NotFound,
    /// The caller may not do this.
    Denied,
    /// The dataset changed under the request.
    Replaced,
    /// A cloud has no room now; a retry may work.
    Busy,
    /// A cloud or its storage cannot be reached; a retry may work.
    Unavailable,
    /// Stored data or an answer is damaged.
    Corrupt,
    /// A bug, or a peer that broke the protocol.
    Internal,
}

const CODES: [(FaultKind, Code, &str); 8] = [
    (FaultKind::Invalid, Code::InvalidArgument, "invalid"),
    (FaultKind::NotFound, Code::NotFound, "not_found"),
    (FaultKind::Denied, Code::PermissionDenied, "denied"),
    (FaultKind::Replaced, Code::Aborted, "replaced"),
    (FaultKind::Busy, Code::ResourceExhausted, "busy"),
    (FaultKind::Unavailable, Code::Unavailable, "unavailable"),
    (FaultKind::Corrupt, Code::DataLoss, "corrupt"),
    (FaultKind::Internal, Code::Internal, "internal"),
];

impl FaultKind {
    /// The word for logs and metrics.
    pub fn name(self) -> &'static str {
        CODES[self as usize].2
    }
}

macro_rules! constructors {
    ($($name:ident => $kind:ident),+) => {$(
        #[doc = concat!("See [`FaultKind::", stringify!($kind), "`].")]
        pub fn $name(message: impl Into<Message>) -> Self {
            Self { kind: FaultKind::$kind, message: message.into() }
        }
    )+};
}

impl Fault {
    constructors!(
        invalid => Invalid, not_found => NotFound, denied => Denied, replaced => Replaced,
        busy => Busy, unavailable => Unavailable, corrupt => Corrupt, internal => Internal
    );

    /// Both clouds' word for a dataset that they do not have.
    pub fn unknown_dataset(dataset: &str) -> Self {
        Self::not_found(format!(
            "there is no dataset \"{dataset}\"; `list` shows those you can use"
        ))
    }

    /// Both clouds' word for a version that is no longer the current one.
    pub fn old_version(dataset: &str) -> Self {
        Self::replaced(format!(
            "dataset \"{dataset}\" was replaced or deleted meanwhile; try again"
        ))
    }

    /// Both clouds' word for an owner at another's dataset.
    pub fn not_the_owner(dataset: &str) -> Self {
        Self::denied(format!("dataset \"{dataset}\" belongs to another owner; choose another name"))
    }

    /// Reads a status from `peer`, which names the other end for a user.
    pub fn from_status(status: &Status, peer: &str) -> Self {
        if status.metadata().contains_key(MARK) {
            let known = CODES.iter().find(|(_, code, _)| *code == status.code());
            // The text goes to a terminal, and the peer is another organisation.
            let text = status.message().replace(char::is_control, " ");
            let structure =
                status.metadata().get_bin(STRUCTURE).and_then(|value| value.to_bytes().ok());
            let message = Message::received(text, structure.as_deref());
            return Self { kind: known.map_or(FaultKind::Internal, |entry| entry.0), message };
        }
        let cause = root_cause(status).replace(char::is_control, " ");
        match status.code() {
            Code::OutOfRange => {
                Self::invalid(format!("a message to or from {peer} is too large: {cause}"))
            }
            // tonic gives this the code of a broken connection, but no retry will mend it.
            Code::Internal if cause.starts_with("failed to decode") => {
                Self::invalid(format!("malformed message to or from {peer}: {cause}"))
            }
            Code::Unimplemented => {
                Self::internal(format!("{peer} does not know this request; upgrade it"))
            }
            _ => Self::unavailable(format!("the connection to {peer} failed: {cause}")),
        }
    }
}

/// The reply to a call, or `None` from a daemon of a release that lacks the call.
pub fn unless_unknown<T>(
    reply: Result<Response<T>, Status>,
) -> Result<Response<Option<T>>, Status> {
    match reply {
        Err(status) if status.code() == Code::Unimplemented => Ok(Response::new(None)),
        reply => Ok(reply?.map(Some)),
    }
}

fn root_cause(status: &Status) -> String {
    let causes = std::iter::successors(std::error::Error::source(status), |error| error.source());
    causes.last().map_or_else(|| status.message().to_owned(), ToString::to_string)
}

impl From<Fault> for Status {
    fn from(fault: Fault) -> Self {
        let (_, code, name) = CODES[fault.kind as usize];
        let mut status = Self::new(code, &*fault.message);
        if let Some(structure) = fault.message.structure() {
            status.metadata_mut().insert_bin(STRUCTURE, MetadataValue::from_bytes(&structure));
        }
        status.metadata_mut().insert(MARK, MetadataValue::from_static(name));
        status
    }
}

impl From<Fault> for Message {
    fn from(fault: Fault) -> Self {
        fault.message
    }
}

impl From<ppknn_protocol::Error> for Fault {
    fn from(error: ppknn_protocol::Error) -> Self {
        match error {
            ppknn_protocol::Error::Closed => Self::unavailable(error.to_string()),
            ppknn_protocol::Error::Cheating(_) => {
                Self::corrupt(format!("{error}; do not ask again before the operators have looked"))
            }
            _ => Self::invalid(error.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_survives_the_wire() {
        for (kind, ..) in CODES {
            let status = Status::from(Fault { kind, message: "why\x1b".into() });
            let fault = Fault::from_status(&status, "C1");
            assert_eq!((fault.kind, &*fault.message), (kind, "why "));
        }
    }

    #[test]
    fn a_mend_keeps_its_terms_on_the_wire() {
        let sent = crate::rules::list_too_long(200);
        let fault = Fault::from_status(&sent.clone().into(), "C1");
        assert_eq!(fault.message, sent.message);
        assert!(fault.message.worded(&|_| Some("the count".into())).ends_with("; lower the count"));
    }

    #[test]
    fn a_transport_error_is_never_taken_for_a_refusal() {
        let fault = Fault::from_status(&Status::internal("h2 protocol error"), "C1");
        assert_eq!(fault.kind, FaultKind::Unavailable);
    }
}
