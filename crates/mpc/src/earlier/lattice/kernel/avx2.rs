//! The kernel on AVX2.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::sizes::{PADDING, Slots};
use crate::transform::Prime;
use crate::transform::avx2::{Field, load, odd_lanes};

#[target_feature(enable = "avx2")]
pub(super) fn accumulate(
    prime: &Prime,
    asked: &[Slots],
    degree: usize,
    (polynomials, shift): (&[u32], u32),
    sums: &mut [u32],
) {
    let (field, terms) = (Field::new(prime), asked.len() * 8 / degree);
    let stride = (degree >> shift) + PADDING;
    let [even, odd]: [__m256i; 2] =
        cast([[0u64, 2, 4, 6], [1, 3, 5, 7]].map(|lanes| lanes.map(|i| i >> shift)));
    for (first, asked) in (0..).step_by(8).zip(asked.chunks_exact(terms)) {
        let mut at = first >> shift;
        for sums in sums.chunks_exact_mut(2 * (degree + PADDING)) {
            let mut products = [[_mm256_setzero_si256(); 2]; 2];
            for slots in asked {
                let factors = load(&polynomials[at..at + 8]);
                let evens = _mm256_permutevar8x32_epi32(factors, even);
                let odds = _mm256_permutevar8x32_epi32(factors, odd);
                for (products, &slots) in products.iter_mut().zip(slots) {
                    let slots = cast(slots);
                    products[0] = _mm256_add_epi64(products[0], _mm256_mul_epu32(slots, evens));
                    products[1] =
                        _mm256_add_epi64(products[1], _mm256_mul_epu32(odd_lanes(slots), odds));
                }
                at += stride;
            }
            for (part, products) in products.into_iter().enumerate() {
                let sum = &mut sums[part * (degree + PADDING) + first..][..8];
                let total = field.reduce(_mm256_add_epi32(load(sum), field.reduce_sums(products)));
                sum.copy_from_slice(&cast::<_, [u32; 8]>(total));
            }
        }
    }
}
