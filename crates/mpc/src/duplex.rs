//! A byte stream over a [`Channel`], for two parties who always write equal amounts.
//!
//! Each frame sent tells its sender the length of one frame to expect. A party that never has more
//! than a window of expected frames outstanding cannot block while its peer blocks too.

use std::collections::VecDeque;

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use crate::{Channel, Error, WINDOW};

const MAX_FRAME: usize = 256 << 10;
const MAX_OUTSTANDING_FRAMES: usize = 256;

/// The length and the state of each piece whose counterpart has not been read.
type Waiting<S> = VecDeque<(usize, S)>;

pub(crate) struct Duplex<'a> {
    channel: &'a mut dyn Channel,
    outgoing: Vec<u8>,
    expected: VecDeque<usize>,
    expected_bytes: usize,
    inbox: VecDeque<Vec<u8>>,
    /// How much of the first frame in the inbox has been read.
    read_offset: usize,
    /// How many bytes can be read without waiting.
    arrived: usize,
}

impl<'a> Duplex<'a> {
    pub(crate) fn new(channel: &'a mut dyn Channel) -> Self {
        Self {
            channel,
            outgoing: Vec::new(),
            expected: VecDeque::new(),
            expected_bytes: 0,
            inbox: VecDeque::new(),
            read_offset: 0,
            arrived: 0,
        }
    }

    /// Writes a message piece by piece, and meanwhile reads those of the peer's that have come.
    ///
    /// `send` makes a piece's message, and the state that `receive` gets with the peer's.
    pub(crate) fn write_pieces<P, S>(
        &mut self,
        pieces: impl IntoIterator<Item = P>,
        mut send: impl FnMut(P) -> (Buffer<u64>, S),
        receive: &mut impl FnMut(S, &[u64]),
    ) -> Result<Waiting<S>, Error> {
        let mut waiting = Waiting::new();
        for piece in pieces {
            let (message, state) = send(piece);
            self.write(cast_slice(&message))?;
            waiting.push_back((message.len(), state));
            while waiting.front().is_some_and(|(words, _)| 8 * words <= self.arrived) {
                let (words, state) = waiting.pop_front().expect("the front was just seen");
                receive(state, &self.read_words(words)?);
            }
        }
        Ok(waiting)
    }

    /// Reads the rest of the peer's pieces.
    pub(crate) fn read_pieces<S>(
        &mut self,
        waiting: Waiting<S>,
        receive: &mut impl FnMut(S, &[u64]),
    ) -> Result<(), Error> {
        for (words, state) in waiting {
            receive(state, &self.read_words(words)?);
        }
        Ok(())
    }

    pub(crate) fn read_words(&mut self, len: usize) -> Result<Buffer<u64>, Error> {
        let mut words = Buffer::zeroed(len);
        self.read(cast_slice_mut(&mut words))?;
        Ok(words)
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(MAX_FRAME - self.outgoing.len()));
            self.outgoing.extend_from_slice(now);
            bytes = later;
            if self.outgoing.len() == MAX_FRAME {
                self.flush()?;
                self.outgoing.reserve(MAX_FRAME);
            }
        }
        Ok(())
    }

    /// Reads the peer's counterpart of the oldest bytes written.
    pub(crate) fn read(&mut self, mut bytes: &mut [u8]) -> Result<(), Error> {
        if self.arrived < bytes.len() {
            self.flush()?;
        }
        while !bytes.is_empty() {
            if self.inbox.is_empty() {
                self.fetch()?;
            }
            let unread = &self.inbox[0][self.read_offset..];
            let (now, later) = bytes.split_at_mut(unread.len().min(bytes.len()));
            now.copy_from_slice(&unread[..now.len()]);
            bytes = later;
            self.arrived -= now.len();
            self.read_offset += now.len();
            if self.read_offset == self.inbox[0].len() {
                self.inbox.pop_front();
                self.read_offset = 0;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        let len = self.outgoing.len();
        if len == 0 {
            return Ok(());
        }
        while self.expected_bytes + len > WINDOW || self.expected.len() == MAX_OUTSTANDING_FRAMES {
            self.fetch()?;
        }
        self.expected.push_back(len);
        self.expected_bytes += len;
        self.channel.send(std::mem::take(&mut self.outgoing))
    }

    fn fetch(&mut self) -> Result<(), Error> {
        let len = self.expected.pop_front().expect("a party reads only as much as it wrote");
        let frame = self.channel.recv(len)?;
        if frame.len() != len {
            return Err(Error::Malformed("a frame has the wrong length"));
        }
        self.expected_bytes -= len;
        self.arrived += len;
        self.inbox.push_back(frame);
        Ok(())
    }
}
