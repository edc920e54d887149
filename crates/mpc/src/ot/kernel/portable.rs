//! The kernels in plain Rust.

use bytemuck::cast;
use ppknn_crypto::prg::{Block, Cipher, fill_counters, xor};
use zeroize::Zeroizing;

use super::sizes::{Column, Entry, Nodes, Places, Rows, SECRET_LEN, Secret, WORDS};
use crate::ot::chunk::CHUNK;
use crate::transpose::transpose_words;

/// Blocks encrypted at a time.
const TILE: usize = 128;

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

pub(super) fn hash(p: &Cipher, inputs: &[Block], offset: Block, tweak: u64, output: &mut [Block]) {
    let (mut scratch, mut tweaks) = (Zeroizing::new([[[0; 2]; TILE]; 2]), tweak..);
    for (inputs, output) in inputs.chunks(TILE).zip(output.chunks_mut(TILE)) {
        let [masked, inner] = scratch.each_mut().map(|tile| &mut tile[..inputs.len()]);
        masked.iter_mut().zip(inputs).for_each(|(masked, &x)| *masked = xor(x, offset));
        p.encrypt(masked, inner);
        for ((masked, &inner), tweak) in masked.iter_mut().zip(&*inner).zip(&mut tweaks) {
            *masked = xor(inner, [tweak, 0]);
        }
        p.encrypt(masked, output);
        xor_into(output.as_flattened_mut(), inner.as_flattened());
    }
}

pub(super) fn split(p: &Cipher, left: &mut [Nodes], right: &mut [Nodes]) -> Nodes {
    let (left, right) = (left.as_flattened_mut(), right.as_flattened_mut());
    let (mut scratch, mut sums) = (Zeroizing::new([[0; 2]; TILE]), Nodes::default());
    for (left, right) in left.chunks_mut(TILE).zip(right.chunks_mut(TILE)) {
        let mixed = &mut scratch[..left.len()];
        mixed.iter_mut().zip(&*left).for_each(|(mixed, &[a, b])| *mixed = [a ^ b, a]);
        p.encrypt(mixed, right);
        for (index, (left, right)) in left.iter_mut().zip(right).enumerate() {
            let hashed = xor(*right, mixed[index]);
            (*left, *right) = (hashed, xor(hashed, *left));
            sums[index % 4] = xor(sums[index % 4], hashed);
        }
    }
    sums
}

pub(super) fn expand(keys: &[Block], first: Block, output: &mut [Block]) {
    let mut counters = vec![[0; 2]; output.len() / keys.len()];
    fill_counters(first, &mut counters);
    for (key, output) in keys.iter().zip(output.chunks_mut(counters.len())) {
        Cipher::new(key).encrypt(&counters, output);
    }
}

pub(super) fn correct_at(
    holes: &[u64; 4],
    errors: &Nodes,
    left: &mut [Nodes],
    right: &mut [Nodes],
) {
    for (index, (left, right)) in (0..).zip(left.iter_mut().zip(right)) {
        // Hidden from the optimiser, which could otherwise branch on a hole.
        let masks = std::hint::black_box(holes.map(|hole| u64::from(hole == index).wrapping_neg()));
        for tree in 0..4 {
            let error = errors[tree].map(|word| word & masks[tree]);
            (left[tree], right[tree]) = (xor(left[tree], error), xor(right[tree], error));
        }
    }
}

/// Waiting for memory is most of the time, so `announce` hears of each entry some rows early.
#[inline(always)]
pub(super) fn add_entries<const LANES: usize>(
    (entries, bits): Secret,
    places: &[Places],
    mut lanes: [Rows; LANES],
    announce: impl Fn(&Entry),
) {
    const ROWS_AHEAD: usize = 12;
    let first_of = |place: u32| place as usize % SECRET_LEN / LANES * LANES;
    for (row, now) in places.iter().enumerate() {
        let (mut sums, mut parities) = ([[0; 4]; LANES], 0);
        for (&place, &later) in now.iter().zip(places.get(row + ROWS_AHEAD).unwrap_or(now)) {
            announce(&entries[first_of(later)]);
            let first = first_of(place);
            for (lane, sum) in sums.iter_mut().enumerate() {
                xor_into(sum, entries[first + lane].as_flattened());
            }
            parities ^= bits[first / 32] >> (first % 32);
        }
        // Hidden from the optimiser, which would otherwise add the two halves apart.
        let sums: [Entry; LANES] = std::hint::black_box(sums).map(cast);
        for (lane, (sent, received, choices)) in lanes.iter_mut().enumerate() {
            (sent[row], received[row]) =
                (xor(sent[row], sums[lane][0]), xor(received[row], sums[lane][1]));
            choices[row / 64] ^= u64::from(parities >> lane & 1) << (row % 64);
        }
    }
}

pub(super) fn diagonal(pads: &[Block; 64], masks: &[Block]) -> Block {
    pads.iter().zip(masks).map(|(pad, mask)| [pad[0] & mask[0], pad[1] & mask[1]]).fold([0; 2], xor)
}
