//! The check that a back end must pass before the process trusts it with any number.

use std::{iter, sync::Arc};

use rug::Integer;

use super::{
    Digits, FixedBase, Modulus,
    kernel::Kernel,
    vector::{BLOCK_BITS, LANES},
};

/// Three blocks take every branch of a reduction.
const ROOT_BITS: u32 = 3 * BLOCK_BITS - 12;
/// Enough for several windows and several fixed-base tables.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modular::{
        backend_name,
        kernel::{self, Divisor, Sum, twin::Twin},
        vector::{Block, Row, Vector},
    };

    #[test]
    fn every_real_back_end_passes_and_the_fastest_is_used() {
        let kernels = kernel::available();
        for kernel in &kernels {
            assert!(agrees_with_gmp(kernel), "{} fails", kernel.name());
        }
        assert_eq!(backend_name(), kernels.first().map_or("portable", |kernel| kernel.name()));
    }

    #[test]
    fn one_wrong_bit_in_any_operation_and_lane_passes_a_back_end_over() {
        for operation in ["encode", "decode", "reduce", "select", "gather"] {
            for lane in 0..LANES {
                let faulty: Arc<dyn Kernel> = Arc::new(Faulty { operation, lane });
                let chosen = first_sound(vec![faulty.clone(), Arc::new(Twin)]);
                assert_eq!(chosen.unwrap().name(), "twin", "{operation} in lane {lane}");
                assert!(first_sound(vec![faulty]).is_none());
            }
        }
    }

    /// The twin, but for one bit in the output of one operation.
    struct Faulty {
        operation: &'static str,
        lane: usize,
    }

    impl Faulty {
        fn spoil(&self, operation: &str, limbs: &mut [Vector]) {
            limbs[1].0[self.lane] ^= u64::from(operation == self.operation);
        }
    }

    impl Kernel for Faulty {
        fn name(&self) -> &'static str {
            "faulty"
        }

        fn is_narrow(&self) -> bool {
            false
        }

        fn encode(&self, limbs: &mut [Vector]) {
            self.spoil("encode", limbs);
        }

        fn decode(&self, limbs: &mut [Vector]) {
            self.spoil("decode", limbs);
        }

        fn reduce(&self, m: &Divisor, sum: &Sum, quotient: &mut [Block], out: &mut [Block]) {
            Twin.reduce(m, sum, quotient, out);
            self.spoil("reduce", &mut out[0]);
        }

        fn select(&self, table: &[Row], digits: &Vector, out: &mut [Block]) {
            Twin.select(table, digits, out);
            self.spoil("select", &mut out[0]);
        }

        fn gather(&self, table: &[Row], digits: &Vector, out: &mut [Block]) {
            Twin.gather(table, digits, out);
            self.spoil("gather", &mut out[0]);
        }
    }
}
