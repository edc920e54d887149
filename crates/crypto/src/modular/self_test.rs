//! The check that a back end must pass before the process trusts it with any number.

use std::{iter, sync::Arc};

use rug::Integer;

use super::{
    Digits, FixedBase, Modulus,
    kernel::Kernel,
    vector::{BLOCK_BITS, LANES},
};

/// Three blocks are the fewest that take every branch of a reduction more than once.
const ROOT_BITS: u32 = 3 * BLOCK_BITS - 12;
/// Enough for a window of several bits, and for every entry of one fixed-base table.
const EXPONENT_BITS: u32 = 14;

/// The first of `kernels` that agrees with GMP.
pub(super) fn first_sound(kernels: Vec<Arc<dyn Kernel>>) -> Option<Arc<dyn Kernel>> {
    kernels.into_iter().find(|kernel| {
        let sound = agrees_with_gmp(kernel);
        if !sound {
            tracing::warn!(
                backend = kernel.name(),
                "a vector back end failed its self-test, so a slower one takes its place; \
                 check this machine's processor and hypervisor"
            );
        }
        sound
    })
}

/// Powers modulo a square use every operation of a kernel, here with other numbers in each lane.
fn agrees_with_gmp(kernel: &Arc<dyn Kernel>) -> bool {
    let root = Integer::from(Integer::u_pow_u(3, ROOT_BITS)).keep_bits(ROOT_BITS);
    let modulus = Modulus::with_kernel(Some(kernel.clone()), &root, Digits::Two);
    let lanes = 1..=LANES as u32;
    let bases: Vec<_> = lanes.clone().map(|i| modulus.value().clone() / (2 * i + 3) - i).collect();
    let exponents: Vec<_> =
        lanes.map(|i| Integer::from(i * 0x2b95).keep_bits(EXPONENT_BITS)).collect();
    let is_power = |base: &Integer, exponent, power: &Integer| {
        base.pow_mod_ref(exponent, modulus.value()).is_some_and(|p| Integer::from(p) == *power)
    };
    let each = modulus.pow_each(&bases, &exponents, EXPONENT_BITS);
    let fixed = FixedBase::new(&modulus, &bases[0], EXPONENT_BITS).pow(&exponents);
    iter::zip(&exponents, 0..).all(|(exponent, i)| {
        is_power(&bases[i], exponent, &each[i]) && is_power(&bases[0], exponent, &fixed[i])
    })
}
