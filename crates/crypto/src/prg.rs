//! Pseudorandom generators: BLAKE3 for pads that are stored, AES-128 for those of one session.

use aes::Aes128Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use bytemuck::{cast_slice, cast_slice_mut};
use zeroize::Zeroizing;

use crate::{Buffer, Secret};

/// 128 bits, low word first.
pub type Block = [u64; 2];

/// The first `len` bytes of the stream that `seed` gives for `purpose` and `index`.
pub fn pad(seed: &Secret, purpose: &str, index: u64, len: usize) -> Buffer<u8> {
    let mut hasher = Zeroizing::new(blake3::Hasher::new_derive_key(purpose));
    hasher.update(seed.expose()).update(&index.to_le_bytes());
    let mut pad = Buffer::zeroed(len);
    Zeroizing::new(hasher.finalize_xof()).fill(&mut pad);
    pad
}

/// AES-128 on many blocks at a time, which is what keeps the hardware's pipeline full.
pub struct Cipher(Aes128Enc);

impl Cipher {
    /// Expands a key.
    pub fn new(key: &Block) -> Self {
        Self(Aes128Enc::new(bytemuck::cast_ref::<_, [u8; 16]>(key).into()))
    }

    /// Encrypts as many blocks as `output` has.
    // Never inlined, so that the rounds are compiled once, with this crate's settings.
    #[inline(never)]
    pub fn encrypt(&self, input: &[Block], output: &mut [Block]) {
        let input = aes::Block::cast_slice_from_core(cast_slice(input));
        let output = aes::Block::cast_slice_from_core_mut(cast_slice_mut(output));
        self.0.encrypt_blocks_b2b(input, output).expect("callers pass equal lengths");
    }
}

/// The inputs of counter mode, from block `first` on.
#[inline(always)]
pub fn fill_counters([first, salt]: Block, counters: &mut [Block]) {
    for (offset, counter) in counters.iter_mut().enumerate() {
        *counter = [first.wrapping_add(offset as u64), salt];
    }
}

/// The XOR of two blocks.
#[inline(always)]
pub fn xor(a: Block, b: Block) -> Block {
    [a[0] ^ b[0], a[1] ^ b[1]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cipher_matches_the_fips_197_example() {
        let block = |value: u128| bytemuck::cast::<_, Block>(value.to_be_bytes());
        // 67 blocks take both the batched path and its tail, on every back end.
        let input = [block(0x00112233445566778899aabbccddeeff); 67];
        let mut output = [[0; 2]; 67];
        Cipher::new(&block(0x000102030405060708090a0b0c0d0e0f)).encrypt(&input, &mut output);
        assert_eq!(output, [block(0x69c4e0d86a7b0430d8cdb78070b4c55a); 67]);
    }

    #[test]
    fn a_pad_depends_on_seed_purpose_and_index() {
        let seed = Secret::random();
        let first = pad(&seed, "a", 0, 32);
        assert_eq!(*first, pad(&seed, "a", 0, 100)[..32]);
        assert_ne!(*first, *pad(&Secret::random(), "a", 0, 32));
        assert_ne!(*first, *pad(&seed, "b", 0, 32));
        assert_ne!(*first, *pad(&seed, "a", 1, 32));
    }
}
