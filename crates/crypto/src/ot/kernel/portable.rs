//! The kernels in plain Rust.

use super::{CHUNK, Column, WORDS};
use crate::prg::{Block, xor};

/// Of 16 leaves' streams: the XOR of all, and for each index bit the XOR of those that have it.
#[inline(always)]
pub(in crate::ot) fn fold(
    leaves: &[[u64; WORDS]; 16],
    all: &mut [u64; WORDS],
    by_bit: &mut [Column; 4],
) {
    for word in 0..WORDS {
        let (mut fours, mut bit0, mut bit1) = ([0; 4], 0, 0);
        for (high, four) in fours.iter_mut().enumerate() {
            let leaf = |low: usize| leaves[4 * high + low][word];
            bit0 ^= leaf(1) ^ leaf(3);
            bit1 ^= leaf(2) ^ leaf(3);
            *four = leaf(0) ^ leaf(1) ^ (leaf(2) ^ leaf(3));
        }
        by_bit[0][word] = bit0;
        by_bit[1][word] = bit1;
        by_bit[2][word] = fours[1] ^ fours[3];
        by_bit[3][word] = fours[2] ^ fours[3];
        all[word] = fours[0] ^ fours[1] ^ (fours[2] ^ fours[3]);
    }
}

#[inline(always)]
pub(in crate::ot) fn xor_into(sum: &mut [u64], words: &[u64]) {
    sum.iter_mut().zip(words).for_each(|(sum, word)| *sum ^= word);
}

pub(super) fn columns_to_rows(columns: &[Column; 128], rows: &mut [Block; CHUNK]) {
    for (word, rows) in rows.as_chunks_mut::<64>().0.iter_mut().enumerate() {
        for (index, row) in rows.iter_mut().enumerate() {
            *row = [columns[index][word], columns[64 + index][word]];
        }
        transpose_words(rows);
    }
}

pub(super) fn xor_sequence(input: &[Block], mut mask: Block, step: u64, output: &mut [Block]) {
    for (output, &input) in output.iter_mut().zip(input) {
        *output = xor(input, mask);
        mask[0] = mask[0].wrapping_add(step);
    }
}

/// Transposes `N` matrices of 64 by 64 bits that lie side by side: bit `j` of `rows[i][n]`
/// trades places with bit `i` of `rows[j][n]`.
#[inline(always)]
pub fn transpose_words<const N: usize>(rows: &mut [[u64; N]; 64]) {
    swap_corners::<N, 32>(rows);
    swap_corners::<N, 16>(rows);
    swap_corners::<N, 8>(rows);
    swap_corners::<N, 4>(rows);
    swap_corners::<N, 2>(rows);
    swap_corners::<N, 1>(rows);
}

/// In every square of side `2 * SIDE`, swaps the two corners that lie off the diagonal.
#[inline(always)]
fn swap_corners<const N: usize, const SIDE: usize>(rows: &mut [[u64; N]; 64]) {
    let low_halves = u64::MAX / ((1 << SIDE) + 1);
    for square in rows.chunks_exact_mut(2 * SIDE) {
        let (top, bottom) = square.split_at_mut(SIDE);
        for (top, bottom) in top.as_flattened_mut().iter_mut().zip(bottom.as_flattened_mut()) {
            let difference = (*top >> SIDE ^ *bottom) & low_halves;
            *top ^= difference << SIDE;
            *bottom ^= difference;
        }
    }
}
