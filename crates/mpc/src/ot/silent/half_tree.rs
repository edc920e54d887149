//! The noise of silent OT: Half-Tree's correlated trees (Guo and others, 2023).
//!
//! A node `x` has the children `H(x)` and `H(x) ^ x`, so every level adds up to `delta`. The
//! receiver learns each level's sum of left children, plus `delta` where its choice is 1. It ends
//! with the sender's leaves, but for one that is off by `delta`. No branch or address shows which.
//!
//! Four trees grow side by side. Bit `i` of a node's index is 0 if it went left at level `i`.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, xor};
use zeroize::Zeroizing;

use super::params::TREES;
use crate::ot::chunk::CHUNK;
use crate::ot::kernel::{Nodes, Permutation, Rows, correct_at};

pub(super) struct Forest {
    delta: Zeroizing<Block>,
    /// For the trees that this party sends, and for the peer's.
    permutations: [Permutation; 2],
    scratch: Buffer<Block>,
}

impl Forest {
    pub(super) fn new(delta: &Block, keys: &[Block; 2]) -> Self {
        let permutations = keys.each_ref().map(Permutation::new);
        Self { delta: Zeroizing::new(*delta), permutations, scratch: Buffer::zeroed(CHUNK) }
    }

    /// Adds the sender's sum of left children to each level's pads.
    pub(super) fn add_sums(&mut self, roots: &Nodes, levels: &mut [Nodes]) {
        let leaves = &mut self.scratch[..TREES << levels.len()];
        grow(&self.permutations[0], &self.delta, roots, leaves, |level, sums| {
            levels[level] = std::array::from_fn(|tree| xor(levels[level][tree], sums[tree]));
        });
    }

    /// The sender's leaves of its own trees. Of the peer's, from each level's sum and choice, the
    /// receiver's leaves, and as its choices a 1 at each hole.
    pub(super) fn expand(
        &self,
        roots: &Nodes,
        theirs: impl Fn(usize) -> (Nodes, [u8; TREES]),
        (sent, received, choices): Rows,
    ) {
        grow(&self.permutations[0], &self.delta, roots, sent, |_, _| ());
        let (nodes, (first, sides)) = (received.as_chunks_mut().0, theirs(0));
        nodes[..2].fill(first);
        let mut holes = sides.map(|choice| u64::from(choice ^ 1));
        for level in 1..nodes.len().ilog2() as usize {
            let (left, right) = nodes[..2 << level].split_at_mut(1 << level);
            let (found, (sums, sides)) = (self.permutations[1].split(left, right), theirs(level));
            // Only the hole's children are wrong, both by as much as the sum is.
            let errors = std::array::from_fn(|tree| xor(found[tree], sums[tree]));
            correct_at(&holes, &errors, left, right);
            for (hole, choice) in holes.iter_mut().zip(sides) {
                *hole |= u64::from(choice ^ 1) << level;
            }
        }
        let rows: [u64; TREES] =
            std::array::from_fn(|tree| holes[tree] * TREES as u64 + tree as u64);
        for (index, word) in (0..).zip(choices) {
            *word =
                rows.iter().fold(0, |word, row| word | u64::from(row / 64 == index) << (row % 64));
        }
    }
}

fn grow(
    hash: &Permutation,
    delta: &Block,
    roots: &Nodes,
    leaves: &mut [Block],
    mut hear: impl FnMut(usize, Nodes),
) {
    let nodes: &mut [Nodes] = leaves.as_chunks_mut().0;
    (nodes[0], nodes[1]) = (*roots, roots.map(|root| xor(root, *delta)));
    hear(0, *roots);
    for level in 1..nodes.len().ilog2() as usize {
        let (left, right) = nodes[..2 << level].split_at_mut(1 << level);
        hear(level, hash.split(left, right));
    }
}
