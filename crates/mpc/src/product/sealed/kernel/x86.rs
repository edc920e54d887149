//! The kernel on AVX2 and on AVX-512, from one text.
//!
//! One instruction multiplies the digits of two columns and adds them up. Each limb's products are
//! summed modulo 2^32, which is all that the top two limbs need. The others also sum their products'
//! high halves, and the two sums together give the exact one.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::sizes::{Lanes, Scalars, TILE_ROWS};
use crate::product::sealed::limbs::Limbs;

/// How far ahead the values are fetched. The processor's own guess stops at the end of each page.
const LANES_AHEAD: usize = 32;

macro_rules! kernel {
    ($name:ident, $features:literal, [$vector:ty; $parts:literal],
     $splat:ident, $multiply:ident, $add:ident, $shift:ident) => {
        #[target_feature(enable = $features)]
        pub(super) fn $name(tiles: &[Lanes], scalars: &Scalars, row: usize, sums: &mut [Limbs]) {
            #[inline]
            #[target_feature(enable = $features)]
            fn totals<const L: usize>(tile: &[Lanes], vector: &[i32]) -> [[Lanes; L]; 2] {
                let [mut lows, mut highs] = [[[$splat(0); $parts]; L]; 2];
                let pairs = tile.as_chunks::<L>().0.iter().zip(vector.as_chunks::<L>().0);
                for (values, scalars) in pairs {
                    for value in 0..L {
                        prefetch(values.as_ptr().wrapping_add(value + LANES_AHEAD));
                        let digits: [$vector; $parts] = cast(values[value]);
                        for limb in value..L {
                            let scalar = $splat(scalars[limb - value]);
                            for part in 0..$parts {
                                let product = $multiply(digits[part], scalar);
                                lows[limb][part] = $add(lows[limb][part], product);
                                if limb + 2 < L {
                                    // Less one, since a product can be 2^31, which would wrap.
                                    let high = $shift::<16>($add(product, $splat(-1)));
                                    highs[limb][part] = $add(highs[limb][part], high);
                                }
                            }
                        }
                    }
                }
                [lows.map(cast), highs.map(cast)]
            }

            #[target_feature(enable = $features)]
            fn run<const L: usize>(
                tiles: &[Lanes],
                scalars: &Scalars,
                row: usize,
                sums: &mut [Limbs],
            ) {
                for (tile, row) in tiles.chunks_exact(scalars.len).zip((row..).step_by(TILE_ROWS)) {
                    for (vector, sums) in scalars.pairs.chunks_exact(scalars.len).zip(&mut *sums) {
                        spread(totals::<L>(tile, vector), row, sums);
                    }
                }
            }

            match scalars.limbs {
                2 => run::<2>(tiles, scalars, row, sums),
                3 => run::<3>(tiles, scalars, row, sums),
                4 => run::<4>(tiles, scalars, row, sums),
                5 => run::<5>(tiles, scalars, row, sums),
                6 => run::<6>(tiles, scalars, row, sums),
                7 => run::<7>(tiles, scalars, row, sums),
                _ => unreachable!("a modulus has 17 to 109 bits"),
            }
        }
    };
}

kernel!(
    avx2,
    "avx2",
    [__m256i; 2],
    _mm256_set1_epi32,
    _mm256_madd_epi16,
    _mm256_add_epi32,
    _mm256_srai_epi32
);
kernel!(
    avx512,
    "avx512f,avx512bw",
    [__m512i; 1],
    _mm512_set1_epi32,
    _mm512_madd_epi16,
    _mm512_add_epi32,
    _mm512_srai_epi32
);

/// Adds each limb's total to that limb of the sums, and to the two above it.
#[inline(always)]
fn spread<const L: usize>([lows, highs]: [[Lanes; L]; 2], row: usize, sums: &mut Limbs) {
    let mut limbs = [[0; TILE_ROWS]; L];
    for limb in 0..L {
        for lane in 0..TILE_ROWS {
            let high = highs[limb][lane];
            let rest = lows[limb][lane].wrapping_sub(high << 16) as u32;
            let pieces = [rest as i32 & 0xffff, (rest >> 16) as i32 + (high & 0xffff), high >> 16];
            for above in 0..3.min(L - limb) {
                limbs[limb + above][lane] += pieces[above];
            }
        }
    }
    for (limb, addends) in limbs.iter().enumerate() {
        let sums = &mut sums.all[limb * sums.len + row..][..TILE_ROWS];
        sums.iter_mut().zip(addends).for_each(|(sum, addend)| *sum = sum.wrapping_add(*addend));
    }
}

#[inline(always)]
fn prefetch(address: *const Lanes) {
    // SAFETY: every x86-64 processor has the instruction, and it neither reads nor faults.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}
