//! The noise of silent OT: Half-Tree's correlated trees (Guo and others, 2023).
//!
//! A node `x` has the children `H(x)` and `H(x) ^ x`, so every level adds up to `delta`. The
//! receiver learns each level's sum of left children, plus `delta` where its choice is 1. It ends
//! with the sender's leaves, but for one that is off by `delta`. No branch or address shows which.
//!
//! The trees of a chunk grow side by side. Bit `i` of a node's index is 0 if it went left at level `i`.

use ppknn_crypto::prg::{Block, xor};
use zeroize::Zeroizing;

use crate::ot::chunk::{CHUNK, Chunk};
use crate::ot::kernel::{Nodes, Permutation, correct_at};

pub(super) const DEPTH: usize = 11;
pub(super) const TREES: usize = CHUNK >> DEPTH;

/// Something for each level of each tree.
pub(super) type Levels<T> = [[T; TREES]; DEPTH];

pub(super) struct Forest {
    delta: Zeroizing<Block>,
    /// For the trees that this party sends, and for the peer's.
    permutations: [Permutation; 2],
    scratch: Chunk,
}

impl Forest {
    pub(super) fn new(delta: &Block, keys: &[Block; 2]) -> Self {
        let permutations = keys.each_ref().map(Permutation::new);
        Self { delta: Zeroizing::new(*delta), permutations, scratch: Chunk::zeroed() }
    }

    /// The sender's sums of left children.
    pub(super) fn sums(&mut self, roots: &Nodes) -> Levels<Block> {
        grow(&self.permutations[0], &self.delta, roots, &mut self.scratch.sent)
    }

    /// The sender's leaves.
    pub(super) fn grow(&self, roots: &Nodes, leaves: &mut [Block]) {
        grow(&self.permutations[0], &self.delta, roots, leaves);
    }

    /// The receiver's leaves, and as its choices a 1 at each hole.
    pub(super) fn regrow(&self, sums: &Levels<Block>, choices: &Levels<u8>, chunk: &mut Chunk) {
        let nodes: &mut [Nodes] = chunk.received.as_chunks_mut().0;
        nodes[..2].fill(sums[0]);
        let mut holes = choices[0].map(|choice| u64::from(choice ^ 1));
        for level in 1..DEPTH {
            let (left, right) = nodes[..2 << level].split_at_mut(1 << level);
            let found = self.permutations[1].split(left, right);
            // Only the hole's children are wrong, both by as much as the sum is.
            let errors = std::array::from_fn(|tree| xor(found[tree], sums[level][tree]));
            correct_at(&holes, &errors, left, right);
            for (hole, choice) in holes.iter_mut().zip(choices[level]) {
                *hole |= u64::from(choice ^ 1) << level;
            }
        }
        let rows: [u64; TREES] =
            std::array::from_fn(|tree| holes[tree] * TREES as u64 + tree as u64);
        for (index, word) in (0..).zip(chunk.choices.iter_mut()) {
            *word =
                rows.iter().fold(0, |word, row| word | u64::from(row / 64 == index) << (row % 64));
        }
    }
}

fn grow(hash: &Permutation, delta: &Block, roots: &Nodes, leaves: &mut [Block]) -> Levels<Block> {
    let nodes: &mut [Nodes] = leaves.as_chunks_mut().0;
    (nodes[0], nodes[1]) = (*roots, roots.map(|root| xor(root, *delta)));
    let mut sums = [*roots; DEPTH];
    for (level, sum) in sums.iter_mut().enumerate().skip(1) {
        let (left, right) = nodes[..2 << level].split_at_mut(1 << level);
        *sum = hash.split(left, right);
    }
    sums
}
