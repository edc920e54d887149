//! The kernels on AVX2. A vector holds two blocks.

use std::arch::x86_64::*;

use bytemuck::cast;
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use super::portable;
use super::sizes::{Column, Entry, Nodes, Places, Rows, Secret};
use crate::ot::chunk::CHUNK;

/// Takes four words of every column at a time. Pairing column `j` with `64 + j` first makes each
/// transposed vector two whole rows. The six stages run as twice three, on eight registers.
#[target_feature(enable = "avx2")]
pub(super) fn columns_to_rows(columns: &[Column; 128], rows: &mut [Block; CHUNK]) {
    let mut scratch = Buffer::<[[__m256i; 64]; 2]>::zeroed(1);
    let halfway = &mut scratch[0];
    for (position, rows) in rows.as_chunks_mut::<256>().0.iter_mut().enumerate() {
        let load = |column: usize| cast::<[u64; 4], _>(columns[column].as_chunks().0[position]);
        for first in 0..8 {
            let [mut even, mut odd] = [[_mm256_setzero_si256(); 8]; 2];
            for index in 0..8 {
                let (low, high) = (load(first + 8 * index), load(64 + first + 8 * index));
                even[index] = _mm256_unpacklo_epi64(low, high);
                odd[index] = _mm256_unpackhi_epi64(low, high);
            }
            for (vectors, halfway) in [even, odd].into_iter().zip(&mut *halfway) {
                for (index, vector) in three_stages::<32, 16, 8>(vectors).into_iter().enumerate() {
                    halfway[first + 8 * index] = vector;
                }
            }
        }
        for (word, halfway) in halfway.iter().enumerate() {
            for (group, &vectors) in halfway.as_chunks().0.iter().enumerate() {
                for (index, vector) in three_stages::<4, 2, 1>(vectors).into_iter().enumerate() {
                    let row = 64 * word + 8 * group + index;
                    rows[row] = cast(_mm256_castsi256_si128(vector));
                    rows[128 + row] = cast(_mm256_extracti128_si256::<1>(vector));
                }
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn three_stages<const FIRST: i32, const SECOND: i32, const THIRD: i32>(
    mut vectors: [__m256i; 8],
) -> [__m256i; 8] {
    for top in [0, 1, 2, 3] {
        swap_corners::<FIRST>(&mut vectors, top, top + 4);
    }
    for top in [0, 1, 4, 5] {
        swap_corners::<SECOND>(&mut vectors, top, top + 2);
    }
    for top in [0, 2, 4, 6] {
        swap_corners::<THIRD>(&mut vectors, top, top + 1);
    }
    vectors
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_corners<const SIDE: i32>(vectors: &mut [__m256i; 8], top: usize, bottom: usize) {
    let low_halves = _mm256_set1_epi64x((u64::MAX / ((1 << SIDE) + 1)) as i64);
    let difference = _mm256_xor_si256(_mm256_srli_epi64::<SIDE>(vectors[top]), vectors[bottom]);
    let difference = _mm256_and_si256(difference, low_halves);
    vectors[top] = _mm256_xor_si256(vectors[top], _mm256_slli_epi64::<SIDE>(difference));
    vectors[bottom] = _mm256_xor_si256(vectors[bottom], difference);
}

#[target_feature(enable = "avx2")]
pub(super) fn correct_at(
    holes: &[u64; 4],
    errors: &Nodes,
    left: &mut [Nodes],
    right: &mut [Nodes],
) {
    let holes: [__m256i; 2] = cast(holes.map(|hole| [hole; 2]));
    let (errors, one): ([__m256i; 2], _) = (cast(*errors), _mm256_set1_epi64x(1));
    let mut index = _mm256_setzero_si256();
    for (left, right) in left.iter_mut().zip(right) {
        let [mut lefts, mut rights]: [[__m256i; 2]; 2] = cast([*left, *right]);
        for half in 0..2 {
            let error = _mm256_and_si256(errors[half], _mm256_cmpeq_epi64(holes[half], index));
            lefts[half] = _mm256_xor_si256(lefts[half], error);
            rights[half] = _mm256_xor_si256(rights[half], error);
        }
        (*left, *right, index) = (cast(lefts), cast(rights), _mm256_add_epi64(index, one));
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn diagonal(pads: &[Block; 64], masks: &[Block]) -> Block {
    let mut bits = _mm256_setzero_si256();
    for (&pair, &masks) in pads.as_chunks::<2>().0.iter().zip(masks[..64].as_chunks::<2>().0) {
        bits = _mm256_or_si256(bits, _mm256_and_si256(cast(pair), cast(masks)));
    }
    cast(_mm_or_si128(_mm256_castsi256_si128(bits), _mm256_extracti128_si256::<1>(bits)))
}

/// Where other work has pushed the secret out of the caches, prefetching makes this three times as fast.
#[target_feature(enable = "avx2,bmi2")]
pub(super) fn add_entries<const LANES: usize>(
    secret: Secret,
    places: &[Places],
    lanes: [Rows; LANES],
) {
    #[allow(unsafe_code, unused_unsafe, reason = "Rust 1.89 declares the intrinsic unsafe")]
    // SAFETY: a prefetch changes no memory, and the address comes from a reference.
    let prefetch = |entry: &Entry| unsafe { _mm_prefetch::<_MM_HINT_T1>(entry.as_ptr().cast()) };
    portable::add_entries(secret, places, lanes, prefetch);
}
