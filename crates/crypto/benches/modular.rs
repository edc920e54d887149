//! Batched powers beside GMP's, on one thread. The argument is the modulus's shape and size in bits,
//! and an item is one power. Run with `cargo bench -p ppknn-crypto --bench modular`.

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

#[derive(Clone, Copy, Debug)]
enum Shape {
    /// Any odd modulus, with exponents as long as itself.
    Odd(u32),
    /// Paillier's shape: the modulus is a square, and exponents are as long as its root.
    Square(u32),
}

fn shapes() -> impl Iterator<Item = Shape> {
    SIZES.into_iter().flat_map(|bits| [Shape::Odd(bits), Shape::Square(bits)])
}

#[divan::bench(args = shapes(), sample_count = 20, max_time = 2)]
fn gmp_powm(bencher: Bencher, shape: Shape) {
    let Case { modulus, bases, exponents, .. } = Case::new(shape);
    let pow =
        |(base, exponent)| Integer::pow_mod_ref(base, exponent, modulus.value()).map(Integer::from);
    bench_batch(bencher, || bases.iter().zip(&exponents).filter_map(pow).collect());
}

#[divan::bench(args = shapes(), sample_count = 20, max_time = 2)]
fn pow_each(bencher: Bencher, shape: Shape) {
    let case = Case::new(shape);
    bench_batch(bencher, || {
        case.modulus.pow_each(&case.bases, &case.exponents, case.exponent_bits)
    });
}

#[divan::bench(args = shapes(), sample_count = 20, max_time = 2)]
fn fixed_base(bencher: Bencher, shape: Shape) {
    let case = Case::new(shape);
    let table = FixedBase::new(&case.modulus, &case.bases[0], case.exponent_bits);
    bench_batch(bencher, || table.pow(&case.exponents));
}

struct Case {
    modulus: Modulus,
    bases: Vec<Integer>,
    exponents: Vec<Integer>,
    exponent_bits: u32,
}

impl Case {
    fn new(shape: Shape) -> Self {
        let (prepare, bits): (fn(&Integer) -> Modulus, _) = match shape {
            Shape::Odd(bits) => (Modulus::new, bits),
            Shape::Square(bits) => (Modulus::square_of, bits / 2),
        };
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
}

fn bench_batch(bencher: Bencher, batch: impl FnMut() -> Vec<Integer>) {
    bencher.counter(ItemsCount::new(BATCH)).bench_local(batch);
}
