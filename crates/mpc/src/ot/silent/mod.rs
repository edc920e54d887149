//! Silent OT: Ferret (Yang, Weng, Lan, Zhang and Wang, 2020), with regular noise, both ways at once.
//!
//! An iteration spends correlated OTs on a secret and on the noise of 2,048 trees, and makes 2^22.
//! Its first outputs start the next iteration, and never reach a gate. A chunk's message goes
//! ahead of its use, but the chunk is expanded only then, so a large stock takes little memory.

mod code;
mod half_tree;

use std::collections::VecDeque;

use ppknn_crypto::prg::{Block, xor};
use ppknn_crypto::{Buffer, random};

use self::code::{Code, LpnSecret, SECRET_LEN};
use self::half_tree::{DEPTH, Forest, Levels, TREES};
use super::base::derive_block;
use super::chunk::{CHUNK, Chunk};
use crate::packing::bit_at;

/// The chunks of an iteration.
const CHUNKS: usize = 512;
const OTS_PER_CHUNK: usize = DEPTH * TREES;
const SECRET_CHUNKS: usize = SECRET_LEN / CHUNK;
/// The chunks that start an iteration: first its secret, then the OTs of its trees.
const KEPT: usize = SECRET_CHUNKS + (CHUNKS * OTS_PER_CHUNK).div_ceil(CHUNK);
pub(super) const MESSAGE_WORDS: usize = 2 * OTS_PER_CHUNK;

/// The OTs that silent OT takes to start, in each direction.
pub const SILENT_START: usize = KEPT * CHUNK;

pub(super) struct Silent {
    /// Chunks are used from the first, and ordered from the last.
    iterations: VecDeque<Iteration>,
    spare: Option<LpnSecret>,
    forest: Forest,
    code: Code,
}

struct Iteration {
    number: u64,
    secret: LpnSecret,
    /// The correlated OTs of the trees' levels.
    bases: Vec<Chunk>,
    /// For each chunk, where this party's trees grow from, and the peer's message.
    roots: Buffer<[Block; TREES]>,
    messages: Buffer<Levels<Block>>,
    ordered: usize,
    accepted: usize,
    next_used: usize,
}

impl Silent {
    /// `keys` are public values that no other link has, one for each direction.
    pub(super) fn new(delta: &Block, keys: &[Block; 2], start: VecDeque<Chunk>) -> Self {
        let derive = |purpose, key| derive_block(purpose, &[bytemuck::bytes_of(&key)]);
        let mut first = Iteration::new(0, LpnSecret::zeroed());
        start.into_iter().enumerate().for_each(|(index, chunk)| drop(first.start(index, chunk)));
        Self {
            iterations: [first].into(),
            spare: None,
            forest: Forest::new(delta, &keys.map(|key| derive("ppknn 2 half-tree key", key))),
            code: Code::new(&derive("ppknn 2 LPN matrix", xor(keys[0], keys[1]))),
        }
    }

    /// The chunks that are ordered for the gates, and not yet expanded.
    pub(super) fn chunks(&self) -> usize {
        self.iterations.iter().map(|each| each.ordered.saturating_sub(each.next_used)).sum()
    }

    /// Writes the next chunk's message. `false` if the peer's messages must come first.
    pub(super) fn order(&mut self, message: &mut [Block]) -> bool {
        let last = &self.iterations[self.iterations.len() - 1];
        if last.ordered == CHUNKS {
            if last.accepted < KEPT {
                return false;
            }
            let secret = self.spare.take().unwrap_or_else(LpnSecret::zeroed);
            let (mut next, mut spare) = (Iteration::new(last.number + 1, secret), None);
            for index in 0..KEPT {
                let mut chunk = spare.unwrap_or_else(Chunk::zeroed);
                last.expand(index, &mut self.forest, &mut self.code, &mut chunk);
                spare = next.start(index, chunk);
            }
            self.iterations.push_back(next);
        }
        let last = self.iterations.back_mut().expect("an iteration outlives its successor's start");
        let sums = self.forest.sums(&last.roots[last.ordered]);
        let pads = last.levels(last.ordered, |chunk, ot| chunk.sent[ot]);
        let hidden = sums.as_flattened().iter().zip(pads.as_flattened());
        message.iter_mut().zip(hidden).for_each(|(block, (&sum, &pad))| *block = xor(sum, pad));
        last.ordered += 1;
        true
    }

    /// The place for the peer's message for the oldest order.
    pub(super) fn accept(&mut self) -> &mut [Block] {
        let waiting = self.iterations.iter_mut().find(|each| each.accepted < each.ordered);
        let iteration = waiting.expect("each message answers an order");
        iteration.accepted += 1;
        iteration.messages[iteration.accepted - 1].as_flattened_mut()
    }

    pub(super) fn expand_next(&mut self, chunk: &mut Chunk) {
        if self.iterations[0].next_used == CHUNKS {
            self.spare = self.iterations.pop_front().map(|spent| spent.secret);
        }
        let first = &mut self.iterations[0];
        assert!(first.next_used < first.accepted, "a chunk is used after its round");
        first.expand(first.next_used, &mut self.forest, &mut self.code, chunk);
        first.next_used += 1;
    }
}

impl Iteration {
    fn new(number: u64, secret: LpnSecret) -> Self {
        Self {
            number,
            secret,
            bases: Vec::new(),
            roots: Buffer::from_fn(CHUNKS, |_| bytemuck::cast(random::bytes::<{ 16 * TREES }>())),
            messages: Buffer::zeroed(CHUNKS),
            ordered: 0,
            accepted: 0,
            next_used: KEPT,
        }
    }

    /// Takes in one of the chunks that start it. Returns the chunk's memory if it has no more use.
    fn start(&mut self, index: usize, chunk: Chunk) -> Option<Chunk> {
        if index < SECRET_CHUNKS {
            self.secret.set(index, &chunk);
            return Some(chunk);
        }
        self.bases.push(chunk);
        None
    }

    fn expand(&self, index: usize, forest: &mut Forest, code: &mut Code, chunk: &mut Chunk) {
        forest.grow(&self.roots[index], &mut chunk.sent);
        let mut sums = self.levels(index, |chunk, ot| chunk.received[ot]);
        let hidden = self.messages[index].as_flattened();
        sums.as_flattened_mut()
            .iter_mut()
            .zip(hidden)
            .for_each(|(pad, &sum)| *pad = xor(*pad, sum));
        let choices = self.levels(index, |chunk, ot| bit_at(&chunk.choices, ot));
        forest.regrow(&sums, &choices, chunk);
        code.add(&self.secret, self.number, index, chunk);
    }

    /// Something of each OT that a chunk's trees spend.
    fn levels<T>(&self, index: usize, part: impl Fn(&Chunk, usize) -> T) -> Levels<T> {
        std::array::from_fn(|level| {
            std::array::from_fn(|tree| {
                let ot = index * OTS_PER_CHUNK + level * TREES + tree;
                part(&self.bases[ot / CHUNK], ot % CHUNK)
            })
        })
    }
}
