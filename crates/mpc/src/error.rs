//! Why a protocol stopped. No variant carries a secret.

/// Why a protocol stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The link broke, timed out or was cancelled. The transport knows which.
    #[error("the link to the other cloud is closed")]
    Closed,
    /// The peer, a client or a stored object gave bytes that the protocol does not allow.
    #[error("malformed message: {0}")]
    Malformed(&'static str),
    /// The peer failed a check that only a cheat or a broken machine fails.
    #[error("the other cloud may be cheating: {0}")]
    Cheating(&'static str),
    /// The caller asked for something outside the protocol's limits.
    #[error("invalid request: {0}")]
    Invalid(&'static str),
}

impl From<ppknn_crypto::paillier::Error> for Error {
    fn from(_: ppknn_crypto::paillier::Error) -> Self {
        Self::Malformed("a ciphertext is damaged, of the wrong length, or under another key")
    }
}
