//! A reply on the wire: flooded, and rounded from `Q` to a few bits more than its numbers have.
//!
//! Of the value part, only the wanted coefficients count. Scaled to `2^width`, each is flooded with
//! noise as wide as a quarter, and cut to quarters. Its sender keeps the whole part as its share,
//! and sends the two bits below. A shift `d` of the noise changes those with a chance of `4 d`.

use std::num::Wrapping;

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use super::key::{Key, PIECE_BITS};
use super::packing::{KEPT_IN_MASK, KEPT_IN_VALUE};
use super::reply::Ciphertext;
use super::ring::Ring;
use crate::Purpose;
use crate::packing::{field_at, low_bits, pack, put_field, unpack};
use crate::session::Source;

pub(super) struct Rounding {
    degree: usize,
    width: usize,
    /// What each prime's residue adds to `x / Q` modulo 1, in units of 2^-128.
    turns: Vec<u128>,
    /// The same for `x 2^width / Q`, whose precision the flooding needs.
    fractions: Vec<u128>,
}

impl Rounding {
    pub(super) fn new(ring: &Ring) -> Self {
        let (degree, width) = (ring.packing.degree, ring.packing.width);
        let scaled_by = |bits: usize| -> Vec<u128> {
            let each = ring.primes.iter().map(|prime| {
                let others = ring.primes.iter().filter(|other| other.value != prime.value);
                let cofactor = others.fold(1, |product, other| prime.product(product, other.value));
                let numerator = prime.product(prime.inverse(cofactor), prime.power(2, bits as u32));
                let (high, p) = (u128::from(numerator) << 64, u128::from(prime.value));
                (high / p) << 64 | (((high % p) << 64) / p)
            });
            each.collect()
        };
        Self { degree, width, turns: scaled_by(0), fractions: scaled_by(width) }
    }

    /// Appends a reply to `message`, and writes this party's shares of its results.
    pub(super) fn write(
        &self,
        [value, mask]: &Ciphertext,
        wanted: Vec<(usize, usize)>,
        source: &Source,
        shares: &mut [u64],
        message: &mut Vec<u64>,
    ) {
        let dropped = 128 - self.width - KEPT_IN_MASK;
        let rounded = Buffer::from_fn(self.degree, |at| {
            combine(mask, at, &self.turns).wrapping_add(1 << (dropped - 1)) >> dropped
        });
        for (shift, bits) in self.pieces() {
            let piece = Buffer::from_fn(self.degree, |at| (rounded[at] >> shift) as u32);
            pack::<Wrapping<u32>>(
                cast_slice(&piece),
                bits,
                extend(message, self.degree / 64 * bits),
            );
        }

        let flood = source.random::<u128>(Purpose::Flooding, wanted.len());
        let packed = extend(message, (KEPT_IN_VALUE * wanted.len()).div_ceil(64));
        for (index, ((at, result), &flood)) in wanted.into_iter().zip(&*flood).enumerate() {
            let flooded = self.fraction(value, at).wrapping_add(flood >> KEPT_IN_VALUE);
            let quarters = flooded >> (128 - KEPT_IN_VALUE);
            put_field(packed, KEPT_IN_VALUE * index, KEPT_IN_VALUE, quarters as u64);
            let unit = 128 - self.width;
            let whole =
                combine(value, at, &self.turns).wrapping_sub(quarters << (unit - KEPT_IN_VALUE));
            shares[result] = (whole.wrapping_add(1 << (unit - 1)) >> unit) as u64;
        }
    }

    /// Writes this party's shares of the results in the peer's reply.
    pub(super) fn read(
        &self,
        reply: &[u64],
        wanted: Vec<(usize, usize)>,
        key: &Key,
        shares: &mut [u64],
    ) {
        for (&(_, result), opened) in wanted.iter().zip(&*self.open(reply, &wanted, key)) {
            shares[result] = (opened.wrapping_add(1 << (KEPT_IN_MASK - 1)) >> KEPT_IN_MASK) as u64;
        }
    }

    /// The key holder's shares, still with their noise in the low [`KEPT_IN_MASK`] bits.
    pub(super) fn open(
        &self,
        mut reply: &[u64],
        wanted: &[(usize, usize)],
        key: &Key,
    ) -> Buffer<u128> {
        let mut sums = Buffer::<u128>::zeroed(wanted.len());
        let mut piece = Buffer::<u32>::zeroed(self.degree);
        for (shift, bits) in self.pieces() {
            let packed;
            (packed, reply) = reply.split_at(self.degree / 64 * bits);
            unpack::<Wrapping<u32>>(packed, bits, cast_slice_mut(&mut piece));
            piece.iter_mut().for_each(|x| *x &= low_bits(bits) as u32);
            let products = key.times(&mut piece);
            for (sum, &(at, _)) in sums.iter_mut().zip(wanted) {
                *sum = sum.wrapping_add((i128::from(products[at]) << shift) as u128);
            }
        }
        for (index, sum) in sums.iter_mut().enumerate() {
            let quarters =
                field_at(reply, KEPT_IN_VALUE * index, KEPT_IN_VALUE) & low_bits(KEPT_IN_VALUE);
            *sum = sum.wrapping_add(u128::from(quarters) << (KEPT_IN_MASK - KEPT_IN_VALUE));
        }
        sums
    }

    /// `x 2^width / Q` modulo 1, for one coefficient.
    #[inline(always)]
    pub(super) fn fraction(&self, residues: &[&[u32]], at: usize) -> u128 {
        combine(residues, at, &self.fractions)
    }

    /// The shift and the width of each piece of the mask part.
    fn pieces(&self) -> impl Iterator<Item = (usize, usize)> {
        let bits = self.width + KEPT_IN_MASK;
        (0..bits).step_by(PIECE_BITS).map(move |shift| (shift, PIECE_BITS.min(bits - shift)))
    }
}

#[inline(always)]
fn combine(residues: &[&[u32]], at: usize, factors: &[u128]) -> u128 {
    let terms =
        residues.iter().zip(factors).map(|(limb, factor)| factor.wrapping_mul(limb[at].into()));
    terms.fold(0, u128::wrapping_add)
}

fn extend(message: &mut Vec<u64>, words: usize) -> &mut [u64] {
    let start = message.len();
    message.resize(start + words, 0);
    &mut message[start..]
}
