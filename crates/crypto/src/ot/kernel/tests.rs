//! The portable kernels against their definitions, and the chosen build against the portable one.

use std::array::from_fn;

use bytemuck::Pod;
use rand::Rng;

use super::*;
use crate::{Buffer, random};

fn noise<T: Pod>(len: usize) -> Buffer<T> {
    let mut items = Buffer::zeroed(len);
    random::rng().fill_bytes(bytemuck::cast_slice_mut(&mut items));
    items
}

#[test]
fn transposing_moves_every_bit() {
    let words = noise::<u64>(128 * (WORDS + 8));
    let columns: &[Column; 128] = words.as_chunks().0.try_into().unwrap();
    let (mut expected, mut rows) = ([[0; 2]; CHUNK], [[0; 2]; CHUNK]);
    for (i, row) in expected.iter_mut().enumerate() {
        for (j, column) in columns.iter().enumerate() {
            row[j / 64] |= (column[i / 64] >> (i % 64) & 1) << (j % 64);
        }
    }
    for transpose in [portable::columns_to_rows, columns_to_rows] {
        rows.fill([0; 2]);
        transpose(columns, &mut rows);
        assert!(rows == expected);
    }
}

#[test]
fn folding_sums_the_right_leaves() {
    let leaves = &noise::<[[u64; WORDS]; 16]>(1)[0];
    let having = |bits: usize| -> [u64; WORDS] {
        from_fn(|word| (0..16).filter(|x| x & bits == bits).fold(0, |sum, x| sum ^ leaves[x][word]))
    };
    let [mut portable, mut chosen] = [([0; WORDS], [[0; WORDS + 8]; 4]); 2];
    fold(leaves, &mut portable.0, &mut portable.1);
    vectorised(
        #[inline(always)]
        || fold(leaves, &mut chosen.0, &mut chosen.1),
    );
    assert_eq!(portable, chosen);
    assert_eq!(portable.0, having(0));
    assert!((0..4).all(|bit| portable.1[bit][..WORDS] == having(1 << bit)));
}

#[test]
fn a_sequence_has_the_same_masks_in_both_builds() {
    for (len, step) in [(0, 1), (1, 1), (8, 0), (9, 1), (9, 0)] {
        let input = noise::<Block>(len);
        let masked = |i: usize| [input[i][0] ^ (5 + step * i as u64), input[i][1] ^ 6];
        for kernel in [portable::xor_sequence, xor_sequence] {
            let mut output = vec![[0; 2]; len];
            kernel(&input, [5, 6], step, &mut output);
            assert_eq!(output, (0..len).map(masked).collect::<Vec<_>>());
        }
    }
}
