//! SoftSpoken OT extension (Roy, 2022) with block size 4, for parties who follow the protocol.
//!
//! The receiver knows the 16 leaves of 32 trees; the sender lacks one leaf of each, and the holes'
//! indices spell its secret `delta`. Each tree gives four columns of a bit matrix. The sender's
//! row for an OT equals the receiver's, plus `delta` where the choice is 1. Hashing makes pads.

use zeroize::Zeroizing;

use super::base::{self, Received, Sent};
use super::hash::Hash;
use super::kernel::{Column, WORDS, columns_to_rows, fold, vectorised, xor_into};
use super::stock::Stock;
use super::tree;
use crate::Buffer;
use crate::prg::{Block, Cipher, fill_counters};

const DEPTH: usize = 4;
const LEAVES: usize = 1 << DEPTH;
const TREES: usize = base::COUNT / DEPTH;
const CHUNK_BLOCKS: usize = CHUNK / 128;

/// The number of OTs made at a time.
pub const CHUNK: usize = 8192;
/// The length of a chunk's message. The first tree's sum is the choices, so it sends nothing.
pub const CHUNK_MESSAGE_WORDS: usize = (TREES - 1) * WORDS;
/// The length of the receiver's first message.
pub const SETUP_BLOCKS: usize = TREES * tree::message_blocks(DEPTH);

/// The side that gets a random choice and one pad of each OT.
pub struct Receiver {
    matrix: Matrix,
    stock: Stock,
    hash: Hash,
}

impl Receiver {
    /// Starts from the base OTs that this party sent. Returns the message for [`Sender::new`] too.
    pub fn new(base: Sent) -> (Self, [Block; SETUP_BLOCKS]) {
        let mut setup = [[0; 2]; SETUP_BLOCKS];
        let messages = setup.chunks_mut(tree::message_blocks(DEPTH));
        let trees = base.pads.chunks(DEPTH).zip(messages).map(|(pads, out)| tree::grow(pads, out));
        let matrix = Matrix::new(trees);
        (Self { matrix, stock: Stock::default(), hash: Hash::new(&base.hash_key) }, setup)
    }

    /// The number of OTs ready for use.
    pub fn in_stock(&self) -> usize {
        self.stock.len()
    }

    /// Makes [`CHUNK`] more OTs, and writes the message for [`Sender::extend`].
    pub fn extend(&mut self, message: &mut [u64; CHUNK_MESSAGE_WORDS]) {
        let chunk = self.stock.push();
        self.matrix.next_rows(
            &mut chunk.rows,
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

    /// Uses up one OT for each `blocks_each` blocks of `pads`, rounded up to a multiple of 64.
    /// Bit `i` of `choices` tells which of the sender's pads the `i`-th one is.
    pub fn take(&mut self, blocks_each: usize, choices: &mut [u64], pads: &mut [Block]) {
        self.stock.take(pads.len() / blocks_each, |done, rows, bits| {
            choices[done / 64..][..bits.len()].copy_from_slice(bits);
            let pads = &mut pads[done * blocks_each..][..rows.len() * blocks_each];
            self.hash.pads(rows, blocks_each, [(None, pads)]);
        });
    }
}

/// The side that gets both pads of each OT.
pub struct Sender {
    delta: Zeroizing<Block>,
    matrix: Matrix,
    stock: Stock,
    hash: Hash,
}

impl Sender {
    /// Starts from the base OTs that this party received, and the message of [`Receiver::new`].
    pub fn new(base: Received, setup: &[Block; SETUP_BLOCKS]) -> Self {
        let inputs = base.pads.chunks(DEPTH).zip(setup.chunks(tree::message_blocks(DEPTH)));
        let trees = inputs.enumerate().map(|(index, (pads, message))| {
            tree::regrow((*base.choices >> (index * DEPTH)) as usize, pads, message)
        });
        Self {
            delta: Zeroizing::new(bytemuck::cast(!*base.choices)),
            matrix: Matrix::new(trees),
            stock: Stock::default(),
            hash: Hash::new(&base.hash_key),
        }
    }

    /// Makes [`CHUNK`] more OTs from the message of [`Receiver::extend`].
    pub fn extend(&mut self, message: &[u64; CHUNK_MESSAGE_WORDS]) {
        let delta_bit = |bit: usize| (self.delta[bit / 64] >> (bit % 64) & 1).wrapping_neg();
        let masks = Buffer::from_fn(base::COUNT, delta_bit);
        self.matrix.next_rows(
            &mut self.stock.push().rows,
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

    /// Uses up the OTs of the matching [`Receiver::take`], and writes both pads of each.
    pub fn take(&mut self, blocks_each: usize, zero: &mut [Block], one: &mut [Block]) {
        self.stock.take(zero.len() / blocks_each, |done, rows, _| {
            let run = done * blocks_each..(done + rows.len()) * blocks_each;
            let outputs = [(None, &mut zero[run.clone()]), (Some(&*self.delta), &mut one[run])];
            self.hash.pads(rows, blocks_each, outputs);
        });
    }
}

/// The work that both sides share: expanding the leaves into one chunk of the matrix.
struct Matrix {
    leaves: Vec<Cipher>,
    next_counter: u64,
    /// One tree's leaves' output, and then the XOR of it all.
    streams: Buffer<[u64; WORDS]>,
    columns: Buffer<u64>,
}

impl Matrix {
    fn new(trees: impl Iterator<Item = Buffer<Block>>) -> Self {
        // Growing would leave copies of the keys behind.
        let mut leaves = Vec::with_capacity(TREES * LEAVES);
        trees.for_each(|seeds| leaves.extend(seeds.iter().map(Cipher::new)));
        let columns = Buffer::zeroed(base::COUNT * size_of::<Column>() / 8);
        Self { leaves, next_counter: 0, streams: Buffer::zeroed(LEAVES + 1), columns }
    }

    /// `adjust` sees each tree's index, the XOR of all its leaves, and its columns.
    fn next_rows(
        &mut self,
        rows: &mut [Block],
        mut adjust: impl FnMut(usize, &mut [u64; WORDS], &mut [Column; DEPTH]),
    ) {
        let mut counters = [[0; 2]; CHUNK_BLOCKS];
        fill_counters(self.next_counter, &mut counters);
        self.next_counter += CHUNK_BLOCKS as u64;
        let columns: &mut [Column; base::COUNT] = first(self.columns.as_chunks_mut().0);
        let (streams, sum) = self.streams.split_at_mut(LEAVES);
        let (streams, sum) = (first(streams), &mut sum[0]);
        let trees = self.leaves.chunks(LEAVES).zip(columns.as_chunks_mut().0);
        for (tree, (leaves, columns)) in trees.enumerate() {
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
