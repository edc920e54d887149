//! The tweakable correlation-robust hash `H(x, i) = P(P(x) ^ i) ^ P(x)` of Guo, Katz, Wang and
//! Yu (2020), where `P` is AES under a public key.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use super::kernel::Permutation;

/// The blocks of long pads that are hashed at a time.
const TILE: usize = 512;

/// The hash of one direction of one link. Its tweak counts the blocks of pad made so far.
pub(super) struct Hash {
    permutation: Permutation,
    next_tweak: u64,
    repeated: Buffer<Block>,
}

impl Hash {
    pub(super) fn new(key: &Block) -> Self {
        Self { permutation: Permutation::new(key), next_tweak: 0, repeated: Buffer::zeroed(TILE) }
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
            let offset = offset.copied().unwrap_or_default();
            if blocks_each == 1 {
                self.permutation.hash(rows, offset, first_tweak, output);
                continue;
            }
            for (pad, &row) in output.chunks_mut(blocks_each).zip(rows) {
                pad.fill(row);
            }
            for (tweak, output) in (first_tweak..).step_by(TILE).zip(output.chunks_mut(TILE)) {
                let inputs = &mut self.repeated[..output.len()];
                inputs.copy_from_slice(output);
                self.permutation.hash(inputs, offset, tweak, output);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ppknn_crypto::prg::{Cipher, xor};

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
            hash.pads(&rows, blocks_each, [(Some(&offset), &mut output)]);
            for ((index, &block), tweak) in output.iter().enumerate().zip(&mut tweaks) {
                let inner = permute(xor(rows[index / blocks_each], offset));
                assert_eq!(block, xor(permute(xor(inner, [tweak, 0])), inner));
            }
        }
    }
}
