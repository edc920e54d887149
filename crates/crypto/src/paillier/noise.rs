//! The random factor of a ciphertext.

use super::Secrets;

/// Fresh encryptions of zero. They cannot be copied, and encrypting uses them up.
#[derive(Default)]
pub struct Noise(pub(super) Secrets);

impl Noise {
    /// The number of pieces.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Removes `count` pieces, or all if there are fewer.
    pub fn take(&mut self, count: usize) -> Self {
        let rest = self.count().saturating_sub(count);
        Self(self.0.split_off(rest).into())
    }

    /// Adds the pieces of `other`.
    pub fn append(&mut self, mut other: Self) {
        self.0.append(&mut other.0);
    }
}
