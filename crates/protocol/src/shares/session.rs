//! One batch's link and its supply of OTs. Every round goes through here.

use std::collections::VecDeque;

use bytemuck::{Pod, bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;
use ppknn_crypto::ot::{self, base};
use ppknn_crypto::prg::Block;

use super::Party;
use super::link::Link;
use crate::{Channel, Error};

pub(super) struct Session<'a> {
    pub(super) party: Party,
    /// Every round tops the stock up to this many OTs, for the next round to use.
    pub(super) reserve: usize,
    link: Link<'a>,
    ots: Ots,
}

impl<'a> Session<'a> {
    /// Checks that the peer has the same `terms`, and sets up OT both ways, in three rounds.
    pub(super) fn open(
        party: Party,
        channel: &'a mut dyn Channel,
        terms: impl Fn(Party) -> [u8; 32],
        reserve: usize,
    ) -> Result<Self, Error> {
        let invalid = |_| Error::Malformed("a base OT message holds an invalid group element");
        let mut link = Link::new(channel);
        let offer = base::Offer::random();
        let [their_terms, their_offer] = swap(&mut link, [terms(party), *offer.message()])?;
        if their_terms != terms(party.peer()) {
            return Err(Error::Malformed("the clouds disagree on the sizes or their roles"));
        }
        let (received, reply) = base::reply(&their_offer).map_err(invalid)?;
        let sent = offer.finish(&swap(&mut link, reply)?).map_err(invalid)?;

        let (mut receiver, mut setup) = ot::Receiver::new(sent);
        link.write(cast_slice(&setup))?;
        let chunks = write_chunks(&mut link, &mut receiver, reserve)?;
        link.read(cast_slice_mut(&mut setup))?;
        let mut sender = ot::Sender::new(received, &setup);
        read_chunks(&mut link, &mut sender, chunks)?;
        let ots = Ots { sender, receiver, pads: Buffer::zeroed(0), choices: Buffer::zeroed(0) };
        Ok(Self { party, reserve, link, ots })
    }

    /// The OTs in stock. A round may draw as many as the reserve was in the round before.
    pub(super) fn ots(&mut self) -> &mut Ots {
        &mut self.ots
    }

    /// One round: sends `mine`, and returns the peer's message of the same length.
    pub(super) fn exchange(&mut self, mine: &[u64]) -> Result<Buffer<u64>, Error> {
        self.link.write(cast_slice(mine))?;
        self.end_round(|link| read_words(link, mine.len()))
    }

    /// One round whose message comes in pieces, so that it need never be in memory at once.
    ///
    /// `send` makes a piece's message, and the state that `receive` gets with the peer's.
    pub(super) fn stream<P, S>(
        &mut self,
        pieces: impl IntoIterator<Item = P>,
        mut send: impl FnMut(&mut Ots, P) -> (Buffer<u64>, S),
        mut receive: impl FnMut(S, &[u64]),
    ) -> Result<(), Error> {
        let mut waiting = VecDeque::new();
        for piece in pieces {
            let (message, state) = send(&mut self.ots, piece);
            self.link.write(cast_slice(&message))?;
            waiting.push_back((message.len(), state));
            while waiting.front().is_some_and(|(words, _)| 8 * words <= self.link.arrived()) {
                let (words, state) = waiting.pop_front().expect("the front was just seen");
                receive(state, &read_words(&mut self.link, words)?);
            }
        }
        self.end_round(|link| {
            for (words, state) in waiting {
                receive(state, &read_words(link, words)?);
            }
            Ok(())
        })
    }

    /// The messages that replace used OTs travel behind the round's own, and so add no round.
    fn end_round<R>(
        &mut self,
        read: impl FnOnce(&mut Link) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let chunks = write_chunks(&mut self.link, &mut self.ots.receiver, self.reserve)?;
        let result = read(&mut self.link)?;
        read_chunks(&mut self.link, &mut self.ots.sender, chunks)?;
        Ok(result)
    }
}

/// Random OTs, always as many in one direction as in the other.
pub(super) struct Ots {
    sender: ot::Sender,
    receiver: ot::Receiver,
    pads: Buffer<Block>,
    choices: Buffer<u64>,
}

/// This party's ends of some random OTs.
pub(super) struct Pads<'a> {
    /// As sender: the pad for choice 0.
    pub(super) zero: &'a mut [Block],
    /// As sender: the pad for choice 1.
    pub(super) one: &'a mut [Block],
    /// As receiver: the random choices, one bit each.
    pub(super) choices: &'a mut [u64],
    /// As receiver: the peer's pad for that choice.
    pub(super) chosen: &'a mut [Block],
}

impl Ots {
    /// Uses up `count` OTs in each direction, rounded up to a multiple of 64.
    pub(super) fn draw(&mut self, count: usize, blocks_each: usize) -> Pads<'_> {
        let blocks = count * blocks_each;
        let (zero, rest) = at_least(&mut self.pads, 3 * blocks).split_at_mut(blocks);
        let (one, chosen) = rest.split_at_mut(blocks);
        let choices = at_least(&mut self.choices, count.div_ceil(64));
        self.sender.take(blocks_each, zero, one);
        self.receiver.take(blocks_each, choices, chosen);
        Pads { zero, one, choices, chosen }
    }
}

fn at_least<T: Pod>(scratch: &mut Buffer<T>, len: usize) -> &mut [T] {
    if scratch.len() < len {
        *scratch = Buffer::zeroed(len);
    }
    &mut scratch[..len]
}

fn swap<T: Pod>(link: &mut Link, mut message: T) -> Result<T, Error> {
    link.write(bytes_of(&message))?;
    link.read(bytes_of_mut(&mut message))?;
    Ok(message)
}

fn read_words(link: &mut Link, len: usize) -> Result<Buffer<u64>, Error> {
    let mut words = Buffer::zeroed(len);
    link.read(cast_slice_mut(&mut words))?;
    Ok(words)
}

fn write_chunks(link: &mut Link, ots: &mut ot::Receiver, reserve: usize) -> Result<usize, Error> {
    let chunks = reserve.saturating_sub(ots.in_stock()).div_ceil(ot::CHUNK);
    let mut message = [0; ot::CHUNK_MESSAGE_WORDS];
    for _ in 0..chunks {
        ots.extend(&mut message);
        link.write(cast_slice(&message))?;
    }
    Ok(chunks)
}

fn read_chunks(link: &mut Link, ots: &mut ot::Sender, chunks: usize) -> Result<(), Error> {
    let mut message = [0; ot::CHUNK_MESSAGE_WORDS];
    for _ in 0..chunks {
        link.read(cast_slice_mut(&mut message))?;
        ots.extend(&message);
    }
    Ok(())
}
