//! The inner loops of oblivious transfer, and the choice at run time between their builds.
//!
//! Some are plain loops that `vectorised` compiles twice. Where the compiler vectorises badly,
//! [`avx2`] and [`vaes`] spell out what [`portable`] defines.
#![allow(unsafe_code)]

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
pub(super) use sizes::{Column, Entry, Nodes, Places, SECRET_LEN, Secret, TERMS, WORDS};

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
            else portable::hash(&self.cipher, inputs, offset, tweak, output))
    }

    /// Counter mode from `first` on, for a multiple of 16 blocks.
    pub(super) fn stream(&self, first: Block, output: &mut [Block]) {
        dispatch!("avx2", "vaes" => vaes::stream(&self.key, first, output),
            else portable::expand(&[self.key], first, output))
    }

    /// Turns each `x` of `left` into `H(x) = P(s(x)) ^ s(x)`, where `s(a, b) = (a ^ b, a)`, and
    /// writes `H(x) ^ x` to `right`. Returns the XOR of `left`, whose length is even.
    pub(super) fn split(&self, left: &mut [Nodes], right: &mut [Nodes]) -> Nodes {
        dispatch!("avx2", "vaes" => vaes::split(&self.key, left, right),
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

/// Adds the secret's entries and bits at each row's places to that row's blocks and choice.
pub(super) fn add_entries(
    secret: Secret,
    places: &[Places],
    rows: [&mut [Block]; 2],
    choices: &mut [u64],
) {
    dispatch!("avx2", "bmi2" => avx2::add_entries(secret, places, rows, choices),
        else portable::add_entries(secret, places, rows, choices, |_| ()))
}

/// Bit `i` of each word from the `i`-th pad. Any bit would do, and this one needs no shift.
pub(crate) fn diagonal(pads: &[Block; 64]) -> Block {
    dispatch!("avx2" => avx2::diagonal(pads), else portable::diagonal(pads))
}
