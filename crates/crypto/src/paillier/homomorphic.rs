//! Arithmetic on plaintexts, done on their ciphertexts, lane by lane.
//!
//! A result's randomness follows from its operands', so it is not fit to show to the key's holder
//! before fresh noise is added. Batches that go together must be equally long.

use rug::Integer;

use super::{Ciphertext, Error, PublicKey, Secrets};

impl PublicKey {
    /// `E(a + b)`.
    pub fn add(&self, a: &[Ciphertext], b: &[Ciphertext]) -> Vec<Ciphertext> {
        self.n_squared().mul(a, b)
    }

    /// `E(a + values)`. The values may be negative.
    pub fn add_plain(&self, a: &[Ciphertext], values: &[Integer]) -> Vec<Ciphertext> {
        // Adding N makes each operand as long as any other. Otherwise a value of 0 would be
        // visibly quick, and C1 could time C2's answer to a comparison.
        let operand = |value: &Integer| {
            (Integer::from(value.modulo_ref(self.n())) + self.n()) * self.n() + 1u32
        };
        self.add(a, &values.iter().map(operand).collect::<Secrets>())
    }

    /// `E(value)` without noise: an operand that hides nothing. The value may be negative.
    pub fn constant(&self, value: &Integer) -> Ciphertext {
        Integer::from(value.modulo_ref(self.n())) * self.n() + 1
    }

    /// `E(-a)`, by one inversion for the whole batch. Fails if a number is not a ciphertext.
    pub fn negate(&self, a: &[Ciphertext]) -> Result<Vec<Ciphertext>, Error> {
        self.n_squared().invert(a).ok_or(Error::Ciphertext)
    }

    /// `E(a - b)`.
    pub fn subtract(&self, a: &[Ciphertext], b: &[Ciphertext]) -> Result<Vec<Ciphertext>, Error> {
        Ok(self.add(a, &self.negate(b)?))
    }

    /// `E(a * factors)`, for secret factors in `0..2^bits`.
    pub fn scale(&self, a: &[Ciphertext], factors: &[Integer], bits: u32) -> Vec<Ciphertext> {
        self.n_squared().pow_each(a, factors, bits)
    }

    /// The sum of [`Self::scale`] over all terms, at less cost.
    pub fn scaled_sum(&self, terms: &[(&[Ciphertext], &[Integer], u32)]) -> Vec<Ciphertext> {
        self.n_squared().pow_product(terms)
    }

    /// `E(slots[0] + 2^shift * slots[1] + 2^(2 * shift) * slots[2] + ...)`.
    pub fn pack(&self, slots: &[&[Ciphertext]], shift: u32) -> Vec<Ciphertext> {
        self.n_squared().pack(slots, shift)
    }
}
