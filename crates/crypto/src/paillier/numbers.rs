//! Secret big numbers: drawing them, wiping them, and writing them at a fixed width.

use std::ops::{Deref, DerefMut};

use rand::Rng;
use rug::{Integer, integer::Order};
use zeroize::Zeroizing;

/// Numbers that have no `Debug` and are overwritten when dropped.
///
/// GMP's own scratch space, and the memory that it leaves behind when a number grows, are not.
#[derive(Default)]
pub struct Secrets(Vec<Integer>);

impl Secrets {
    /// Draws `count` numbers uniformly from `0..2^bits`.
    pub fn random(count: usize, bits: u32) -> Self {
        (0..count).map(|_| random_bits(bits)).collect()
    }

    /// Draws `count` numbers uniformly from `low..high`, which must hold a number and none below 0.
    pub fn random_between(count: usize, low: &Integer, high: &Integer) -> Self {
        assert!(*low >= 0 && low < high, "the range is empty or negative");
        let bits = Integer::from(high - 1).significant_bits();
        let draws = std::iter::repeat_with(|| random_bits(bits));
        draws.filter(|draw| low <= draw && draw < high).take(count).collect()
    }
}

impl From<Vec<Integer>> for Secrets {
    fn from(numbers: Vec<Integer>) -> Self {
        Self(numbers)
    }
}

impl<T: Into<Integer>> FromIterator<T> for Secrets {
    fn from_iter<I: IntoIterator<Item = T>>(numbers: I) -> Self {
        Self(numbers.into_iter().map(Into::into).collect())
    }
}

impl Deref for Secrets {
    type Target = Vec<Integer>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Secrets {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Drop for Secrets {
    fn drop(&mut self) {
        let limbs = |number: &Integer| number.capacity() / 64;
        let zeros = vec![0u64; self.0.iter().map(limbs).max().unwrap_or(0)];
        for number in &mut self.0 {
            number.assign_digits(&zeros[..limbs(number)], Order::Lsf);
        }
    }
}

pub(super) fn random_bits(bits: u32) -> Integer {
    let mut rng = crate::random::rng();
    let words: Zeroizing<Vec<u64>> =
        Zeroizing::new((0..bits.div_ceil(64)).map(|_| rng.next_u64()).collect());
    Integer::from_digits(&words, Order::Lsf).keep_bits(bits)
}

/// Appends `number` as `len` big-endian bytes.
pub(super) fn write(number: &Integer, len: usize, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + len, 0);
    number.write_digits(&mut out[start..], Order::Msf);
}

pub(super) fn read(bytes: &[u8]) -> Integer {
    Integer::from_digits(bytes, Order::Msf)
}
