//! The kernels on VAES. A vector holds two blocks, and eight vectors keep the pipeline full.

use std::arch::x86_64::*;
use std::array::from_fn;

use bytemuck::cast;
use ppknn_crypto::prg::Block;

use super::sizes::{Nodes, ROUND_CONSTANTS};

type RoundKeys<const N: usize> = [[__m256i; N]; 11];

#[target_feature(enable = "avx2,vaes")]
pub(super) fn hash(key: &Block, inputs: &[Block], offset: Block, tweak: u64, output: &mut [Block]) {
    let keys = schedule([cast([*key; 2])]);
    let (offset, step) = (cast([offset; 2]), cast([[2u64, 0]; 2]));
    let mut tweaks = cast([[tweak, 0], [tweak.wrapping_add(1), 0]]);
    let mut sixteen = |inputs: [Block; 16]| -> [Block; 16] {
        let mut inner: [__m256i; 8] = cast(inputs);
        inner.iter_mut().for_each(|x| *x = _mm256_xor_si256(*x, offset));
        inner = encrypt(&keys, inner);
        let mut outer = inner;
        for x in &mut outer {
            *x = _mm256_xor_si256(*x, tweaks);
            tweaks = _mm256_add_epi64(tweaks, step);
        }
        outer = encrypt(&keys, outer);
        outer.iter_mut().zip(inner).for_each(|(x, inner)| *x = _mm256_xor_si256(*x, inner));
        cast(outer)
    };
    for (inputs, output) in inputs.chunks(16).zip(output.chunks_mut(16)) {
        let hashed = sixteen(inputs.try_into().unwrap_or_else(|_| padded(inputs)));
        match output.first_chunk_mut() {
            Some(output) => *output = hashed,
            None => output.copy_from_slice(&hashed[..inputs.len()]),
        }
    }
}

#[target_feature(enable = "avx2,vaes")]
pub(super) fn stream(key: &Block, [first, salt]: Block, output: &mut [Block]) {
    let (keys, step) = (schedule([cast([*key; 2])]), cast([[2u64, 0]; 2]));
    let mut next = cast([[first, salt], [first.wrapping_add(1), salt]]);
    for output in output.as_chunks_mut::<16>().0 {
        let mut counters = [next; 8];
        for counter in &mut counters {
            (*counter, next) = (next, _mm256_add_epi64(next, step));
        }
        *output = cast(encrypt(&keys, counters));
    }
}

#[target_feature(enable = "avx2,vaes")]
pub(super) fn split(key: &Block, left: &mut [Nodes], right: &mut [Nodes]) -> Nodes {
    let keys = schedule([cast([*key; 2])]);
    let mut sums = [_mm256_setzero_si256(); 2];
    let ((left, last_left), (right, last_right)) = (left.as_chunks_mut(), right.as_chunks_mut());
    for (left, right) in left.iter_mut().zip(right) {
        split_some::<4, 8>(&keys, left, right, &mut sums);
    }
    for (left, right) in last_left.as_chunks_mut().0.iter_mut().zip(last_right.as_chunks_mut().0) {
        split_some::<2, 4>(&keys, left, right, &mut sums);
    }
    cast(sums)
}

#[inline]
#[target_feature(enable = "avx2,vaes")]
fn split_some<const NODES: usize, const VECTORS: usize>(
    keys: &RoundKeys<1>,
    left: &mut [Nodes; NODES],
    right: &mut [Nodes; NODES],
    sums: &mut [__m256i; 2],
) {
    let parents: [__m256i; VECTORS] = cast(*left);
    let low_words = cast([[u64::MAX, 0]; 2]);
    let mut mixed = parents;
    for x in &mut mixed {
        *x = _mm256_xor_si256(_mm256_shuffle_epi32::<0x4e>(*x), _mm256_and_si256(*x, low_words));
    }
    let (mut lefts, mut rights) = (encrypt(keys, mixed), parents);
    for index in 0..VECTORS {
        lefts[index] = _mm256_xor_si256(lefts[index], mixed[index]);
        rights[index] = _mm256_xor_si256(lefts[index], parents[index]);
        sums[index % 2] = _mm256_xor_si256(sums[index % 2], lefts[index]);
    }
    (*left, *right) = (cast(lefts), cast(rights));
}

#[target_feature(enable = "avx2,vaes")]
pub(super) fn expand(keys: &[Block], [first, salt]: Block, output: &mut [Block]) {
    let blocks = output.len() / keys.len();
    for (keys, output) in keys.chunks(8).zip(output.chunks_mut(8 * blocks)) {
        let round_keys = schedule::<4>(cast::<[Block; 8], _>(padded(keys)));
        for block in (0..blocks).step_by(2) {
            let counter =
                |step: usize| cast([[first.wrapping_add((block + step) as u64), salt]; 2]);
            let streams = encrypt::<4, 8>(&round_keys, from_fn(|index| counter(index / 4)));
            let mut pairs = streams;
            for index in 0..4 {
                let (even, odd) = (streams[index], streams[4 + index]);
                pairs[2 * index] = _mm256_permute2x128_si256::<0x20>(even, odd);
                pairs[2 * index + 1] = _mm256_permute2x128_si256::<0x31>(even, odd);
            }
            for (key, &pair) in pairs[..keys.len()].iter().enumerate() {
                output[key * blocks + block..][..2].copy_from_slice(&cast::<_, [Block; 2]>(pair));
            }
        }
    }
}

/// Vector `i` goes under the keys `i % KEYS`.
#[inline]
#[target_feature(enable = "avx2,vaes")]
fn encrypt<const KEYS: usize, const N: usize>(
    keys: &RoundKeys<KEYS>,
    mut blocks: [__m256i; N],
) -> [__m256i; N] {
    for (index, block) in blocks.iter_mut().enumerate() {
        *block = _mm256_xor_si256(*block, keys[0][index % KEYS]);
    }
    for keys in &keys[1..10] {
        for (index, block) in blocks.iter_mut().enumerate() {
            *block = _mm256_aesenc_epi128(*block, keys[index % KEYS]);
        }
    }
    for (index, block) in blocks.iter_mut().enumerate() {
        *block = _mm256_aesenclast_epi128(*block, keys[10][index % KEYS]);
    }
    blocks
}

/// With the rotated last word in every column, the last round of AES is the schedule's S-box.
#[inline]
#[target_feature(enable = "avx2,vaes")]
fn schedule<const N: usize>(keys: [__m256i; N]) -> RoundKeys<N> {
    let rotated_last_word = _mm256_set1_epi32(0x0c0f_0e0d);
    let mut rounds = [keys; 11];
    for (round, constant) in ROUND_CONSTANTS.into_iter().enumerate() {
        rounds[round + 1] = rounds[round];
        for next in &mut rounds[round + 1] {
            let key = *next;
            let word = _mm256_shuffle_epi8(key, rotated_last_word);
            let word = _mm256_aesenclast_epi128(word, _mm256_set1_epi32(constant));
            let sums = _mm256_xor_si256(key, _mm256_bslli_epi128::<4>(key));
            let sums = _mm256_xor_si256(sums, _mm256_bslli_epi128::<8>(sums));
            *next = _mm256_xor_si256(sums, word);
        }
    }
    rounds
}

#[inline(always)]
fn padded<const N: usize>(blocks: &[Block]) -> [Block; N] {
    from_fn(|index| blocks.get(index).copied().unwrap_or_default())
}
