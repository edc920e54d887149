//! The OTs of one link that are made and not yet used. Each one leaves the stock exactly once.

use std::collections::VecDeque;

use bytemuck::Pod;
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, xor};
use zeroize::Zeroizing;

use super::base::{Received, Sent, derive_block};
use super::chunk::{CHUNK, Chunk};
use super::extension::Extension;
use super::hash::Hash;
use super::silent::{Lpn, Silent};
use super::suite::Suite;
use super::tree::Salt;
use crate::Error;

/// The OTs that an idle link makes ready in each direction: about one query's on 20,000 rows.
pub const AHEAD: usize = 7 << 17;
/// The most memory that a silent link takes, if its stock is at most an iteration's output.
pub const LINK_MEMORY: usize = 3 * 36 * Lpn::CURRENT.start() + 33 * AHEAD;

/// One party's end of a link's OTs. It lives in memory only, and cannot be copied.
pub struct Ots {
    maker: Maker,
    delta: Zeroizing<Block>,
    /// For the OTs that this party sends, and for those that it receives.
    keys: [Block; 2],
    hashes: [Hash; 2],
    suite: &'static Suite,
    /// How many salts have been handed out.
    salts: u64,
    chunks: VecDeque<Chunk>,
    /// How many OTs of the first chunk are gone: a multiple of 64.
    used: usize,
    /// How many of the last chunks await the peer's message.
    awaited: usize,
    pub(crate) spent: u64,
    /// Used chunks, kept because fresh pages cost as much as the OTs in them.
    spare: Vec<Chunk>,
    message: Vec<u64>,
    pads: Buffer<Block>,
    choices: Buffer<u64>,
}

enum Maker {
    Extension(Box<dyn Extension>),
    Silent(Box<Silent>),
}

/// This party's ends of some random OTs.
pub struct Pads<'a> {
    /// As sender: the pad for choice 0.
    pub zero: &'a mut [Block],
    /// As sender: the pad for choice 1.
    pub one: &'a mut [Block],
    /// As receiver: the random choices, one bit each.
    pub choices: &'a mut [u64],
    /// As receiver: the peer's pad for that choice.
    pub chosen: &'a mut [Block],
}

impl Ots {
    /// Whether new OTs cost under a bit each.
    pub fn is_silent(&self) -> bool {
        matches!(self.maker, Maker::Silent(_))
    }

