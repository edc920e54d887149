//! The small random polynomials of ring-LWE.

use bytemuck::cast_slice_mut;
use ppknn_crypto::Buffer;

use crate::vectorised::vectorised;
use crate::{Purpose, Supply};

/// An error is the difference of two sums of this many coins, so its deviation is 3.24.
pub(crate) const ERROR_COINS: u32 = 21;

/// Coefficients of -1, 0 and 1.
pub(crate) fn ternary(supply: &dyn Supply, purpose: Purpose, len: usize) -> Buffer<i8> {
    let third = |word: u64| ((u128::from(word) * 3) >> 64) as i8;
    sample(supply, purpose, len, |word| (third(word) & 1) - (third(word) >> 1))
}

pub(crate) fn errors(supply: &dyn Supply, purpose: Purpose, len: usize) -> Buffer<i8> {
    let heads = |word: u64| (word << (64 - ERROR_COINS)).count_ones() as i8;
    sample(supply, purpose, len, |word| heads(word) - heads(word >> 32))
}

#[inline(always)]
fn sample(
    supply: &dyn Supply,
    purpose: Purpose,
    len: usize,
    draw: impl Fn(u64) -> i8,
) -> Buffer<i8> {
    let (mut words, mut small) = (Buffer::<u64>::zeroed(len), Buffer::zeroed(len));
    supply.fill(purpose, cast_slice_mut(&mut words));
    vectorised(
        #[inline(always)]
        || small.iter_mut().zip(&*words).for_each(|(small, &word)| *small = draw(word)),
    );
    small
}
