//! The tweakable correlation-robust hash `H(x, i) = P(P(x) ^ i) ^ P(x)` of Guo, Katz, Wang and
//! Yu (2020), where `P` is AES under a public key.

use super::vectorised;
use crate::Buffer;
use crate::prg::{Block, Cipher, xor};

/// Blocks hashed at a time, so that all passes stay in the L1 cache.
const TILE: usize = 512;

/// The hash of one direction of one session. Its tweak counts the blocks of pad made so far.
pub(super) struct Hash {
    permutation: Cipher,
    next_tweak: u64,
    inputs: Buffer<Block>,
    permuted: Buffer<Block>,
}

impl Hash {
    pub(super) fn new(key: &Block) -> Self {
        let (inputs, permuted) = (Buffer::zeroed(TILE), Buffer::zeroed(TILE));
        Self { permutation: Cipher::new(key), next_tweak: 0, inputs, permuted }
    }

    /// For each offset, hashes every `row ^ offset` to `blocks_each` blocks of its output.
    ///
    /// The pads of one OT share their tweaks, as its receiver must get one of them.
    pub(super) fn pads<const N: usize>(
        &mut self,
        rows: &[Block],
        blocks_each: usize,
        outputs: [(&Block, &mut [Block]); N],
    ) {
        let first_tweak = self.next_tweak;
        let blocks = (rows.len() * blocks_each) as u64;
        self.next_tweak = first_tweak.checked_add(blocks).expect("2^64 blocks take centuries");
        for (offset, output) in outputs {
            let tiles = rows.chunks(TILE).zip(output.chunks_mut(TILE * blocks_each));
            for (tile, (rows, output)) in tiles.enumerate() {
                let tweak = first_tweak + (tile * TILE * blocks_each) as u64;
                vectorised(
                    #[inline(always)]
                    || self.hash_tile(rows, *offset, tweak, output),
                );
            }
        }
    }

    #[inline(always)]
    fn hash_tile(&mut self, rows: &[Block], offset: Block, first_tweak: u64, output: &mut [Block]) {
        let permuted = &mut self.permuted[..rows.len()];
        if output.len() == rows.len() {
            permute(&self.permutation, rows, offset, &mut self.inputs, permuted);
            return finish(&self.permutation, permuted, first_tweak, &mut self.inputs, output);
        }
        let blocks_each = output.len() / rows.len();
        permute(&self.permutation, rows, offset, &mut self.inputs, permuted);
        for (pad, &block) in output.chunks_mut(blocks_each).zip(&*permuted) {
            pad.fill(block);
        }
        for (tile, output) in output.chunks_mut(TILE).enumerate() {
            let repeated = &mut self.permuted[..output.len()];
            repeated.copy_from_slice(output);
            let tweak = first_tweak + (tile * TILE) as u64;
            finish(&self.permutation, repeated, tweak, &mut self.inputs, output);
        }
    }
}

#[inline(always)]
fn permute(
    cipher: &Cipher,
    rows: &[Block],
    offset: Block,
    scratch: &mut [Block],
    out: &mut [Block],
) {
    for (input, &row) in scratch.iter_mut().zip(rows) {
        *input = xor(row, offset);
    }
    cipher.encrypt(&scratch[..rows.len()], out);
}

#[inline(always)]
fn finish(
    cipher: &Cipher,
    permuted: &[Block],
    tweak: u64,
    scratch: &mut [Block],
    out: &mut [Block],
) {
    for (index, (input, &block)) in scratch.iter_mut().zip(permuted).enumerate() {
        *input = xor(block, [tweak.wrapping_add(index as u64), 0]);
    }
    cipher.encrypt(&scratch[..permuted.len()], out);
    for (word, permuted) in out.as_flattened_mut().iter_mut().zip(permuted.as_flattened()) {
        *word ^= permuted;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_block_follows_the_formula_with_a_tweak_of_its_own() {
        let (key, offset) = ([1, 2], [3, 4]);
        let permute = |block| {
            let mut output = [[0; 2]];
            Cipher::new(&key).encrypt(&[block], &mut output);
            output[0]
        };
        let mut hash = Hash::new(&key);
        let mut tweaks = 0..;
        for (count, blocks_each) in [(TILE + 3, 1), (TILE + 1, 3), (2, TILE + 5), (1, 1)] {
            let rows: Vec<Block> = (0..count as u64).map(|row| [row / 2, 7]).collect();
            let mut output = vec![[0; 2]; count * blocks_each];
            hash.pads(&rows, blocks_each, [(&offset, &mut output)]);
            for ((index, &block), tweak) in output.iter().enumerate().zip(&mut tweaks) {
                let inner = permute(xor(rows[index / blocks_each], offset));
                assert_eq!(block, xor(permute(xor(inner, [tweak, 0])), inner));
            }
        }
    }
}
