//! The IFMA operations in plain Rust, so that tests run the vector algorithms on any machine.

use std::array;

use super::Lanes;
use crate::modular::vector::{LANES, LIMB_BITS, LIMB_MASK, Vector};

#[derive(Clone, Copy)]
pub(in crate::modular) struct Twin;

type Words = [u64; LANES];

impl Lanes for Twin {
    const NAME: &'static str = "twin";
    const BIAS: (u64, u64) = (0, 0);
    const SPLIT_SUMS: bool = true;
    type Register = Words;

    fn run(self, work: impl FnOnce(Self)) {
        work(self);
    }

    fn load(self, vector: &Vector) -> Words {
        vector.0
    }

    fn store(self, vector: &mut Vector, register: Words) {
        vector.0 = register;
    }

    fn add(self, a: Words, b: Words) -> Words {
        array::from_fn(|i| a[i].wrapping_add(b[i]))
    }

    fn carry(self, a: Words) -> Words {
        a.map(|word| word >> LIMB_BITS)
    }

    fn or_masked(self, a: Words, b: Words, mask: Words) -> Words {
        array::from_fn(|i| a[i] | (b[i] & mask[i]))
    }

    fn equal(self, a: Words, b: Words) -> Words {
        array::from_fn(|i| if a[i] == b[i] { u64::MAX } else { 0 })
    }

    fn permute(self, table: [&Vector; 2], indices: Words) -> Words {
        indices.map(|index| table[index as usize / LANES % 2].0[index as usize % LANES])
    }

    fn to_limb(self, integer: Words) -> Words {
        integer.map(|word| word & LIMB_MASK)
    }

    fn to_integer(self, limb: Words) -> Words {
        limb
    }

    #[inline(never)]
    fn add_product(self, [low, high]: [Words; 2], a: Words, b: Words) -> [Words; 2] {
        [
            self.add(low, array::from_fn(|i| product(a[i], b[i]) as u64 & LIMB_MASK)),
            self.add(high, array::from_fn(|i| (product(a[i], b[i]) >> LIMB_BITS) as u64)),
        ]
    }
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a & LIMB_MASK) * u128::from(b & LIMB_MASK)
}
