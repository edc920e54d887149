//! The inner loop of the sealed product, and the choice at run time between its builds.
//! No branch or address in it depends on a scalar.
#![allow(unsafe_code)]

mod portable;
mod sizes;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(super) use sizes::{Lanes, Scalars, TILE_ROWS};

use super::limbs::Limbs;
use crate::vectorised::dispatch;

/// Adds each vector's product with `tiles` to its sums, from `first_row` on. No limb grows by more
/// than 2^18 in size, but for the top one, which wraps.
pub(super) fn accumulate(tiles: &[Lanes], scalars: &Scalars, first_row: usize, sums: &mut [Limbs]) {
    dispatch!("avx512f", "avx512bw" => x86::avx512(tiles, scalars, first_row, sums),
        else without_avx512(tiles, scalars, first_row, sums))
}

fn without_avx512(tiles: &[Lanes], scalars: &Scalars, first_row: usize, sums: &mut [Limbs]) {
    dispatch!("avx2" => x86::avx2(tiles, scalars, first_row, sums),
        else portable::accumulate(tiles, scalars, first_row, sums))
}
