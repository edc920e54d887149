//! The kernels on AES-NI, for processors without VAES. Eight blocks keep the pipeline full.

use std::arch::x86_64::*;

use bytemuck::cast;
use ppknn_crypto::prg::Block;

use super::sizes::Nodes;

type RoundKeys = [__m128i; 11];

#[target_feature(enable = "avx,aes")]
pub(super) fn hash(key: &Block, inputs: &[Block], offset: Block, tweak: u64, output: &mut [Block]) {
    let (keys, mut tweak) = (schedule(key), cast([tweak, 0]));
    let ((eights, rest), (outputs, last)) = (inputs.as_chunks::<8>(), output.as_chunks_mut::<8>());
    for (&inputs, output) in eights.iter().zip(outputs) {
        *output = cast(hash_some::<8>(&keys, cast(inputs), cast(offset), &mut tweak));
    }
    for (&input, output) in rest.iter().zip(last) {
        *output = cast(hash_some(&keys, [cast(input)], cast(offset), &mut tweak));
    }
}

#[inline]
#[target_feature(enable = "avx,aes")]
fn hash_some<const N: usize>(
    keys: &RoundKeys,
    mut inner: [__m128i; N],
    offset: __m128i,
    tweak: &mut __m128i,
) -> [__m128i; N] {
    inner.iter_mut().for_each(|x| *x = _mm_xor_si128(*x, offset));
    inner = encrypt(keys, inner);
    let mut outer = inner;
    for x in &mut outer {
        (*x, *tweak) = (_mm_xor_si128(*x, *tweak), _mm_add_epi64(*tweak, cast([1u64, 0])));
    }
    outer = encrypt(keys, outer);
    outer.iter_mut().zip(inner).for_each(|(x, inner)| *x = _mm_xor_si128(*x, inner));
    outer
}

#[target_feature(enable = "avx,aes")]
pub(super) fn split(key: &Block, left: &mut [Nodes], right: &mut [Nodes]) -> Nodes {
    let (keys, mut sums) = (schedule(key), [_mm_setzero_si128(); 4]);
    for (left, right) in left.as_chunks_mut::<2>().0.iter_mut().zip(right.as_chunks_mut::<2>().0) {
        let parents: [__m128i; 8] = cast(*left);
        let mut mixed = parents;
        for x in &mut mixed {
            *x = _mm_xor_si128(_mm_shuffle_epi32::<0x4e>(*x), _mm_move_epi64(*x));
        }
        let (mut lefts, mut rights) = (encrypt(&keys, mixed), parents);
        for index in 0..8 {
            lefts[index] = _mm_xor_si128(lefts[index], mixed[index]);
            rights[index] = _mm_xor_si128(lefts[index], parents[index]);
            sums[index % 4] = _mm_xor_si128(sums[index % 4], lefts[index]);
        }
        (*left, *right) = (cast(lefts), cast(rights));
    }
    cast(sums)
}

#[target_feature(enable = "avx,aes")]
pub(super) fn expand(keys: &[Block], first: Block, output: &mut [Block]) {
    for (key, output) in keys.iter().zip(output.chunks_mut(output.len() / keys.len())) {
        let (keys, mut next) = (schedule(key), cast(first));
        let (eights, rest) = output.as_chunks_mut();
        eights.iter_mut().for_each(|blocks| count::<8>(&keys, &mut next, blocks));
        rest.as_chunks_mut().0.iter_mut().for_each(|blocks| count::<2>(&keys, &mut next, blocks));
    }
}

#[inline]
#[target_feature(enable = "avx,aes")]
fn count<const N: usize>(keys: &RoundKeys, next: &mut __m128i, output: &mut [Block; N]) {
    let mut counters = [*next; N];
    for counter in &mut counters {
        (*counter, *next) = (*next, _mm_add_epi64(*next, cast([1u64, 0])));
    }
    *output = encrypt(keys, counters).map(cast);
}

#[inline]
#[target_feature(enable = "avx,aes")]
fn encrypt<const N: usize>(keys: &RoundKeys, mut blocks: [__m128i; N]) -> [__m128i; N] {
    blocks.iter_mut().for_each(|block| *block = _mm_xor_si128(*block, keys[0]));
    for &key in &keys[1..10] {
        blocks.iter_mut().for_each(|block| *block = _mm_aesenc_si128(*block, key));
    }
    blocks.iter_mut().for_each(|block| *block = _mm_aesenclast_si128(*block, keys[10]));
    blocks
}

#[inline]
#[target_feature(enable = "avx,aes")]
fn schedule(key: &Block) -> RoundKeys {
    let mut rounds = [cast(*key); 11];
    for (round, constant) in super::sizes::ROUND_CONSTANTS.into_iter().enumerate() {
        let word = _mm_shuffle_epi8(rounds[round], _mm_set1_epi32(0x0c0f_0e0d));
        let sums = _mm_xor_si128(rounds[round], _mm_bslli_si128::<4>(rounds[round]));
        let sums = _mm_xor_si128(sums, _mm_bslli_si128::<8>(sums));
        rounds[round + 1] =
            _mm_xor_si128(sums, _mm_aesenclast_si128(word, _mm_set1_epi32(constant)));
    }
    rounds
}
