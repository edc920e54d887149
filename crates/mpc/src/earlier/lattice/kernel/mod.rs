//! The inner loops of the lattice product, and the choice at run time between their two builds.
//! No branch or address in them depends on a coefficient.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
mod sizes;
#[cfg(test)]
mod tests;

pub(super) use sizes::{MAX_TERMS, PADDING, Slots};

use crate::packing::low_bits;
pub(super) use crate::transform::{Prime, backward, forward};
use crate::vectorised::{dispatch, vectorised};

/// Adds ciphertexts times polynomials, over 2^32, to both parts of each block's sum.
///
/// `asked` lies by slot and term. The polynomials lie by block and term, and are `2^shift` times
/// shorter. Each of those, and each part of a sum, is followed by [`PADDING`].
pub(super) fn accumulate(
    prime: &Prime,
    asked: &[Slots],
    degree: usize,
    (polynomials, shift): (&[u32], u32),
    sums: &mut [u32],
) {
    dispatch!("avx2" => avx2::accumulate(prime, asked, degree, (polynomials, shift), sums),
        else portable::accumulate(prime, asked, degree, (polynomials, shift), sums))
}

/// Each number's low `width` bits, as a signed number, times `factor`.
pub(super) fn reduce_centred(
    prime: &Prime,
    numbers: &[u64],
    width: usize,
    factor: u32,
    output: &mut [u32],
) {
    let (half, mask) = (1 << (width - 1), low_bits(width));
    let [low, high] = [32, 64].map(|bits| u64::from(prime.product(factor, prime.power(2, bits))));
    let offset =
        u64::from(prime.value - prime.product(low as u32, prime.power(2, width as u32 - 1)));
    vectorised(
        #[inline(always)]
        || {
            for (output, number) in output.iter_mut().zip(numbers) {
                let raised = number.wrapping_add(half) & mask;
                *output =
                    prime.reduce_sum((raised & 0xffff_ffff) * low + (raised >> 32) * high + offset);
            }
        },
    );
}

pub(super) fn multiply(prime: &Prime, values: &mut [u32], factors: &[u32]) {
    let radix = prime.power(2, 32);
    let quotient = prime.quotient(radix);
    vectorised(
        #[inline(always)]
        || {
            for (value, &factor) in values.iter_mut().zip(factors) {
                let raised = prime.times(*value, radix, quotient);
                *value = prime.reduce_sum(u64::from(raised) * u64::from(factor));
            }
        },
    );
}

pub(super) fn add(prime: &Prime, sums: &mut [u32], addends: &[u32]) {
    vectorised(
        #[inline(always)]
        || {
            sums.iter_mut()
                .zip(addends)
                .for_each(|(sum, addend)| *sum = prime.reduce(*sum + addend))
        },
    );
}
