//! A secret key, which lives for one product, and the ciphertexts under it.
//!
//! A ciphertext is a value part `b` and a mask part `a`, where `b + a s` is the plaintext and a
//! small error. Both parts travel transformed, and a fresh `a` travels as its seed.

use std::num::Wrapping;

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use super::kernel::{self, Prime};
use super::ring::{Ring, add_small};
use crate::Purpose;
use crate::packing::{low_bits, pack, unpack};
use crate::session::Source;

const SEED_WORDS: usize = 4;
/// The widest coefficients whose product with a key cannot wrap around the opening prime.
pub(super) const PIECE_BITS: usize = 15;

pub(super) struct Key<'a> {
    ring: &'a Ring,
    /// The transform of `-s`.
    pub(super) negated: Buffer<u32>,
    /// A prime for exact products with `s`, and the transform of `s` modulo it.
    opening: (Prime, Buffer<u32>),
}

impl<'a> Key<'a> {
    pub(super) fn random(ring: &'a Ring, source: &Source) -> Self {
        let (secret, degree) = (ring.ternary(source, Purpose::Encryption), ring.packing.degree);
        let prime = Prime::below(30, degree).next().expect("there are thousands");
        let mut transformed = Buffer::zeroed(degree);
        add_small(&prime, &mut transformed, &secret);
        kernel::forward(&prime, &mut transformed);
        let negated = ring.transformed(&Buffer::from_fn(degree, |at| -secret[at]));
        Self { ring, negated, opening: (prime, transformed) }
    }

    /// The message that encrypts an encoded polynomial.
    pub(super) fn encrypt(&self, mut plain: Buffer<u32>, source: &Source) -> Buffer<u64> {
        let (ring, degree) = (self.ring, self.ring.packing.degree);
        ring.add_small(&mut plain, &ring.errors(source, Purpose::Encryption));
        ring.transform(&mut plain);
        let seed = source.random::<[u64; SEED_WORDS]>(Purpose::Encryption, 1)[0];
        let mut mask = ring.uniform(&seed);
        let others = self.negated.chunks(degree).zip(plain.chunks(degree));
        for ((prime, limb), (key, plain)) in ring.limbs(&mut mask).zip(others) {
            kernel::multiply(prime, limb, key);
            kernel::add(prime, limb, plain);
        }
        let mut message = Buffer::zeroed(SEED_WORDS + mask.len() / 64 * ring.packing.prime_bits);
        message[..SEED_WORDS].copy_from_slice(&seed);
        pack::<Wrapping<u32>>(
            cast_slice(&mask),
            ring.packing.prime_bits,
            &mut message[SEED_WORDS..],
        );
        message
    }

    /// Multiplies coefficients of up to [`PIECE_BITS`] by the key, over the integers.
    pub(super) fn times<'p>(&self, piece: &'p mut [u32]) -> &'p [i32] {
        let (prime, key) = &self.opening;
        kernel::forward(prime, piece);
        kernel::multiply(prime, piece, key);
        kernel::backward(prime, piece, 1);
        let (p, half) = (prime.value, prime.value / 2);
        piece
            .iter_mut()
            .for_each(|x| *x = (*x + half).min((*x + half).wrapping_sub(p)).wrapping_sub(half));
        cast_slice(piece)
    }
}

/// Both parts of what [`Key::encrypt`] made, unless a residue is out of range.
pub(super) fn read_ciphertext(ring: &Ring, message: &[u64]) -> Option<[Buffer<u32>; 2]> {
    let ((seed, packed), bits) = (message.split_first_chunk()?, ring.packing.prime_bits);
    let (mut value, mut is_sound) = (ring.zero(), true);
    unpack::<Wrapping<u32>>(packed, bits, cast_slice_mut(&mut value));
    for (prime, limb) in ring.limbs(&mut value) {
        limb.iter_mut().for_each(|residue| *residue &= low_bits(bits) as u32);
        is_sound &= limb.iter().fold(true, |all, &residue| all & (residue < prime.value));
    }
    is_sound.then(|| [value, ring.uniform(seed)])
}
