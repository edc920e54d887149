//! Every build of the kernel that this processor has, against arithmetic on whole numbers.

use super::*;
use crate::product::sealed::Params;
use crate::product::sealed::limbs::digits;
use crate::tests::noise;

fn check(limbs: usize, columns: usize, number: impl Fn(usize) -> u128) {
    const ROWS: usize = 2 * TILE_ROWS;
    let values: Vec<u128> = (0..ROWS * columns).map(&number).collect();
    let vectors: Vec<u128> = (0..2 * columns).map(|at| number(at + 7)).collect();
    let scalars = Scalars::new(&vectors, columns, limbs);
    let lanes = |at: usize| -> Lanes {
        std::array::from_fn(|lane| {
            let row = &values[(at / scalars.len * TILE_ROWS + lane) * columns..][..columns];
            let of = |side| row.get(at % scalars.len / limbs * 2 + side).copied().unwrap_or(0);
            bytemuck::cast([0, 1].map(|side| digits(of(side))[at % limbs]))
        })
    };
    let tiles: Vec<Lanes> = (0..2 * scalars.len).map(lanes).collect();
    let params = Params { degree: 2048, width: 1, noise_bits: 16 * limbs - 1, dropped_bits: 0 };
    for kernel in [portable::accumulate, without_avx512, accumulate] {
        let mut sums = [(); 2].map(|_| Limbs::zeroed(params, TILE_ROWS + ROWS));
        kernel(&tiles, &scalars, TILE_ROWS, &mut sums);
        for (sums, vector) in sums.iter().zip(vectors.chunks(columns)) {
            for (row, values) in (TILE_ROWS..).zip(values.chunks(columns)) {
                let limb =
                    |limb| (i128::from(sums.all[limb * sums.len + row]) as u128) << (16 * limb);
                let terms = values.iter().zip(vector).map(|(a, b)| a.wrapping_mul(*b));
                let error = (0..limbs).map(limb).fold(0, u128::wrapping_add)
                    ^ terms.fold(0, u128::wrapping_add);
                assert_eq!(error << (128 - 16 * limbs), 0, "{limbs} limbs, {columns} columns");
            }
        }
    }
}

#[test]
fn every_build_is_exact_at_every_number_of_limbs() {
    let random = noise(1, 999);
    for limbs in 2..=7 {
        for columns in [1, 2, 37] {
            check(limbs, columns, |at| {
                u128::from(random[at % 999]) << 64 | u128::from(random[at % 997])
            });
        }
    }
}

#[test]
fn the_largest_digits_in_the_most_columns_do_not_overflow() {
    let ones = u128::MAX / 0xffff;
    for limbs in [3, 7] {
        for number in [(ones << 15).wrapping_neg(), ones * 0x7fff] {
            check(limbs, Params::MAX_COLUMNS, |_| number);
        }
    }
}
