//! The portable kernels against schoolbook arithmetic, and the chosen build against the portable.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

/// Half of them as large as can be, which is what would overflow.
fn residues(prime: &Prime, len: usize) -> Vec<u32> {
    let mut rng = StdRng::seed_from_u64(len as u64);
    (0..len).map(|_| rng.random_range(0..2 * prime.value).min(prime.value - 1)).collect()
}

fn primes(degree: usize) -> impl Iterator<Item = Prime> {
    [25, 30].into_iter().flat_map(move |bits| Prime::below(bits, degree).take(1))
}

#[test]
fn transforms_multiply_modulo_x_to_the_n_plus_one() {
    for (prime, len) in primes(4096).zip([16, 128]) {
        let (a, b) = (residues(&prime, len), residues(&prime, len + 1)[1..].to_vec());
        let mut expected = vec![0; len];
        for (i, j) in (0..len).flat_map(|i| (0..len).map(move |j| (i, j))) {
            let sign = if i + j < len { 3 } else { prime.value - 3 };
            let sum = &mut expected[(i + j) % len];
            *sum = (*sum + prime.product(sign, prime.product(a[i], b[j]))) % prime.value;
        }
        let [mut a, mut b] = [a, b];
        [&mut a, &mut b].into_iter().for_each(|values| portable::forward(&prime, values));
        multiply(&prime, &mut a, &b);
        backward(&prime, &mut a, 3);
        assert_eq!(a, expected);
    }
}

#[test]
fn transforms_are_the_same_in_both_builds() {
    for prime in primes(8192) {
        for len in [16, 32, 8192] {
            let [mut portable, mut chosen] = [(); 2].map(|_| residues(&prime, len));
            portable::forward(&prime, &mut portable);
            forward(&prime, &mut chosen);
            assert_eq!(portable, chosen);
            portable::backward(&prime, &mut portable, prime.inverse(len as u32));
            backward(&prime, &mut chosen, 1);
            assert!(portable == chosen && chosen == residues(&prime, len));
        }
    }
}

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
