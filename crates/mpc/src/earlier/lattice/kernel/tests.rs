//! The portable kernels against schoolbook arithmetic, and the chosen build against the portable.

use super::*;
use crate::transform::tests::{primes, residues};

#[test]
fn sums_of_products_are_right_in_both_builds() {
    const DEGREE: usize = 256;
    for prime in primes(4096) {
        for (terms, shift) in [(1, 0), (3, 1), (MAX_TERMS, 2), (MAX_TERMS, 4)] {
            let stride = (DEGREE >> shift) + PADDING;
            let (asked, table) =
                (residues(&prime, 2 * terms * DEGREE), residues(&prime, 2 * terms * stride));
            let asked: &[Slots] = bytemuck::cast_slice(&asked);
            let before = residues(&prime, 4 * (DEGREE + PADDING));
            let [portable, chosen] = [portable::accumulate, accumulate].map(|kernel| {
                let mut sums = before.clone();
                kernel(&prime, asked, DEGREE, (&table, shift), &mut sums);
                sums
            });
            assert_eq!(portable, chosen);
            let products = (0..terms).map(|term| {
                u64::from(asked[terms + term][1][3])
                    * u64::from(table[(terms + term) * stride + (11 >> shift)])
            });
            let (at, p) = (3 * (DEGREE + PADDING) + 11, u64::from(prime.value));
            assert_eq!(
                (u64::from(chosen[at] + prime.value - before[at]) << 32) % p,
                products.sum::<u64>() % p
            );
        }
    }
}

#[test]
fn numbers_are_centred_at_every_width() {
    let prime = primes(4096).next().unwrap();
    for width in 1..=63 {
        let numbers =
            [0, 1, u64::MAX, 1 << (width - 1), (1 << (width - 1)) - 1, 0x9e37_79b9_7f4a_7c15];
        let mut output = [0; 6];
        reduce_centred(&prime, &numbers, width, 7, &mut output);
        let signed = numbers.map(|x| i128::from((x << (64 - width)) as i64 >> (64 - width)));
        assert_eq!(output, signed.map(|x| (7 * x).rem_euclid(prime.value.into()) as u32));
    }
}
