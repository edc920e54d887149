//! Batched powers beside GMP's, on one thread. The argument is the modulus's size in bits, and an
//! item is one power. Run with `cargo bench -p ppknn-crypto --bench modular`.

use divan::{Bencher, counter::ItemsCount};
use ppknn_crypto::modular::{FixedBase, Modulus, backend_name};
use rand::{Rng, SeedableRng, rngs::StdRng};
use rug::{Integer, integer::Order};

const SIZES: [u32; 5] = [512, 1024, 2048, 4096, 8192];
const BATCH: usize = 8;

fn main() {
    println!("back end: {}", backend_name());
    divan::main();
}

/// Any odd modulus, with exponents as long as itself.
#[divan::bench_group(sample_count = 20, max_time = 2)]
mod odd_modulus {
    use super::*;

    #[divan::bench(args = SIZES)]
    fn gmp_powm(bencher: Bencher, bits: u32) {
        Case::odd(bits).gmp_powm(bencher);
    }

    #[divan::bench(args = SIZES)]
    fn pow_each(bencher: Bencher, bits: u32) {
        Case::odd(bits).pow_each(bencher);
    }
}

/// Paillier's shape: the modulus is a square, and exponents are as long as its root.
#[divan::bench_group(sample_count = 20, max_time = 2)]
mod square_modulus {
    use super::*;

    #[divan::bench(args = SIZES)]
    fn gmp_powm(bencher: Bencher, bits: u32) {
        Case::square(bits).gmp_powm(bencher);
    }

    #[divan::bench(args = SIZES)]
    fn pow_each(bencher: Bencher, bits: u32) {
        Case::square(bits).pow_each(bencher);
    }

    #[divan::bench(args = SIZES)]
    fn fixed_base(bencher: Bencher, bits: u32) {
        let case = Case::square(bits);
        let table = FixedBase::new(&case.modulus, &case.bases[0], case.exponent_bits);
        bench_batch(bencher, || table.pow(&case.exponents));
    }
}

struct Case {
    modulus: Modulus,
    bases: Vec<Integer>,
    exponents: Vec<Integer>,
    exponent_bits: u32,
}

impl Case {
    fn odd(bits: u32) -> Self {
        Self::new(Modulus::new, bits)
    }

    fn square(bits: u32) -> Self {
        Self::new(Modulus::square_of, bits / 2)
    }

    fn new(prepare: fn(&Integer) -> Modulus, bits: u32) -> Self {
        let mut rng = StdRng::seed_from_u64(bits.into());
        let mut random = |bits: u32| {
            let words: Vec<_> = (0..bits / 64).map(|_| rng.next_u64()).collect();
            Integer::from_digits(&words, Order::Lsf) | (Integer::from(1) << (bits - 1))
        };
        let modulus = prepare(&(random(bits) | 1));
        let bases = (0..BATCH).map(|_| random(2 * bits) % modulus.value()).collect();
        let exponents = (0..BATCH).map(|_| random(bits)).collect();
        Self { modulus, bases, exponents, exponent_bits: bits }
    }

    fn gmp_powm(&self, bencher: Bencher) {
        let pow = |(base, exponent)| {
            Integer::pow_mod_ref(base, exponent, self.modulus.value()).map(Integer::from)
        };
        bench_batch(bencher, || self.bases.iter().zip(&self.exponents).filter_map(pow).collect());
    }

    fn pow_each(&self, bencher: Bencher) {
        bench_batch(bencher, || {
            self.modulus.pow_each(&self.bases, &self.exponents, self.exponent_bits)
        });
    }
}

fn bench_batch(bencher: Bencher, batch: impl FnMut() -> Vec<Integer>) {
    bencher.counter(ItemsCount::new(BATCH)).bench_local(batch);
}
