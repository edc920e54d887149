//! SoftSpoken OT extension (Roy, 2022) with block size 4.
//!
//! The receiver knows the 16 leaves of 32 trees; the sender lacks one leaf of each, and the holes'
//! indices spell its secret `delta`. Each tree gives four columns of a bit matrix. The sender's
//! row for an OT equals the receiver's, plus `delta` where the choice is 1.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, Cipher, fill_counters, xor};

use super::base::{self, Received, Sent};
use super::chunk::{CHUNK, Chunk};
use super::kernel::{Column, WORDS, columns_to_rows, fold, xor_into};
use super::tree::{self, Salt};
use crate::Error;
use crate::vectorised::vectorised;

pub(crate) const DEPTH: usize = 4;
pub(super) const LEAVES: usize = 1 << DEPTH;
pub(crate) const TREES: usize = base::COUNT / DEPTH;
const CHUNK_BLOCKS: usize = CHUNK / 128;
/// Where the counters of spare blocks start: above the chunks', and below the trees' own.
const SPARE_COUNTERS: u64 = 1 << 62;

/// The length of a chunk's corrections. The first tree's sum is the choices, so it has none.
pub(crate) const CORRECTION_WORDS: usize = (TREES - 1) * WORDS;
/// The length of the message that goes with the trees.
pub(super) const TREE_BLOCKS: usize = TREES * tree::message_blocks(DEPTH);

/// Both directions of a link's extension.
pub(crate) trait Extension: Send {
    /// Takes the base OTs that this party received, and the peer's first message.
    fn complete(&mut self, base: &Received, salt: Salt, message: &[Block]) -> Result<(), Error>;

    /// The length of a chunk's message.
    fn message_words(&self) -> usize;

    /// Makes the receiver's side of a chunk, and its message.
    fn order(&mut self, chunk: &mut Chunk, message: &mut [u64]);

    /// Makes the sender's side, from the peer's message.
    fn accept(&mut self, delta: &Block, message: &[u64], chunk: &mut Chunk) -> Result<(), Error>;
}

/// The receiver's leaves, tree after tree, and the message for [`regrow`].
pub(crate) fn grow(base: &Sent, salt: Salt) -> (Buffer<Block>, Vec<Block>) {
    let (mut leaves, mut message) = (Buffer::zeroed(TREES * LEAVES), vec![[0; 2]; TREE_BLOCKS]);
    let inputs = base.pads.chunks(DEPTH).zip(message.chunks_mut(tree::message_blocks(DEPTH)));
    for (index, (leaves, (pads, message))) in leaves.chunks_mut(LEAVES).zip(inputs).enumerate() {
        leaves.copy_from_slice(&tree::grow(pads, salt.nth(index), message));
    }
    (leaves, message)
}

/// The sender's leaves, of which one in each tree is useless.
pub(crate) fn regrow(base: &Received, salt: Salt, message: &[Block]) -> Buffer<Block> {
    let mut leaves = Buffer::zeroed(TREES * LEAVES);
    let inputs = base.pads.chunks(DEPTH).zip(message.chunks(tree::message_blocks(DEPTH)));
    for (index, (leaves, (pads, message))) in leaves.chunks_mut(LEAVES).zip(inputs).enumerate() {
        let choices = (*base.choices >> (index * DEPTH)) as usize;
        leaves.copy_from_slice(&tree::regrow(choices, pads, salt.nth(index), message));
    }
    leaves
}

/// All ones for each column whose bit of `delta` is set.
pub(super) fn column_masks(delta: &Block) -> Buffer<u64> {
    Buffer::from_fn(base::COUNT, |bit| (delta[bit / 64] >> (bit % 64) & 1).wrapping_neg())
}

/// One side's leaves, and the last chunk of the matrix that they expanded to.
pub(crate) struct Matrix {
    leaves: Vec<Cipher>,
    salt: Salt,
    next_counter: u64,
    /// One tree's leaves' output, and then the XOR of it all.
    streams: Buffer<[u64; WORDS]>,
    columns: Buffer<u64>,
}

