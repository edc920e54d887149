//! The vector kernels: the inner loops of arithmetic on eight numbers at once.
//!
//! A number is a row of 52-bit limbs, and a [`Vector`] holds the same limb of eight numbers. No
//! branch and no address in a kernel depends on the value of a limb or of a digit.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod lanes;
mod montgomery;
mod tables;
#[cfg(test)]
pub(super) mod twin;

use std::sync::Arc;

use lanes::Lanes;
pub(super) use montgomery::{Divisor, Products, Sum};
pub(super) use tables::MAX_ENTRIES;

use super::vector::{Block, LANES, Row, Vector};

/// The kernels that this processor can run, fastest first.
pub(super) fn available() -> Vec<Arc<dyn Kernel>> {
    #[cfg(target_arch = "x86_64")]
    return avx512::available().into_iter().chain(avx2::available()).collect();
    #[cfg(not(target_arch = "x86_64"))]
    Vec::new()
}

/// One back end. Each call does enough work to hide the cost of dispatching it.
pub(super) trait Kernel: Send + Sync {
    fn name(&self) -> &'static str;

    /// Whether a register holds only part of a vector, which changes what is worth doing.
    fn is_narrow(&self) -> bool;

    /// Turns limbs from integers into the form that this kernel multiplies.
    fn encode(&self, limbs: &mut [Vector]);

    /// Undoes [`Self::encode`].
    fn decode(&self, limbs: &mut [Vector]);

    /// Montgomery's reduction: finds `quotient` and `out` with `sum + quotient * m = out * R`.
    fn reduce(&self, m: &Divisor, sum: &Sum, quotient: &mut [Block], out: &mut [Block]);

    /// Gives each lane its own lane of `table[digit]`.
    fn select(&self, table: &[Row], digits: &Vector, out: &mut [Block]);

    /// Gives each lane the lane `digit % 8` of `table[digit / 8]`. The table's length is even.
    fn gather(&self, table: &[Row], digits: &Vector, out: &mut [Block]);
}

impl<L: Lanes> Kernel for L {
    fn name(&self) -> &'static str {
        L::NAME
    }

    fn is_narrow(&self) -> bool {
        L::WIDTH < LANES
    }

    fn encode(&self, limbs: &mut [Vector]) {
        convert::<L, true>(*self, limbs);
    }

    fn decode(&self, limbs: &mut [Vector]) {
        convert::<L, false>(*self, limbs);
    }

    fn reduce(&self, m: &Divisor, sum: &Sum, quotient: &mut [Block], out: &mut [Block]) {
        self.run(
            #[inline(always)]
            |l| montgomery::reduce(l, m, sum, quotient, out),
        );
    }

    fn select(&self, table: &[Row], digits: &Vector, out: &mut [Block]) {
        self.run(
            #[inline(always)]
            |l| tables::select(l, table, digits, out),
        );
    }

    fn gather(&self, table: &[Row], digits: &Vector, out: &mut [Block]) {
        self.run(
            #[inline(always)]
            |l| tables::gather(l, table, digits, out),
        );
    }
}

fn convert<L: Lanes, const ENCODE: bool>(lanes: L, limbs: &mut [Vector]) {
    lanes.run(
        #[inline(always)]
        |l| {
            for limb in limbs {
                for l in l.parts(LANES) {
                    let value = l.load(limb);
                    l.store(limb, if ENCODE { l.to_limb(value) } else { l.to_integer(value) });
                }
            }
        },
    );
}
