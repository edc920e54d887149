//! SoftSpoken OT extension (Roy, 2022) with block size 4, for parties who follow the protocol.
//!
//! The receiver knows the 16 leaves of 32 trees; the sender lacks one leaf of each, and the holes'
//! indices spell its secret `delta`. Each tree gives four columns of a bit matrix. The sender's
//! row for an OT equals the receiver's, plus `delta` where the choice is 1. Hashing makes pads.

use bytemuck::{cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

use super::base::{self, Received, Sent};
use super::hash::Hash;
use super::kernel::{LINE_WORDS, Line, fold, transpose_words, vectorised, xor_lines};
use super::stock::Stock;
use super::tree;
use crate::Buffer;
use crate::prg::{Block, Cipher, fill_counters};

const DEPTH: usize = 4;
const LEAVES: usize = 1 << DEPTH;
const TREES: usize = base::COUNT / DEPTH;
const CHUNK_BLOCKS: usize = CHUNK / 128;
const CHUNK_LINES: usize = CHUNK / 64 / LINE_WORDS;

/// The number of OTs made at a time.
pub const CHUNK: usize = 8192;
/// The length of a chunk's message. The first tree's sum is the choices, so it sends nothing.
pub const CHUNK_MESSAGE_WORDS: usize = (TREES - 1) * CHUNK / 64;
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
        let choices: &mut [Line] = cast_slice_mut(&mut chunk.choices);
        let message: &mut [Line] = cast_slice_mut(message);
        self.matrix.next_rows(
            &mut chunk.rows,
            #[inline(always)]
            |tree, line, sum, _| match tree.checked_sub(1) {
                None => choices[line] = sum,
                Some(sent) => message[sent * CHUNK_LINES + line] = xor_lines(sum, choices[line]),
            },
        );
    }

    /// Uses up one OT for each `blocks_each` blocks of `pads`, rounded up to a multiple of 64.
    /// Bit `i` of `choices` tells which of the sender's pads the `i`-th one is.
    pub fn take(&mut self, blocks_each: usize, choices: &mut [u64], pads: &mut [Block]) {
        self.stock.take(pads.len() / blocks_each, |done, rows, bits| {
            choices[done / 64..][..bits.len()].copy_from_slice(bits);
            let pads = &mut pads[done * blocks_each..][..rows.len() * blocks_each];
            self.hash.pads(rows, blocks_each, [(&[0; 2], pads)]);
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
        let message: &[Line] = cast_slice(message);
        let delta_bit = |bit: usize| (self.delta[bit / 64] >> (bit % 64) & 1).wrapping_neg();
        let masks = Buffer::from_fn(base::COUNT, delta_bit);
        self.matrix.next_rows(
            &mut self.stock.push().rows,
            #[inline(always)]
            |tree, line, mut sum, columns| {
                if let Some(sent) = tree.checked_sub(1) {
                    sum = xor_lines(sum, message[sent * CHUNK_LINES + line]);
                }
                // The hole's leaf is in a column just where it is added again here, and cancels.
                for (column, mask) in columns.iter_mut().zip(&masks[tree * DEPTH..][..DEPTH]) {
                    for word in 0..LINE_WORDS {
                        column[word] ^= sum[word] & mask;
                    }
                }
            },
        );
    }

    /// Uses up the OTs of the matching [`Receiver::take`], and writes both pads of each.
    pub fn take(&mut self, blocks_each: usize, zero: &mut [Block], one: &mut [Block]) {
        self.stock.take(zero.len() / blocks_each, |done, rows, _| {
            let run = done * blocks_each..(done + rows.len()) * blocks_each;
            let outputs = [(&[0; 2], &mut zero[run.clone()]), (&*self.delta, &mut one[run])];
            self.hash.pads(rows, blocks_each, outputs);
        });
    }
}

/// The work that both sides share: expanding the leaves into one chunk of the matrix.
struct Matrix {
    leaves: Vec<Cipher>,
    next_counter: u64,
    streams: Buffer<Block>,
    /// For each line of OTs in the chunk, that line of all 128 columns.
    columns: Buffer<Line>,
}

impl Matrix {
    fn new(trees: impl Iterator<Item = Buffer<Block>>) -> Self {
        // Growing would leave copies of the keys behind.
        let mut leaves = Vec::with_capacity(TREES * LEAVES);
        trees.for_each(|seeds| leaves.extend(seeds.iter().map(Cipher::new)));
        Self {
            leaves,
            next_counter: 0,
            streams: Buffer::zeroed(LEAVES * CHUNK_BLOCKS),
            columns: Buffer::zeroed(CHUNK_LINES * base::COUNT),
        }
    }

    /// `adjust` sees each line of each tree: the XOR of all leaves, and the tree's columns.
    fn next_rows(
        &mut self,
        rows: &mut [Block],
        mut adjust: impl FnMut(usize, usize, Line, &mut [Line; DEPTH]),
    ) {
        let mut counters = [[0; 2]; CHUNK_BLOCKS];
        fill_counters(self.next_counter, &mut counters);
        self.next_counter += CHUNK_BLOCKS as u64;
        vectorised(
            #[inline(always)]
            || {
                for (tree, leaves) in self.leaves.chunks(LEAVES).enumerate() {
                    for (leaf, stream) in leaves.iter().zip(self.streams.chunks_mut(CHUNK_BLOCKS)) {
                        leaf.encrypt(&counters, stream);
                    }
                    let streams = &cast_slice::<_, Line>(&self.streams)[..LEAVES * CHUNK_LINES];
                    for line in 0..CHUNK_LINES {
                        let (sum, mut columns) = fold(|leaf| streams[leaf * CHUNK_LINES + line]);
                        adjust(tree, line, sum, &mut columns);
                        self.columns[line * base::COUNT + tree * DEPTH..][..DEPTH]
                            .copy_from_slice(&columns);
                    }
                }
                let tiles = self.columns.as_chunks_mut().0.as_chunks_mut().0;
                for (tile, rows) in tiles.iter_mut().zip(rows.as_chunks_mut().0) {
                    columns_to_rows(tile, rows);
                }
            },
        );
    }
}

#[inline(always)]
fn columns_to_rows([low, high]: &mut [[Line; 64]; 2], rows: &mut [Block; 64 * LINE_WORDS]) {
    transpose_words(low);
    transpose_words(high);
    for bit in 0..64 {
        for word in 0..LINE_WORDS {
            rows[64 * word + bit] = [low[bit][word], high[bit][word]];
        }
    }
}
