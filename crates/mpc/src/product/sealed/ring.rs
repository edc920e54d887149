//! Exact products of a polynomial of signed digits and a ternary one, modulo `X^N + 1`.
//!
//! A sum of two such products stays below 2^28 in size, so one prime of 30 bits holds it.

use std::sync::LazyLock;

use ppknn_crypto::Buffer;

use super::limbs::{Limbs, update};
use crate::transform::{Prime, backward, forward};
use crate::vectorised::vectorised;

/// Its roots serve the smaller degree too.
static PRIME: LazyLock<Prime> =
    LazyLock::new(|| Prime::below(30, 4096).next().expect("there are thousands"));

/// The transforms of one polynomial, or of each limb of one.
pub(super) struct Transformed {
    degree: usize,
    residues: Buffer<u32>,
}

impl Transformed {
    pub(super) fn new<T: Copy + Into<i32>>(degree: usize, digits: &[T]) -> Self {
        let (prime, mut residues) = (&*PRIME, Buffer::<u32>::zeroed(digits.len()));
        update(&mut residues, digits, |_, digit| prime.value.wrapping_add_signed(digit.into()));
        residues.chunks_mut(degree).for_each(|plane| forward(prime, plane));
        Self { degree, residues }
    }
}

/// Adds the first coefficients of one or two products, each of limbs and a ternary polynomial.
pub(super) fn add_products(sums: &mut Limbs, terms: &[(&Transformed, &Transformed)]) {
    let (prime, degree) = (&*PRIME, terms[0].0.degree);
    let (p, half, radix) = (prime.value, prime.value / 2, prime.power(2, 32));
    let (mut wide, mut product) = (Buffer::<u64>::zeroed(degree), Buffer::<u32>::zeroed(degree));
    for (limb, sums) in sums.planes().enumerate() {
        wide.fill(0);
        for (limbs, ternary) in terms {
            let pairs = limbs.residues[limb * degree..].iter().zip(&*ternary.residues);
            vectorised(
                #[inline(always)]
                || {
                    for (sum, (&a, &b)) in wide.iter_mut().zip(pairs) {
                        *sum += u64::from(a) * u64::from(b);
                    }
                },
            );
        }
        update(&mut product, &wide, |_, sum| prime.reduce_sum(sum));
        backward(prime, &mut product, radix);
        let centred = |x: u32| (x + half).min((x + half).wrapping_sub(p)).wrapping_sub(half) as i32;
        update(sums, &product, |sum, residue| sum.wrapping_add(centred(residue)));
    }
}