impl Matrix {
    pub(crate) fn new(leaves: &[Block], salt: Salt) -> Self {
        let leaves = leaves.iter().map(Cipher::new).collect();
        let columns = Buffer::zeroed(base::COUNT * size_of::<Column>() / 8);
        Self { leaves, salt, next_counter: 0, streams: Buffer::zeroed(LEAVES + 1), columns }
    }

    /// The receiver's next chunk: a random choice and one row of each OT.
    pub(crate) fn receive(&mut self, chunk: &mut Chunk, corrections: &mut [u64]) {
        self.next_rows(
            &mut chunk.received,
            #[inline(always)]
            |tree, sum, _| match tree.checked_sub(1) {
                None => chunk.choices.copy_from_slice(sum),
                Some(sent) => {
                    xor_into(sum, &chunk.choices);
                    corrections.as_chunks_mut().0[sent] = *sum;
                }
            },
        );
    }

    /// The sender's next chunk: each OT's row for choice 0.
    pub(crate) fn send(&mut self, delta: &Block, corrections: &[u64], chunk: &mut Chunk) {
        let masks = column_masks(delta);
        self.next_rows(
            &mut chunk.sent,
            #[inline(always)]
            |tree, sum, columns| {
                if let Some(sent) = tree.checked_sub(1) {
                    xor_into(sum, &corrections[sent * WORDS..][..WORDS]);
                }
                // The hole's leaf is in a column just where it is added again here, and cancels.
                for (column, &mask) in columns.iter_mut().zip(&masks[tree * DEPTH..]) {
                    column.iter_mut().zip(&*sum).for_each(|(word, sum)| *word ^= sum & mask);
                }
            },
        );
    }

    /// The last chunk's columns.
    pub(super) fn columns(&self) -> impl Iterator<Item = &[u64]> {
        self.columns.chunks(size_of::<Column>() / 8).map(|column| &column[..WORDS])
    }

    /// One more block of the last chunk, uncorrected: for each tree, and for each column.
    pub(super) fn spare(&self) -> [Buffer<Block>; 2] {
        let [mut sums, mut columns, mut output] = [TREES, base::COUNT, 1].map(Buffer::zeroed);
        for (index, leaf) in self.leaves.iter().enumerate() {
            let tree = index / LEAVES;
            let counter = self.salt.nth(tree).for_leaves(SPARE_COUNTERS | self.next_counter);
            leaf.encrypt(&[counter], &mut output);
            sums[tree] = xor(sums[tree], output[0]);
            for bit in (0..DEPTH).filter(|bit| index >> bit & 1 == 1) {
                columns[tree * DEPTH + bit] = xor(columns[tree * DEPTH + bit], output[0]);
            }
        }
        [sums, columns]
    }

    /// `adjust` sees each tree's index, the XOR of all its leaves, and its columns.
    fn next_rows(
        &mut self,
        rows: &mut [Block],
        mut adjust: impl FnMut(usize, &mut [u64; WORDS], &mut [Column; DEPTH]),
    ) {
        let mut counters = [[0; 2]; CHUNK_BLOCKS];
        let first_counter = self.next_counter;
        self.next_counter += CHUNK_BLOCKS as u64;
        let columns: &mut [Column; base::COUNT] = first(self.columns.as_chunks_mut().0);
        let (streams, sum) = self.streams.split_at_mut(LEAVES);
        let (streams, sum) = (first(streams), &mut sum[0]);
        let trees = self.leaves.chunks(LEAVES).zip(columns.as_chunks_mut().0);
        for (tree, (leaves, columns)) in trees.enumerate() {
            fill_counters(self.salt.nth(tree).for_leaves(first_counter), &mut counters);
            for (leaf, stream) in leaves.iter().zip(&mut *streams) {
                leaf.encrypt(&counters, stream.as_chunks_mut().0);
            }
            vectorised(
                #[inline(always)]
                || {
                    fold(streams, sum, columns);
                    adjust(tree, sum, columns);
                },
            );
        }
        columns_to_rows(columns, first(rows));
    }
}

/// A length that the compiler knows spares the kernels their bounds checks.
fn first<T, const N: usize>(items: &mut [T]) -> &mut [T; N] {
    items.first_chunk_mut().expect("the buffer was made with this length")
}
