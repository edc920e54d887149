//! The portable path: GMP, one number at a time.

use rug::{Integer, integer::Order};

/// A number that is overwritten when dropped.
pub(super) struct Wiped(pub(super) Integer);

impl Drop for Wiped {
    fn drop(&mut self) {
        // GMP copies the zeros over the whole allocation before it notices what they are.
        self.0.assign_digits(&vec![0u64; self.0.capacity() / 64], Order::Lsf);
    }
}

pub(super) fn mul(a: &Integer, b: &Integer, modulus: &Integer) -> Integer {
    Integer::from(a * b).modulo(modulus)
}

pub(super) fn pow(base: &Integer, exponent: &Integer, modulus: &Integer) -> Integer {
    // GMP refuses the exponent 0, which must take as long as 1.
    let is_zero = exponent.is_zero();
    let exponent = if is_zero { Integer::ONE } else { exponent };
    let power = Integer::from(base.modulo_ref(modulus)).secure_pow_mod(exponent, modulus);
    if is_zero { Integer::from(1) } else { power }
}

/// The product of the powers `(base, exponent)`.
pub(super) fn pow_product<'a>(
    terms: impl Iterator<Item = (&'a Integer, &'a Integer)>,
    modulus: &Integer,
) -> Integer {
    let powers = terms.map(|(base, exponent)| Wiped(pow(base, exponent, modulus)));
    powers.fold(Integer::from(1), |product, power| mul(&Wiped(product).0, &power.0, modulus))
}

/// Horner's rule, from the highest slot down.
pub(super) fn pack<'a>(
    slots: impl Iterator<Item = &'a Integer>,
    shift: u32,
    modulus: &Integer,
) -> Integer {
    let step = Integer::from(1) << shift;
    let slots = slots.map(|slot| Integer::from(slot.modulo_ref(modulus)));
    slots.reduce(|high, slot| mul(&pow(&high, &step, modulus), &slot, modulus)).unwrap_or_default()
}

/// Montgomery's trick: one inversion, and three products for each value.
pub(super) fn invert(values: &[Integer], modulus: &Integer) -> Option<Vec<Integer>> {
    let mut product = Integer::from(1);
    let mut results = Vec::with_capacity(values.len());
    for value in values {
        let next = mul(&product, value, modulus);
        results.push(std::mem::replace(&mut product, next));
    }
    let mut inverse = product.invert(modulus).ok()?;
    for (result, value) in results.iter_mut().zip(values).rev() {
        *result = mul(result, &inverse, modulus);
        inverse = mul(&inverse, value, modulus);
    }
    Some(results)
}
