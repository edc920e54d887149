//! Batched arithmetic modulo an odd number.
//!
//! Every operation works on the calling thread, takes batches of any length, and reduces its
//! inputs. Batches that go together must be equally long, and an exponent must lie in
//! `0..2^bits`: anything else is a bug in the caller, and panics.

mod portable;

use std::sync::Arc;

use rug::Integer;

/// Makes the whole process use GMP rather than a vector back end.
pub fn force_portable() {}

/// The name of the back end in use, for logs.
pub fn backend_name() -> &'static str {
    "portable"
}

/// An odd modulus. It may be secret, so it has no `Debug` and is wiped. Clones are cheap.
#[derive(Clone)]
pub struct Modulus {
    value: Arc<portable::Wiped>,
}

impl Modulus {
    /// Prepares `value`, which must be odd and above 1.
    pub fn new(value: &Integer) -> Self {
        assert!(value.is_odd() && *value > 1, "a modulus must be odd and above 1");
        Self { value: Arc::new(portable::Wiped(value.clone())) }
    }

    /// Prepares the square of `root`. Knowing the root makes powers faster.
    pub fn square_of(root: &Integer) -> Self {
        Self::new(&portable::Wiped(root.square_ref().into()).0)
    }

    /// The modulus itself.
    pub fn value(&self) -> &Integer {
        &self.value.0
    }

    /// `left[i] * right[i]`.
    pub fn mul(&self, left: &[Integer], right: &[Integer]) -> Vec<Integer> {
        assert_eq!(left.len(), right.len(), "batches differ in length");
        left.iter().zip(right).map(|(a, b)| portable::mul(a, b, self.value())).collect()
    }

    /// `values[i]^2`.
    pub fn square(&self, values: &[Integer]) -> Vec<Integer> {
        self.mul(values, values)
    }

    /// `bases[i]^exponent`, where `bits` is the public bound on the secret exponent.
    pub fn pow_shared(&self, bases: &[Integer], exponent: &Integer, bits: u32) -> Vec<Integer> {
        check_exponent(exponent, bits);
        bases.iter().map(|base| portable::pow(base, exponent, self.value())).collect()
    }

    /// `bases[i]^exponents[i]`, where `bits` is the public bound on the secret exponents.
    pub fn pow_each(&self, bases: &[Integer], exponents: &[Integer], bits: u32) -> Vec<Integer> {
        assert_eq!(bases.len(), exponents.len(), "batches differ in length");
        exponents.iter().for_each(|exponent| check_exponent(exponent, bits));
        bases.iter().zip(exponents).map(|(b, e)| portable::pow(b, e, self.value())).collect()
    }

    /// The product of `bases[i]^exponents[i]` over all terms `(bases, exponents, bits)`.
    pub fn pow_product(&self, terms: &[(&[Integer], &[Integer], u32)]) -> Vec<Integer> {
        let powers =
            terms.iter().map(|&(bases, exponents, bits)| self.pow_each(bases, exponents, bits));
        powers.reduce(|product, power| self.mul(&product, &power)).unwrap_or_default()
    }

    /// The product of `slots[j][i]^(2^(shift * j))` over all `j`.
    pub fn pack(&self, slots: &[&[Integer]], shift: u32) -> Vec<Integer> {
        let len = slots.first().map_or(0, |slot| slot.len());
        let step = Integer::from(1) << shift;
        slots.iter().rev().fold(vec![Integer::from(1); len], |high, slot| {
            self.mul(&self.pow_shared(&high, &step, shift + 1), slot)
        })
    }

    /// The inverse of each value, or `None` if any has none. Not constant-time.
    pub fn invert(&self, values: &[Integer]) -> Option<Vec<Integer>> {
        portable::invert(values, self.value())
    }
}

/// One base, prepared for many exponents.
pub struct FixedBase {
    modulus: Modulus,
    base: portable::Wiped,
    bits: u32,
}

impl FixedBase {
    /// Prepares `base` for secret exponents below `2^bits`.
    pub fn new(modulus: &Modulus, base: &Integer, bits: u32) -> Self {
        Self { modulus: modulus.clone(), base: portable::Wiped(base.clone()), bits }
    }

    /// `base^exponents[i]`.
    pub fn pow(&self, exponents: &[Integer]) -> Vec<Integer> {
        exponents.iter().for_each(|exponent| check_exponent(exponent, self.bits));
        exponents.iter().map(|e| portable::pow(&self.base.0, e, self.modulus.value())).collect()
    }
}

fn check_exponent(exponent: &Integer, bits: u32) {
    assert!(*exponent >= 0 && exponent.significant_bits() <= bits, "an exponent is out of range");
}
