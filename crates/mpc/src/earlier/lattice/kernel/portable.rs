//! The kernels in plain Rust.

use super::sizes::{PADDING, Slots};
use crate::transform::Prime;

pub(super) fn accumulate(
    prime: &Prime,
    asked: &[Slots],
    degree: usize,
    (polynomials, shift): (&[u32], u32),
    sums: &mut [u32],
) {
    let (terms, stride) = (asked.len() * 8 / degree, (degree >> shift) + PADDING);
    for (first, asked) in (0..).step_by(8).zip(asked.chunks(terms)) {
        for (block, sums) in sums.chunks_mut(2 * (degree + PADDING)).enumerate() {
            let mut products = [[0; 8]; 2];
            for (term, slots) in asked.iter().enumerate() {
                let polynomial = &polynomials[(block * terms + term) * stride..];
                for lane in 0..8 {
                    let factor = u64::from(polynomial[(first + lane) >> shift]);
                    (0..2).for_each(|part| {
                        products[part][lane] += factor * u64::from(slots[part][lane])
                    });
                }
            }
            for (products, sums) in products.iter().zip(sums.chunks_mut(degree + PADDING)) {
                for (sum, &product) in sums[first..].iter_mut().zip(products) {
                    *sum = prime.reduce(*sum + prime.reduce_sum(product));
                }
            }
        }
    }
}
