//! How much wider a mask is than its value.

use ppknn_crypto::paillier::{STATISTICAL_BITS, Secrets};
use rug::Integer;

/// A mask with `s` spare bits hides its value up to a statistical distance of `1 / (2^s - 1)`, and
/// the distances of all that C2 sees add up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hiding {
    pub(super) spare_bits: u32,
}

impl Hiding {
    /// The narrowest masks that C2 accepts, which a C1 of the first release sends.
    pub(super) const LEAST: Self = Self { spare_bits: STATISTICAL_BITS };

    /// Keeps the sum over `values` masked values within `2^-40`.
    pub(super) fn of(values: usize) -> Self {
        Self { spare_bits: STATISTICAL_BITS + (usize::BITS - values.leading_zeros()) }
    }

    /// The width of a masked value whose magnitude is below `2^bits`.
    pub(super) const fn width(self, bits: u32) -> u32 {
        bits + 1 + self.spare_bits
    }

    /// Masks for values whose magnitude is below `2^bits`. Each sum stays within [`Self::width`].
    pub(super) fn draw_masks(self, count: usize, bits: u32) -> Secrets {
        let margin = Integer::from(1) << bits;
        let end = (Integer::from(1) << self.width(bits)) - &margin;
        Secrets::random_between(count, &margin, &end)
    }
}
