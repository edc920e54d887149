//! Unsigned integers of any width, so that narrow numbers fill more lanes of a vector.

use std::num::Wrapping;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Shl, Shr, Sub};

use bytemuck::Pod;

pub(crate) trait Lane:
    Pod
    + Add<Output = Self>
    + Sub<Output = Self>
    + Neg<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<usize, Output = Self>
    + Shr<usize, Output = Self>
{
    const BITS: usize = 8 * size_of::<Self>();

    /// The low bits of `value`.
    fn truncate(value: u64) -> Self;

    fn widen(self) -> u64;
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for Wrapping<$integer> {
            #[inline(always)]
            fn truncate(value: u64) -> Self {
                Self(value as $integer)
            }

            #[inline(always)]
            fn widen(self) -> u64 {
                self.0.into()
            }
        }
    )*};
}
lanes!(u16, u32, u64);
