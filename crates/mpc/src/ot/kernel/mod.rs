//! The inner loops of oblivious transfer, and the choice at run time between their builds.
//!
//! Some are plain loops that `vectorised` compiles twice. Where the compiler vectorises badly,
//! [`avx2`], [`aesni`] and [`vaes`] spell out what [`portable`] defines.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod aesni;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
mod sizes;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod vaes;

pub(super) use portable::{fold, xor_into};
use ppknn_crypto::prg::{Block, Cipher};
pub(super) use sizes::{Column, Entry, Nodes, Places, Rows, SECRET_LEN, Secret, TERMS, WORDS};

use super::chunk::CHUNK;
use crate::vectorised::dispatch;

/// AES under a public key, as the random permutation `P` of the hashes.
pub(super) struct Permutation {
    key: Block,
    cipher: Cipher,
}

impl Permutation {
    pub(super) fn new(key: &Block) -> Self {
        Self { key: *key, cipher: Cipher::new(key) }
    }

    /// `P(P(x) ^ i) ^ P(x)` for each `x = input ^ offset`, where `i` counts up from `tweak`.
    pub(super) fn hash(&self, inputs: &[Block], offset: Block, tweak: u64, output: &mut [Block]) {
        dispatch!("avx2", "vaes" => vaes::hash(&self.key, inputs, offset, tweak, output),
            else "avx", "aes" => aesni::hash(&self.key, inputs, offset, tweak, output),
            else portable::hash(&self.cipher, inputs, offset, tweak, output))
    }

    /// Counter mode from `first` on, for a multiple of 16 blocks.
    pub(super) fn stream(&self, first: Block, output: &mut [Block]) {
        dispatch!("avx2", "vaes" => vaes::stream(&self.key, first, output),
            else "avx", "aes" => aesni::expand(&[self.key], first, output),
            else portable::expand(&[self.key], first, output))
    }

    /// Turns each `x` of `left` into `H(x) = P(s(x)) ^ s(x)`, where `s(a, b) = (a ^ b, a)`, and
    /// writes `H(x) ^ x` to `right`. Returns the XOR of `left`, whose length is even.
    pub(super) fn split(&self, left: &mut [Nodes], right: &mut [Nodes]) -> Nodes {
        dispatch!("avx2", "vaes" => vaes::split(&self.key, left, right),
            else "avx", "aes" => aesni::split(&self.key, left, right),
            else portable::split(&self.cipher, left, right))
    }
}

/// AES in counter mode from `first` on, under each key in turn, for an even number of blocks each.
pub(crate) fn expand(keys: &[Block], first: Block, output: &mut [Block]) {
    // The vector build works on eight keys at once, which pays unless few must make much.
    if keys.len() < 8 && output.len() >= 64 * keys.len() {
        return portable::expand(keys, first, output);
    }
    dispatch!("avx2", "vaes" => vaes::expand(keys, first, output),
        else "avx", "aes" => aesni::expand(keys, first, output),
        else portable::expand(keys, first, output))
}

/// Bit `i` of column `j` becomes bit `j` of row `i`.
pub(super) fn columns_to_rows(columns: &[Column; 128], rows: &mut [Block; CHUNK]) {
    dispatch!("avx2" => avx2::columns_to_rows(columns, rows),
        else portable::columns_to_rows(columns, rows))
}

/// For each tree, adds its error to the node of each side whose index is its hole.
pub(super) fn correct_at(
    holes: &[u64; 4],
    errors: &Nodes,
    left: &mut [Nodes],
    right: &mut [Nodes],
) {
    dispatch!("avx2" => avx2::correct_at(holes, errors, left, right),
        else portable::correct_at(holes, errors, left, right))
}

/// Adds the secret's entries and bits at each row's places to that row's blocks and choice. The
/// lanes have the same places, and their entries lie side by side.
pub(super) fn add_entries<const LANES: usize>(
    secret: Secret,
    places: &[Places],
    lanes: [Rows; LANES],
) {
    dispatch!("avx2", "bmi2" => avx2::add_entries(secret, places, lanes),
        else portable::add_entries(secret, places, lanes, |_| ()))
}

/// Bit `i` of each word from the `i`-th pad. Each `offset` below 64 takes other bits of the pads.
pub(crate) fn diagonal(pads: &[Block; 64], offset: usize) -> Block {
    fn masked(pads: &[Block; 64], masks: &[Block]) -> Block {
        dispatch!("avx2" => avx2::diagonal(pads, masks), else portable::diagonal(pads, masks))
    }
    masked(pads, &sizes::DIAGONAL[offset..][..64]).map(|word| word.rotate_right(offset as u32))
}
