//! The link between the clouds, as a computation sees it.

use crate::Error;

/// How many bytes a party may have sent that its peer has not yet received, without blocking.
pub const WINDOW: usize = 8 << 20;

/// A reliable, ordered, blocking link to the other cloud.
pub trait Channel: Send {
    /// Sends one message at once. It may block while more than [`WINDOW`] bytes, or more than
    /// 256 messages, are unreceived; so where both parties send more, they must also receive.
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error>;

    /// Receives the next message, which must be `len` bytes long.
    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error>;
}
