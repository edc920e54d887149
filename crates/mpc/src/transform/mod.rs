//! The number-theoretic transform, which multiplies polynomials modulo `X^N + 1` and a prime.
//! No branch or address in it depends on a coefficient.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
mod portable;
mod prime;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use prime::Prime;

use crate::vectorised::dispatch;

/// The number-theoretic transform of 16 or more coefficients below `4p`. It ends below `p`.
pub(crate) fn forward(prime: &Prime, values: &mut [u32]) {
    dispatch!("avx2" => avx2::forward(prime, values), else portable::forward(prime, values))
}

/// Undoes [`forward`], and multiplies by `factor`.
pub(crate) fn backward(prime: &Prime, values: &mut [u32], factor: u32) {
    let length_inverse = prime.value - (prime.value - 1) / values.len() as u32;
    let factor = prime.product(factor, length_inverse);
    dispatch!("avx2" => avx2::backward(prime, values, factor),
        else portable::backward(prime, values, factor))
}
