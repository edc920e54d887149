//! All but one of `2^depth` seeds, from `depth` random OTs and a Goldreich-Goldwasser-Micali tree.
//!
//! Bit `i` of a leaf's index is its side at level `i`. The first OT's pads are the first level.
//! At each further level, the pads hide the XOR of all left nodes and of all right nodes.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, xor};

use super::kernel::expand;

/// What sets one tree's inputs to AES apart from another's, so that a guess tests only one tree.
#[derive(Clone, Copy)]
pub(crate) struct Salt {
    pub(crate) value: u64,
    /// The bits of a tree's index and level that count.
    pub(crate) mask: u64,
}

impl Salt {
    pub(crate) fn new(value: u64) -> Self {
        Self { value, mask: u64::MAX }
    }

    /// The salt of the tree that comes `index` places later.
    pub(crate) fn nth(self, index: usize) -> Self {
        Self { value: self.value.wrapping_add(index as u64 & self.mask), ..self }
    }

    /// The input for one block of a leaf's stream.
    pub(crate) fn for_leaves(self, block: u64) -> Block {
        [block, self.value]
    }

    /// The first input of a level's nodes, far above the leaves' own.
    fn for_level(self, nodes: usize) -> Block {
        [(1 << 63 | (2 * nodes as u64)) & self.mask, self.value]
    }
}

/// The length of the message that goes with a tree.
pub(crate) const fn message_blocks(depth: usize) -> usize {
    2 * (depth - 1)
}

/// The OT sender's half: returns every leaf, and fills the message.
pub(crate) fn grow(pads: &[[Block; 2]], salt: Salt, message: &mut [Block]) -> Buffer<Block> {
    assert_eq!(message.len(), message_blocks(pads.len()));
    let mut nodes = Buffer::from(&pads[0][..]);
    for (pads, hidden) in pads[1..].iter().zip(message.as_chunks_mut().0) {
        let sums;
        (nodes, sums) = next_level(&nodes, salt);
        *hidden = [xor(sums[0], pads[0]), xor(sums[1], pads[1])];
    }
    nodes
}

/// The OT receiver's half: returns the same leaves, but for a useless one at [`hole`].
///
/// No branch or address depends on the choices.
pub(crate) fn regrow(
    choices: usize,
    pads: &[Block],
    salt: Salt,
    message: &[Block],
) -> Buffer<Block> {
    assert_eq!(message.len(), message_blocks(pads.len()));
    let mut nodes = Buffer::from(&[pads[0]; 2][..]);
    for (level, hidden) in (1..).zip(message.as_chunks::<2>().0) {
        let sums;
        (nodes, sums) = next_level(&nodes, salt);
        // On the chosen side only the hole's child is wrong, so the sum is off by the same.
        let errors = [xor(sums[0], hidden[0]), xor(sums[1], hidden[1])];
        let side = choices >> level & 1;
        let error = xor(keep_if_equal(errors[0], side, 0), keep_if_equal(errors[1], side, 1));
        let wrong = hole(choices, level) | side << level;
        for (index, node) in nodes.iter_mut().enumerate() {
            *node = xor(*node, keep_if_equal(xor(error, pads[level]), index, wrong));
        }
    }
    nodes
}

/// The index of the leaf that a receiver with these choices cannot compute.
pub(crate) fn hole(choices: usize, depth: usize) -> usize {
    !choices & ((1 << depth) - 1)
}

/// All left children and then all right children, with the XOR of each side.
fn next_level(nodes: &[Block], salt: Salt) -> (Buffer<Block>, [Block; 2]) {
    let mut children = Buffer::<[Block; 2]>::zeroed(nodes.len());
    expand(nodes, salt.for_level(nodes.len()), children.as_flattened_mut());
    let (mut level, mut sums) = (Buffer::zeroed(2 * nodes.len()), [[0; 2]; 2]);
    for (index, children) in children.iter().enumerate() {
        for side in 0..2 {
            level[side * nodes.len() + index] = children[side];
            sums[side] = xor(sums[side], children[side]);
        }
    }
    (level, sums)
}

pub(super) fn keep_if_equal(block: Block, a: usize, b: usize) -> Block {
    let mask = u64::from(subtle::ConstantTimeEq::ct_eq(&a, &b).unwrap_u8()).wrapping_neg();
    block.map(|word| word & mask)
}
