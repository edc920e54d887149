//! Numbers modulo a power of two, as planes of 16-bit limbs, the lowest plane first.
//!
//! A limb has 32 bits, so sums need no carry until they are sent or cut.

use std::num::Wrapping;

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use super::params::{LIMB_BITS, Params};
use crate::packing::{pack, unpack};
use crate::vectorised::vectorised;

const HALF: i32 = 1 << (LIMB_BITS - 1);
const LIMB_MASK: i32 = (1 << LIMB_BITS) - 1;

pub(super) struct Limbs {
    bits: usize,
    pub(super) len: usize,
    pub(super) all: Buffer<i32>,
}

impl Limbs {
    pub(super) fn zeroed(params: Params, len: usize) -> Self {
        Self { bits: params.modulus_bits(), len, all: Buffer::zeroed(params.limbs() * len) }
    }

    pub(super) fn planes(&mut self) -> impl Iterator<Item = &mut [i32]> {
        self.all.chunks_mut(self.len)
    }

    pub(super) fn add_small(&mut self, small: &[i8]) {
        update(&mut self.all[..self.len], small, |limb, small| limb + i32::from(small));
    }

    /// Adds `2^bit` to every number.
    pub(super) fn add_power(&mut self, bit: usize) {
        let plane = &mut self.all[bit / LIMB_BITS * self.len..][..self.len];
        plane.iter_mut().for_each(|limb| *limb = limb.wrapping_add(1 << (bit % LIMB_BITS)));
    }

    /// Adds `numbers` times `2^shift`.
    pub(super) fn add_shifted(&mut self, numbers: &[u64], shift: usize) {
        for (low, plane) in (0..).step_by(LIMB_BITS).zip(self.planes()) {
            if let Some((down, up)) = overlap(low, shift) {
                update(plane, numbers, |limb, x| limb + ((x >> down << up) as i32 & LIMB_MASK));
            }
        }
    }

    /// Writes each number's bits from `shift` on, as many as fit.
    pub(super) fn read_from(&mut self, shift: usize, output: &mut [u64]) {
        self.carry();
        output.fill(0);
        for (low, plane) in (0..).step_by(LIMB_BITS).zip(self.planes()) {
            if let Some((up, down)) = overlap(low, shift) {
                update(output, plane, |number, limb| number | u64::from(limb as u32) >> down << up);
            }
        }
    }

    /// The length of what [`write`](Self::write) makes of these numbers.
    pub(super) fn words(&self, dropped_bits: usize) -> usize {
        self.len / 64 * (self.bits - dropped_bits)
    }

    /// Rounds off the low bits, and packs the rest into zeroed words.
    pub(super) fn write(mut self, dropped_bits: usize, mut message: &mut [u64]) {
        dropped_bits.checked_sub(1).into_iter().for_each(|bit| self.add_power(bit));
        self.carry();
        for ((shift, bits), plane) in self.fields(dropped_bits).zip(self.planes()) {
            plane.iter_mut().for_each(|limb| *limb >>= shift);
            let packed;
            (packed, message) = message.split_at_mut(plane.len() / 64 * bits);
            pack::<Wrapping<u32>>(cast_slice(plane), bits, packed);
        }
    }

    /// Adds what [`write`](Self::write) made. Any words are some numbers.
    pub(super) fn add_written(&mut self, dropped_bits: usize, mut message: &[u64]) {
        let mut limbs = vec![0i32; self.len];
        for ((shift, bits), plane) in self.fields(dropped_bits).zip(self.planes()) {
            let packed;
            (packed, message) = message.split_at(plane.len() / 64 * bits);
            unpack::<Wrapping<u32>>(packed, bits, cast_slice_mut(&mut limbs));
            update(plane, &limbs, |sum, limb| sum + ((limb & ((1 << bits) - 1)) << shift));
        }
    }

    /// Brings every limb into the range of a signed digit.
    pub(super) fn balance(&mut self) {
        self.all.iter_mut().for_each(|limb| *limb += HALF);
        self.carry();
        self.all.iter_mut().for_each(|limb| *limb -= HALF);
    }

    fn carry(&mut self) {
        for start in (0..self.all.len()).step_by(self.len) {
            let (plane, higher) = self.all[start..].split_at_mut(self.len);
            update(higher, plane, |next, limb| next.wrapping_add(limb >> LIMB_BITS));
            plane.iter_mut().for_each(|limb| *limb &= LIMB_MASK);
        }
    }

    /// The first bit of each plane that is sent, and how many are.
    fn fields(&self, dropped_bits: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let bits = self.bits;
        (0..bits).step_by(LIMB_BITS).map(move |low| {
            let shift = dropped_bits.saturating_sub(low);
            (shift, LIMB_BITS.min(bits - low) - shift)
        })
    }
}

/// A number's signed digits, the lowest first.
pub(super) fn digits(number: u128) -> [i16; 8] {
    let halves = u128::MAX / LIMB_MASK as u128 * HALF as u128;
    bytemuck::cast(number.wrapping_add(halves) ^ halves)
}

/// How far the limb from bit `low` lies above a word from bit `shift`, and how far below.
fn overlap(low: usize, shift: usize) -> Option<(usize, usize)> {
    let (above, below) = (low.saturating_sub(shift), shift.saturating_sub(low));
    (above < 64 && below < LIMB_BITS).then_some((above, below))
}

#[inline(always)]
pub(super) fn update<T: Copy, U: Copy>(items: &mut [T], others: &[U], with: impl Fn(T, U) -> T) {
    vectorised(
        #[inline(always)]
        || items.iter_mut().zip(others).for_each(|(item, &other)| *item = with(*item, other)),
    );
}
