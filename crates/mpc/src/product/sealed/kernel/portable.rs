//! The kernel in plain Rust.

use super::sizes::{Lanes, Scalars, TILE_ROWS};
use crate::product::sealed::limbs::Limbs;

pub(super) fn accumulate(tiles: &[Lanes], scalars: &Scalars, first_row: usize, sums: &mut [Limbs]) {
    let (limbs, mut by_limb) = (scalars.limbs, ppknn_crypto::Buffer::zeroed(scalars.limbs));
    let digits = |pair: i32| [i64::from(pair as i16), i64::from(pair >> 16)];
    for (tile, row) in tiles.chunks(scalars.len).zip((first_row..).step_by(TILE_ROWS)) {
        for (vector, sums) in scalars.pairs.chunks(scalars.len).zip(&mut *sums) {
            by_limb.fill([0i64; TILE_ROWS]);
            for (values, scalars) in tile.chunks(limbs).zip(vector.chunks(limbs)) {
                for (limb, &scalar) in scalars.iter().enumerate() {
                    let [x, y] = digits(scalar);
                    for (totals, lanes) in by_limb[limb..].iter_mut().zip(values) {
                        for (total, &lane) in totals.iter_mut().zip(lanes) {
                            *total += x * digits(lane)[0] + y * digits(lane)[1];
                        }
                    }
                }
            }
            let mut carries = [0; TILE_ROWS];
            for (plane, totals) in sums.planes().zip(&*by_limb) {
                for ((sum, carry), total) in plane[row..].iter_mut().zip(&mut carries).zip(totals) {
                    *carry += total;
                    (*sum, *carry) = (sum.wrapping_add(*carry as i32 & 0xffff), *carry >> 16);
                }
            }
        }
    }
}
