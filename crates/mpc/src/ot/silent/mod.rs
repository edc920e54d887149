//! Silent OT: Ferret (Yang, Weng, Lan, Zhang and Wang, 2020), with regular noise, both ways at once.
//!
//! An iteration spends correlated OTs on a secret and on the noise of some trees, and makes millions.
//! Its first outputs start the next iteration, and never reach a gate. A chunk's message goes
//! ahead of its use, but the chunk is expanded only then, so a large stock takes little memory.

mod code;
mod half_tree;
mod params;

use std::collections::VecDeque;

use ppknn_crypto::prg::{Block, xor};
use ppknn_crypto::{Buffer, random};

use self::code::{Code, LpnSecret};
use self::half_tree::Forest;
pub(crate) use self::params::Lpn;
use self::params::{SECRET_CHUNKS, TREES};
use super::base::derive_block;
use super::chunk::{CHUNK, Chunk};
use super::kernel::Nodes;
use crate::packing::bit_at;

pub(super) struct Silent {
    /// Chunks are used from the first, and ordered from the last.
    iterations: VecDeque<Iteration>,
    spare: Option<LpnSecret>,
    forest: Forest,
    code: Code,
}

struct Iteration {
    lpn: Lpn,
    number: u64,
    secret: LpnSecret,
    /// The correlated OTs of the trees' levels.
    bases: Vec<Chunk>,
    /// For each lane of each chunk, where this party's trees grow from.
    roots: Buffer<Nodes>,
    /// For each level of those lanes, the peer's hidden sums.
    messages: Buffer<Nodes>,
    ordered: usize,
    accepted: usize,
    next_used: usize,
}

impl Silent {
    /// `keys` are public values that no other link has, one for each direction.
    pub(super) fn new(lpn: Lpn, delta: &Block, keys: &[Block; 2], start: VecDeque<Chunk>) -> Self {
        let derive = |purpose, key| derive_block(purpose, &[bytemuck::bytes_of(&key)]);
        let mut first = Iteration::new(lpn, 0, LpnSecret::zeroed());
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

    /// Writes the next chunk's message to the start of `room`, unless the peer's must come first.
    pub(super) fn order<'a>(&mut self, room: &'a mut [u64]) -> Option<&'a [u64]> {
        let last @ &Iteration { lpn, .. } = &self.iterations[self.iterations.len() - 1];
        if last.ordered == lpn.chunks {
            if last.accepted < lpn.kept() {
                return None;
            }
            let secret = self.spare.take().unwrap_or_else(LpnSecret::zeroed);
            let (mut next, mut spare) = (Iteration::new(lpn, last.number + 1, secret), None);
            for index in 0..lpn.kept() {
                let mut chunk = spare.unwrap_or_else(Chunk::zeroed);
                last.expand(index, &mut self.forest, &mut self.code, &mut chunk);
                spare = next.start(index, chunk);
            }
            self.iterations.push_back(next);
        }
        let last = self.iterations.back_mut().expect("an iteration outlives its successor's start");
        let message = &mut room[..2 * TREES * lpn.levels()];
        let lanes = bytemuck::cast_slice_mut::<_, Nodes>(message).chunks_mut(lpn.depth());
        for (lane, levels) in (last.ordered * lpn.lanes..).zip(lanes) {
            for (level, pads) in (lane * lpn.depth()..).zip(&mut *levels) {
                *pads = last.level(level, |chunk, ot| chunk.sent[ot]);
            }
            self.forest.add_sums(&last.roots[lane], levels);
        }
        last.ordered += 1;
        Some(message)
    }

    /// The place for the peer's message for the oldest order.
    pub(super) fn accept(&mut self) -> &mut [Block] {
        let waiting = self.iterations.iter_mut().find(|each| each.accepted < each.ordered);
        let iteration = waiting.expect("each message answers an order");
        let (index, levels) = (iteration.accepted, iteration.lpn.levels());
        iteration.accepted += 1;
        iteration.messages[index * levels..][..levels].as_flattened_mut()
    }

    pub(super) fn expand_next(&mut self, chunk: &mut Chunk) {
        if self.iterations[0].next_used == self.iterations[0].lpn.chunks {
            self.spare = self.iterations.pop_front().map(|spent| spent.secret);
        }
        let first = &mut self.iterations[0];
        assert!(first.next_used < first.accepted, "a chunk is used after its round");
        first.expand(first.next_used, &mut self.forest, &mut self.code, chunk);
        first.next_used += 1;
    }
}

impl Iteration {
    fn new(lpn: Lpn, number: u64, secret: LpnSecret) -> Self {
        Self {
            lpn,
            number,
            secret,
            bases: Vec::new(),
            roots: Buffer::from_fn(lpn.chunks * lpn.lanes, |_| {
                bytemuck::cast(random::bytes::<{ 16 * TREES }>())
            }),
            messages: Buffer::zeroed(lpn.chunks * lpn.levels()),
            ordered: 0,
            accepted: 0,
            next_used: lpn.kept(),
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
        for (lane, rows) in (index * self.lpn.lanes..).zip(chunk.lanes(self.lpn.lanes)) {
            let theirs = |level: usize| {
                let level = lane * self.lpn.depth() + level;
                let pads = self.level(level, |chunk, ot| chunk.received[ot]);
                let sums = std::array::from_fn(|tree| xor(pads[tree], self.messages[level][tree]));
                (sums, self.level(level, |chunk, ot| bit_at(&chunk.choices, ot)))
            };
            forest.expand(&self.roots[lane], theirs, rows);
        }
        match self.lpn.lanes {
            1 => code.add::<1>(&self.secret, self.number, index, chunk),
            _ => code.add::<2>(&self.secret, self.number, index, chunk),
        }
    }

    /// Something of each OT that one level spends. Those of all lanes and chunks are counted through.
    fn level<T>(&self, level: usize, part: impl Fn(&Chunk, usize) -> T) -> [T; TREES] {
        std::array::from_fn(|tree| {
            let ot = level * TREES + tree;
            part(&self.bases[ot / CHUNK], ot % CHUNK)
        })
    }
}