    /// How they are made.
    pub fn suite(&self) -> &'static Suite {
        self.suite
    }

    /// How many OTs the link has used under its present secrets, in each direction.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Whether `count` more OTs need new secrets.
    pub(crate) fn would_wear_out(&self, count: usize) -> bool {
        self.spent + count as u64 > self.suite.most_spent
    }

    /// Expands one more chunk of silent OTs ahead of its use, which needs no peer. `false` once
    /// [`AHEAD`] are ready, or all that were ordered.
    pub fn prepare_more(&mut self) -> bool {
        let Maker::Silent(silent) = &mut self.maker else { return false };
        let is_wanted = silent.chunks() > 0 && self.chunks.len() < AHEAD / CHUNK;
        if is_wanted {
            let mut chunk = self.spare.pop().unwrap_or_else(Chunk::zeroed);
            silent.expand_next(&mut chunk);
            self.chunks.push_back(chunk);
        }
        is_wanted
    }

    /// Starts from the base OTs. Returns the message for the peer's [`complete`](Self::complete).
    pub(crate) fn new(
        sent: &Sent,
        received: &Received,
        suite: &'static Suite,
    ) -> (Self, Vec<Block>) {
        let keys = [received.hash_key, sent.hash_key];
        let (extension, setup) = (suite.extension)(sent, salt(suite, &keys[1], 0));
        let ots = Self {
            message: vec![0; extension.message_words()],
            maker: Maker::Extension(extension),
            delta: Zeroizing::new(bytemuck::cast(!*received.choices)),
            keys,
            suite,
            salts: 0,
            hashes: keys.each_ref().map(Hash::new),
            chunks: VecDeque::new(),
            used: 0,
            awaited: 0,
            spent: 0,
            spare: Vec::new(),
            pads: Buffer::zeroed(0),
            choices: Buffer::zeroed(0),
        };
        (ots, setup)
    }

    pub(crate) fn complete(&mut self, received: &Received, setup: &[Block]) -> Result<(), Error> {
        let Maker::Extension(extension) = &mut self.maker else { return Ok(()) };
        extension.complete(received, salt(self.suite, &self.keys[0], 0), setup)
    }

    /// A public value that both ends have, and no other link.
    pub(crate) fn name(&self) -> Block {
        xor(self.keys[0], self.keys[1])
    }

    /// The OTs in each direction that are ready once all orders are accepted.
    pub(crate) fn in_stock(&self) -> usize {
        let unexpanded = if let Maker::Silent(silent) = &self.maker { silent.chunks() } else { 0 };
        (self.chunks.len() + unexpanded) * CHUNK - self.used
    }

    /// The message for one more chunk, unless that must wait for the peer's earlier ones.
    pub(crate) fn order(&mut self) -> Option<&[u64]> {
        match &mut self.maker {
            Maker::Extension(extension) => {
                let mut chunk = self.spare.pop().unwrap_or_else(Chunk::zeroed);
                extension.order(&mut chunk, &mut self.message);
                self.chunks.push_back(chunk);
                self.awaited += 1;
                Some(&self.message[..])
            }
            Maker::Silent(silent) => silent.order(&mut self.message),
        }
    }

    /// Takes the peer's message for the oldest order, which `read` fetches.
    pub(crate) fn accept(
        &mut self,
        read: impl FnOnce(&mut [u64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match &mut self.maker {
            Maker::Extension(extension) => {
                read(&mut self.message[..])?;
                let oldest = self.chunks.len() - self.awaited;
                extension.accept(&self.delta, &self.message, &mut self.chunks[oldest])?;
                self.awaited -= 1;
                Ok(())
            }
            Maker::Silent(silent) => read(bytemuck::cast_slice_mut(silent.accept())),
        }
    }

    /// Spends the last [`Suite::silent_start`] OTs, none of which may be used, on silent OT.
    pub(crate) fn go_silent(&mut self) {
        let start = self.chunks.split_off(self.chunks.len() - self.suite.silent_start() / CHUNK);
        self.maker =
            Maker::Silent(Box::new(Silent::new(self.suite.lpn, &self.delta, &self.keys, start)));
    }

    /// New salts for any number of trees: those that this party grows, and the peer's.
    pub(crate) fn next_salts(&mut self) -> [Salt; 2] {
        self.salts += 1;
        self.keys.each_ref().map(|key| salt(self.suite, key, self.salts))
    }

    /// Frees the scratch space, for a link that may now be idle.
    pub(crate) fn rest(&mut self) {
        self.spare.truncate(if self.is_silent() { AHEAD / CHUNK } else { 0 });
        (self.pads, self.choices) = (Buffer::zeroed(0), Buffer::zeroed(0));
    }

    /// Uses up `count` OTs in each direction. The rest of the last word of choices is thrown away.
    pub(crate) fn draw(&mut self, count: usize, blocks_each: usize) -> Pads<'_> {
        assert!(count <= self.in_stock(), "the caller refills the stock first");
        let blocks = count * blocks_each;
        let (zero, rest) = at_least(&mut self.pads, 3 * blocks).split_at_mut(blocks);
        let (one, chosen) = rest.split_at_mut(blocks);
        let choices = at_least(&mut self.choices, count.div_ceil(64));
        let mut done = 0;
        while done < count {
            if let (true, Maker::Silent(silent)) = (self.chunks.is_empty(), &mut self.maker) {
                let mut chunk = self.spare.pop().unwrap_or_else(Chunk::zeroed);
                silent.expand_next(&mut chunk);
                self.chunks.push_back(chunk);
            }
            let (chunk, run) = (&self.chunks[0], (count - done).min(CHUNK - self.used));
            let (rows, words) = (self.used..self.used + run, run.div_ceil(64));
            let pads = done * blocks_each..(done + run) * blocks_each;
            let both =
                [(None, &mut zero[pads.clone()]), (Some(&*self.delta), &mut one[pads.clone()])];
            self.hashes[0].pads(&chunk.sent[rows.clone()], blocks_each, both);
            self.hashes[1].pads(&chunk.received[rows], blocks_each, [(None, &mut chosen[pads])]);
            choices[done / 64..][..words]
                .copy_from_slice(&chunk.choices[self.used / 64..][..words]);
            done += run;
            self.used += 64 * words;
            self.spent += 64 * words as u64;
            if self.used == CHUNK {
                self.used = 0;
                self.spare.extend(self.chunks.pop_front());
            }
        }
        Pads { zero, one, choices, chosen }
    }
}

/// A direction's key is public, and no other link has it.
fn salt(suite: &Suite, key: &Block, number: u64) -> Salt {
    let parts = [bytemuck::bytes_of(key), &number.to_le_bytes()];
    (suite.salt)(derive_block("ppknn 2 tree salt", &parts)[0])
}

fn at_least<T: Pod>(scratch: &mut Buffer<T>, len: usize) -> &mut [T] {
    if scratch.len() < len {
        *scratch = Buffer::zeroed(len);
    }
    &mut scratch[..len]
}
