//! Polynomials modulo `X^N + 1` and a product `Q` of primes, kept as one run of residues for each.

use ppknn_crypto::{Buffer, Secret, prg};

use super::kernel::{self, Prime};
use super::packing::Packing;
use crate::Purpose;
use crate::product::small;
use crate::session::Source;
use crate::vectorised::vectorised;

pub(super) struct Ring {
    pub(super) packing: Packing,
    pub(super) primes: Vec<Prime>,
}

impl Ring {
    pub(super) fn new(packing: Packing) -> Self {
        let primes =
            Prime::below(packing.prime_bits, packing.degree).take(packing.primes).collect();
        Self { packing, primes }
    }

    pub(super) fn zero(&self) -> Buffer<u32> {
        Buffer::zeroed(self.primes.len() * self.packing.degree)
    }

    /// Each prime with its run of residues.
    pub(super) fn limbs<'a>(
        &'a self,
        polynomial: &'a mut [u32],
    ) -> impl Iterator<Item = (&'a Prime, &'a mut [u32])> {
        self.primes.iter().zip(polynomial.chunks_mut(self.packing.degree))
    }

    /// `round(Q x / 2^width)` for each value: `Q x` less its centred remainder, divided.
    pub(super) fn encode(&self, values: &[u64]) -> Buffer<u32> {
        let modulus = self.primes.iter().fold(1u64, |q, prime| q.wrapping_mul(prime.value.into()));
        let remainders = Buffer::from_fn(values.len(), |at| values[at].wrapping_mul(modulus));
        let (width, mut polynomial) = (self.packing.width, self.zero());
        for (prime, limb) in self.limbs(&mut polynomial) {
            let factor = prime.value - prime.inverse(prime.power(2, width as u32));
            kernel::reduce_centred(prime, &remainders, width, factor, limb);
        }
        polynomial
    }

    /// Adds small numbers to coefficients below `3p`, and reduces them.
    pub(super) fn add_small(&self, polynomial: &mut [u32], small: &[i8]) {
        for (prime, limb) in self.limbs(polynomial) {
            add_small(prime, limb, small);
        }
    }

    pub(super) fn transform(&self, polynomial: &mut [u32]) {
        self.limbs(polynomial).for_each(|(prime, limb)| kernel::forward(prime, limb));
    }

    /// The transform of a small polynomial.
    pub(super) fn transformed(&self, small: &[i8]) -> Buffer<u32> {
        let mut polynomial = self.zero();
        self.add_small(&mut polynomial, small);
        self.transform(&mut polynomial);
        polynomial
    }

    /// The uniform polynomial that a public seed stands for.
    pub(super) fn uniform(&self, seed: &[u64; 4]) -> Buffer<u32> {
        let seed = Secret::from_slice(bytemuck::bytes_of(seed)).expect("a seed has 32 bytes");
        let (mut polynomial, mut streams) = (self.zero(), 0..);
        for (prime, mut limb) in self.limbs(&mut polynomial) {
            while !limb.is_empty() {
                let stream = streams.next().unwrap_or_default();
                let bytes = prg::pad(&seed, "ppknn 2 lattice mask", stream, 4 * limb.len());
                let mut taken = 0;
                for &word in bytes.as_chunks().0 {
                    limb[taken] = u32::from_le_bytes(word) >> (32 - self.packing.prime_bits);
                    taken += usize::from(limb[taken] < prime.value);
                }
                limb = &mut limb[taken..];
            }
        }
        polynomial
    }

    pub(super) fn ternary(&self, source: &Source, purpose: Purpose) -> Buffer<i8> {
        small::ternary(source.supply(), purpose, self.packing.degree)
    }

    pub(super) fn errors(&self, source: &Source, purpose: Purpose) -> Buffer<i8> {
        small::errors(source.supply(), purpose, self.packing.degree)
    }
}

pub(super) fn add_small(prime: &Prime, limb: &mut [u32], small: &[i8]) {
    vectorised(
        #[inline(always)]
        || {
            for (residue, &small) in limb.iter_mut().zip(small) {
                let positive = prime.reduce(*residue) + prime.value;
                *residue = prime.reduce(positive.wrapping_add_signed(small.into()));
            }
        },
    );
}
