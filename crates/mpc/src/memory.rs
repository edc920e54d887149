//! A [`Channel`] between two threads, for tests and benchmarks.
//!
//! It blocks as soon as the contract allows, so that a protocol which could deadlock does.

use std::sync::mpsc::{Receiver, Sender, channel};

use crate::{Channel, Error, Party, WINDOW};

const MAX_UNRECEIVED_MESSAGES: usize = 256;

/// One end of the link. Dropping it closes the link.
pub struct MemoryChannel {
    outgoing: Sender<(usize, Vec<u8>)>,
    incoming: Receiver<(usize, Vec<u8>)>,
    outgoing_receipts: Sender<usize>,
    incoming_receipts: Receiver<usize>,
    unreceived_bytes: usize,
    unreceived_messages: usize,
    bytes: usize,
    rounds: usize,
}

impl MemoryChannel {
    /// Both ends of a new link.
    pub fn pair() -> [Self; 2] {
        let ((to_first, at_first), (to_second, at_second)) = (channel(), channel());
        let (first_receipts, second_receipts) = (channel(), channel());
        let end = |outgoing, incoming, outgoing_receipts, incoming_receipts| Self {
            outgoing,
            incoming,
            outgoing_receipts,
            incoming_receipts,
            unreceived_bytes: 0,
            unreceived_messages: 0,
            bytes: 0,
            rounds: 0,
        };
        [
            end(to_second, at_first, second_receipts.0, first_receipts.1),
            end(to_first, at_second, first_receipts.0, second_receipts.1),
        ]
    }

    /// The bytes sent and received so far.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The depth of the deepest message received. A message is one deeper than any that its
    /// sender had received.
    pub fn rounds(&self) -> usize {
        self.rounds
    }
}

impl Channel for MemoryChannel {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        self.bytes += message.len();
        self.unreceived_bytes += message.len();
        self.unreceived_messages += 1;
        self.outgoing.send((self.rounds + 1, message)).map_err(|_| Error::Closed)?;
        while self.unreceived_bytes > WINDOW || self.unreceived_messages > MAX_UNRECEIVED_MESSAGES {
            self.unreceived_bytes -= self.incoming_receipts.recv().map_err(|_| Error::Closed)?;
            self.unreceived_messages -= 1;
        }
        Ok(())
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let (depth, message) = self.incoming.recv().map_err(|_| Error::Closed)?;
        // A peer that has finished needs no receipt.
        self.outgoing_receipts.send(message.len()).ok();
        if message.len() != len {
            return Err(Error::Malformed("a message has the wrong length"));
        }
        self.bytes += len;
        self.rounds = self.rounds.max(depth);
        Ok(message)
    }
}

/// Runs `half` as C1 and as C2, on two threads over a new link. Returns C1's result first.
pub fn run_both<R: Send>(half: impl Fn(Party, MemoryChannel) -> R + Sync) -> [R; 2] {
    let [first, second] = MemoryChannel::pair();
    std::thread::scope(|scope| {
        let c2 = scope.spawn(|| half(Party::C2, second));
        [half(Party::C1, first), c2.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))]
    })
}
