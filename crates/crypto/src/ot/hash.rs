//! The tweakable correlation-robust hash `H(x, i) = P(P(x) ^ i) ^ P(x)` of Guo, Katz, Wang and
//! Yu (2020), where `P` is AES under a public key.

use super::kernel::{vectorised, xor_into, xor_sequence};
use crate::Buffer;
use crate::prg::{Block, Cipher};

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
        outputs: [(Option<&Block>, &mut [Block]); N],
    ) {
        let first_tweak = self.next_tweak;
        let blocks = (rows.len() * blocks_each) as u64;
        self.next_tweak = first_tweak.checked_add(blocks).expect("2^64 blocks take centuries");
        for (offset, output) in outputs {
            let tiles = rows.chunks(TILE).zip(output.chunks_mut(TILE * blocks_each));
            for (tile, (rows, output)) in tiles.enumerate() {
                self.permute(rows, offset);
                let tweak = first_tweak + (tile * TILE * blocks_each) as u64;
                if blocks_each == 1 {
                    self.finish(tweak, output);
                } else {
                    self.finish_long_pads(blocks_each, tweak, output);
                }
            }
        }
    }

    fn permute(&mut self, rows: &[Block], offset: Option<&Block>) {
        let inputs = offset.map_or(rows, |&offset| {
            xor_sequence(rows, offset, 0, &mut self.inputs[..rows.len()]);
            &self.inputs[..rows.len()]
        });
        self.permutation.encrypt(inputs, &mut self.permuted[..rows.len()]);
    }

    fn finish(&mut self, first_tweak: u64, output: &mut [Block]) {
        let (permuted, inputs) = (&self.permuted[..output.len()], &mut self.inputs[..output.len()]);
        xor_sequence(permuted, [first_tweak, 0], 1, inputs);
        self.permutation.encrypt(inputs, output);
        vectorised(
            #[inline(always)]
            || xor_into(output.as_flattened_mut(), permuted.as_flattened()),
        );
    }

    fn finish_long_pads(&mut self, blocks_each: usize, first_tweak: u64, output: &mut [Block]) {
        for (pad, &block) in output.chunks_mut(blocks_each).zip(&*self.permuted) {
            pad.fill(block);
        }
        for (tile, output) in output.chunks_mut(TILE).enumerate() {
            self.permuted[..output.len()].copy_from_slice(output);
            self.finish(first_tweak + (tile * TILE) as u64, output);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prg::xor;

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
            hash.pads(&rows, blocks_each, [(Some(&offset), &mut output)]);
            for ((index, &block), tweak) in output.iter().enumerate().zip(&mut tweaks) {
                let inner = permute(xor(rows[index / blocks_each], offset));
                assert_eq!(block, xor(permute(xor(inner, [tweak, 0])), inner));
            }
        }
    }
}
