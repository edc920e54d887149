//! A byte stream over a [`Channel`], for two parties who always write equal amounts.
//!
//! Each frame sent tells its sender the length of one frame to expect. A party that never has more
//! than a window of expected frames outstanding cannot block while its peer blocks too.

use std::collections::VecDeque;

use crate::{Channel, Error, WINDOW};

const MAX_FRAME: usize = 256 << 10;
const MAX_OUTSTANDING_FRAMES: usize = 256;

pub(crate) struct Duplex<'a> {
    channel: &'a mut dyn Channel,
    outgoing: Vec<u8>,
    expected: VecDeque<usize>,
    expected_bytes: usize,
    inbox: VecDeque<Vec<u8>>,
    /// How much of the first frame in the inbox has been read.
    read_offset: usize,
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

    /// How many bytes can be read without waiting. Both parties see the same number.
    pub(crate) fn arrived(&self) -> usize {
        self.arrived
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
