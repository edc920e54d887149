//! SoftSpoken OT extension (Roy, 2022) with block size 4, for parties who follow the protocol.
//!
//! The receiver knows the 16 leaves of 32 trees; the sender lacks one leaf of each, and the holes'
//! indices spell its secret `delta`. Each tree gives four columns of a bit matrix. The sender's
//! row for an OT equals the receiver's, plus `delta` where the choice is 1.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, Cipher, fill_counters};

use super::base::{self, Received, Sent};
use super::chunk::{CHUNK, Chunk};
use super::kernel::{Column, WORDS, columns_to_rows, fold, xor_into};
use super::tree::{self, Salt};
use crate::vectorised::vectorised;

const DEPTH: usize = 4;
const LEAVES: usize = 1 << DEPTH;
const TREES: usize = base::COUNT / DEPTH;
const CHUNK_BLOCKS: usize = CHUNK / 128;

/// The length of a chunk's message. The first tree's sum is the choices, so it sends nothing.
pub(super) const CHUNK_MESSAGE_WORDS: usize = (TREES - 1) * WORDS;
/// The length of the receiver's first message.
pub(super) const SETUP_BLOCKS: usize = TREES * tree::message_blocks(DEPTH);

/// The side that gets a random choice and one row of each OT.
pub(super) struct Receiver(Matrix);

impl Receiver {
    /// Starts from the base OTs that this party sent. Returns the message for [`Sender::new`] too.
    pub(super) fn new(base: &Sent, salt: Salt) -> (Self, [Block; SETUP_BLOCKS]) {
        let mut setup = [[0; 2]; SETUP_BLOCKS];
        let messages = setup.chunks_mut(tree::message_blocks(DEPTH));
        let trees = base.pads.chunks(DEPTH).zip(messages).enumerate();
        let trees = trees.map(|(index, (pads, out))| tree::grow(pads, salt.nth(index), out));
        (Self(Matrix::new(trees, salt)), setup)
    }

    /// Makes this side of a chunk, and writes the message for [`Sender::extend`].
    pub(super) fn extend(&mut self, chunk: &mut Chunk, message: &mut [u64; CHUNK_MESSAGE_WORDS]) {
        self.0.next_rows(
            &mut chunk.received,
            #[inline(always)]
            |tree, sum, _| match tree.checked_sub(1) {
                None => chunk.choices.copy_from_slice(sum),
                Some(sent) => {
                    xor_into(sum, &chunk.choices);
                    message.as_chunks_mut().0[sent] = *sum;
                }
            },
        );
    }
}

/// The side that gets the row for choice 0, and `delta`.
pub(super) struct Sender(Matrix);

impl Sender {
    /// Starts from the base OTs that this party received, and the message of [`Receiver::new`].
    pub(super) fn new(base: &Received, salt: Salt, setup: &[Block; SETUP_BLOCKS]) -> Self {
        let inputs = base.pads.chunks(DEPTH).zip(setup.chunks(tree::message_blocks(DEPTH)));
        let trees = inputs.enumerate().map(|(index, (pads, message))| {
            tree::regrow(
                (*base.choices >> (index * DEPTH)) as usize,
                pads,
                salt.nth(index),
                message,
            )
        });
        Self(Matrix::new(trees, salt))
    }

    /// Makes this side of a chunk, from the message of [`Receiver::extend`].
    pub(super) fn extend(
        &mut self,
        delta: &Block,
        message: &[u64; CHUNK_MESSAGE_WORDS],
        chunk: &mut Chunk,
    ) {
        let delta_bit = |bit: usize| (delta[bit / 64] >> (bit % 64) & 1).wrapping_neg();
        let masks = Buffer::from_fn(base::COUNT, delta_bit);
        self.0.next_rows(
            &mut chunk.sent,
            #[inline(always)]
            |tree, sum, columns| {
                if let Some(sent) = tree.checked_sub(1) {
                    xor_into(sum, &message[sent * WORDS..][..WORDS]);
                }
                // The hole's leaf is in a column just where it is added again here, and cancels.
                for (column, &mask) in columns.iter_mut().zip(&masks[tree * DEPTH..]) {
                    column.iter_mut().zip(&*sum).for_each(|(word, sum)| *word ^= sum & mask);
                }
            },
        );
    }
}

/// The work that both sides share: expanding the leaves into one chunk of the matrix.
struct Matrix {
    leaves: Vec<Cipher>,
    salt: Salt,
    next_counter: u64,
    /// One tree's leaves' output, and then the XOR of it all.
    streams: Buffer<[u64; WORDS]>,
    columns: Buffer<u64>,
}

impl Matrix {
    fn new(trees: impl Iterator<Item = Buffer<Block>>, salt: Salt) -> Self {
        // Growing would leave copies of the keys behind.
        let mut leaves = Vec::with_capacity(TREES * LEAVES);
        trees.for_each(|seeds| leaves.extend(seeds.iter().map(Cipher::new)));
        let columns = Buffer::zeroed(base::COUNT * size_of::<Column>() / 8);
        Self { leaves, salt, next_counter: 0, streams: Buffer::zeroed(LEAVES + 1), columns }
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
