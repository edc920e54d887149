//! The portable transforms against schoolbook arithmetic, and the chosen build against them.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

/// Half of them as large as can be, which is what would overflow.
pub(crate) fn residues(prime: &Prime, len: usize) -> Vec<u32> {
    let mut rng = StdRng::seed_from_u64(len as u64);
    (0..len).map(|_| rng.random_range(0..2 * prime.value).min(prime.value - 1)).collect()
}

pub(crate) fn primes(degree: usize) -> impl Iterator<Item = Prime> {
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
        a.iter_mut().zip(b).for_each(|(a, b)| *a = prime.product(*a, b));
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
