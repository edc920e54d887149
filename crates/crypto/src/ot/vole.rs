//! Vector oblivious linear evaluation by a small number, modulo a power of two.
//!
//! Each leaf `x` of a [tree](super::tree) seeds a vector `G(x)`. Both parties add up
//! `u = sum G(x)` and `v = sum x G(x)`. The leaf at the hole `h` cancels in `h u - v`, so they agree
//! on that, while `u` stays hidden from the receiver. One vector `t - u` then shares `h t`.

use std::num::Wrapping;
use std::ops::{Add, BitAnd, BitOr, Mul, Shl, Shr, Sub};

use bytemuck::Pod;

use super::vectorised;
use crate::Buffer;
use crate::prg::{Block, Cipher, fill_counters};

/// Blocks expanded at a time: the counters, a leaf's output and both sums fit the L1 cache.
const TILE: usize = 256;

/// An unsigned integer with wrapping arithmetic. Narrower ones need fewer AES blocks.
pub trait Lane:
    Pod
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Shl<usize, Output = Self>
    + Shr<usize, Output = Self>
{
    /// The width.
    const BITS: usize = 8 * size_of::<Self>();

    /// The low bits of `value`.
    fn truncate(value: u64) -> Self;

    /// The same value in 64 bits.
    fn widen(self) -> u64;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for Wrapping<$integer> {
            #[inline(always)]
            fn truncate(value: u64) -> Self {
                Self(value as $integer)
            }

            #[inline(always)]
            fn widen(self) -> u64 {
                self.0.into()
            }
        }
    )*};
}
lanes!(u16, u32, u64);

/// Writes `u` and `v`, which have one length, a whole number of blocks.
///
/// Leaf `x ^ relabel` stands in for leaf `x`, which moves a random hole to a chosen place.
pub fn sums<T: Lane>(leaves: &[Block], relabel: usize, u: &mut [T], v: &mut [T]) {
    let lanes_per_block = 128 / T::BITS;
    assert!(u.len() == v.len() && u.len().is_multiple_of(lanes_per_block));
    let ciphers: Vec<_> = (0..leaves.len()).map(|x| Cipher::new(&leaves[x ^ relabel])).collect();
    let mut counters = [[0; 2]; TILE];
    let mut stream = Buffer::zeroed(TILE);
    let tiles = u.chunks_mut(TILE * lanes_per_block).zip(v.chunks_mut(TILE * lanes_per_block));
    vectorised(
        #[inline(always)]
        || {
            for (tile, (u, v)) in tiles.enumerate() {
                let blocks = u.len() / lanes_per_block;
                fill_counters((tile * TILE) as u64, &mut counters);
                bytemuck::fill_zeroes(u);
                bytemuck::fill_zeroes(v);
                // From the last leaf down, leaf `x` is in `u` for `x` of the additions to `v`.
                for cipher in ciphers.iter().rev() {
                    cipher.encrypt(&counters[..blocks], &mut stream[..blocks]);
                    accumulate(bytemuck::cast_slice(&stream[..blocks]), u, v);
                }
            }
        },
    );
}

#[inline(always)]
fn accumulate<T: Lane>(stream: &[T], u: &mut [T], v: &mut [T]) {
    for ((u, v), &random) in u.iter_mut().zip(v).zip(stream) {
        *v = *v + *u;
        *u = *u + random;
    }
}
