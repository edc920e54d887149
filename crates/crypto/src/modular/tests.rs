//! Every back end that this machine can run, against GMP's plain functions.

use std::{iter, sync::Arc};

use rand::{Rng, SeedableRng, rngs::StdRng};
use rug::{Integer, integer::Order};

use super::{
    Digits, FixedBase, Modulus,
    kernel::{self, Divisor, Kernel, Products, Sum, twin::Twin},
    vector::{BLOCK_BITS, LANES, LIMB_BITS, LIMB_MASK, MAX_BLOCKS, Row, Vector},
};

/// The sizes of p, N and their squares for every key, and those at the edges of a block.
const SIZES: [u32; 15] =
    [2, 52, 255, 256, 257, 512, 516, 517, 1024, 1536, 2048, 3072, 4096, 6144, 8192];

#[test]
fn kernels_match_the_twin_limb_for_limb() {
    let random = &mut Random::new();
    for blocks in [1, 2, 3, 4, 8, 16, MAX_BLOCKS] {
        // Limbs of all ones fill the columns as far as they can be filled.
        let bits = blocks as u32 * BLOCK_BITS;
        let mut row = || [random.exponents(5, bits), random.edge_limbs(LANES - 5, bits)].concat();
        let numbers: Vec<_> = (0..4).map(|_| row()).collect();
        let expected = kernel_outputs(&Twin, &numbers, blocks);
        for kernel in kernel::available() {
            let outputs = kernel_outputs(&*kernel, &numbers, blocks);
            assert!(outputs == expected, "{} differs at {blocks} blocks", kernel.name());
        }
    }
}

/// The limbs that each of a kernel's operations makes of four rows of numbers.
fn kernel_outputs(
    kernel: &dyn Kernel,
    numbers: &[Vec<Integer>],
    blocks: usize,
) -> Vec<[u64; LANES]> {
    let mut rows: Vec<_> = numbers.iter().map(|numbers| Row::new(numbers, blocks)).collect();
    rows.iter_mut().for_each(|row| kernel.encode(row.limbs_mut()));
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| rows[i].blocks());
    let mut outputs = Vec::new();
    for root in [ones(blocks as u32 * BLOCK_BITS), numbers[0][4].clone() | 1] {
        let divisor = Divisor::new(kernel, &root, blocks).unwrap();
        let pairs = [[a, b], [c, d]];
        for products in [Products::Of(&pairs), Products::Twice([a, b]), Products::Square(a)] {
            let (mut quotient, mut out) = (Row::zero(blocks), Row::zero(blocks));
            let sum = Sum { products, addend: d, lanes: LANES };
            kernel.reduce(&divisor, &sum, quotient.blocks_mut(), out.blocks_mut());
            outputs.extend([quotient, out]);
        }
    }
    let (mut selected, mut gathered) = (Row::zero(blocks), Row::zero(blocks));
    kernel.select(&rows, &Vector([3, 0, 1, 2, 2, 1, 0, 3]), selected.blocks_mut());
    kernel.gather(&rows, &Vector([31, 0, 7, 9, 15, 17, 22, 28]), gathered.blocks_mut());
    outputs.extend([selected, gathered]);
    outputs.iter_mut().for_each(|row| kernel.decode(row.limbs_mut()));
    outputs.iter().flat_map(|row| row.blocks().as_flattened()).map(|limb| limb.0).collect()
}

#[test]
fn products_match_at_every_size() {
    each_modulus(&SIZES, |modulus, random| {
        let values = random.operands(modulus.value());
        for turn in [0, 1, 5] {
            let mut others = values.clone();
            others.rotate_left(turn);
            let products = iter::zip(&values, &others).map(|(a, b)| Integer::from(a * b));
            assert_eq!(modulus.mul(&values, &others), reduced(products, modulus));
        }
        let squares = values.iter().map(|value| value.square_ref().into());
        assert_eq!(modulus.square(&values), reduced(squares, modulus));
    });
}

#[test]
fn short_powers_match_at_every_size() {
    each_modulus(&SIZES, |modulus, random| {
        let bases = random.operands(modulus.value());
        let exponents = random.exponents(bases.len(), 7);
        assert_eq!(modulus.pow_each(&bases, &exponents, 7), powers(&bases, &exponents, modulus));
    });
}

#[test]
fn full_powers_match_on_the_real_back_ends() {
    let random = &mut Random::new();
    for kernel in kernel::available() {
        for (bits, digits) in [(2048, Digits::One), (4096, Digits::One), (2048, Digits::Two)] {
            let modulus = Modulus::with_kernel(Some(kernel.clone()), &random.odd(bits), digits);
            let bases = random.below(8, modulus.value());
            let exponents = random.exponents(8, bits);
            let expected = powers(&bases, &exponents, &modulus);
            assert_eq!(modulus.pow_each(&bases, &exponents, bits), expected);
        }
    }
}

#[test]
fn exponents_of_every_window_width_match() {
    each_modulus(&[256, 512], |modulus, random| {
        for bits in [0, 1, 2, 9, 40, 63, 64, 65, 128, 337] {
            let (bases, exponents) = (random.below(9, modulus.value()), random.exponents(9, bits));
            let expected = powers(&bases, &exponents, modulus);
            assert_eq!(modulus.pow_each(&bases, &exponents, bits), expected);
            for exponent in [&exponents[0], &exponents[8]] {
                let expected = powers(&bases, iter::repeat(exponent), modulus);
                assert_eq!(modulus.pow_shared(&bases, exponent, bits), expected);
            }
        }
    });
}

#[test]
fn fixed_bases_match() {
    let check = |modulus: &Modulus, base: &Integer, bits, random: &mut Random| {
        let exponents = random.exponents(11, bits);
        let expected = powers(iter::repeat(base), &exponents, modulus);
        assert_eq!(FixedBase::new(modulus, base, bits).pow(&exponents), expected);
    };
    each_modulus(&[2, 256], |modulus, random| {
        for base in random.operands(modulus.value()) {
            check(modulus, &base, 20, random);
        }
        for bits in [0, 1, 7, 8, 84, 85, 640] {
            check(modulus, &random.bits(600), bits, random);
        }
    });
    each_modulus(&[1024, 3072], |modulus, random| check(modulus, &random.bits(6000), 9, random));
}

#[test]
fn products_of_powers_match() {
    each_modulus(&[256], |modulus, random| {
        for widths in [vec![70, 0, 1, 200, 13], (0..35).collect()] {
            let mut term =
                |bits| (random.below(9, modulus.value()), random.exponents(9, bits), bits);
            let owned: Vec<_> = widths.into_iter().map(&mut term).collect();
            let terms: Vec<_> = owned.iter().map(|(b, e, bits)| (&b[..], &e[..], *bits)).collect();
            let factors =
                owned.iter().map(|(bases, exponents, _)| powers(bases, exponents, modulus));
            assert_eq!(modulus.pow_product(&terms), products(factors, 9, modulus));
        }
        assert!(modulus.pow_product(&[]).is_empty());
    });
}

#[test]
fn packing_matches() {
    each_modulus(&[256, 1024], |modulus, random| {
        for (count, shift) in [(1, 5), (3, 0), (4, 11)] {
            let owned: Vec<_> = (0..count).map(|_| random.operands(modulus.value())).collect();
            let slots: Vec<_> = owned.iter().map(Vec::as_slice).collect();
            let factors = (0..).zip(&slots).map(|(j, slot): (u32, _)| {
                powers(*slot, iter::repeat(&(Integer::from(1) << (shift * j))), modulus)
            });
            assert_eq!(modulus.pack(&slots, shift), products(factors, slots[0].len(), modulus));
        }
        assert!(modulus.pack(&[], 3).is_empty());
    });
}

#[test]
fn inverses_match_and_one_non_unit_spoils_the_batch() {
    each_modulus(&[2, 256, 1024, 4096], |modulus, random| {
        let invert = |value: &Integer| value.invert_ref(modulus.value()).map(Integer::from);
        let mut values = random.operands(modulus.value());
        values.retain(|value| invert(value).is_some());
        for len in [0, 1, 24, 29] {
            let values: Vec<_> = values.iter().cycle().take(len).cloned().collect();
            assert_eq!(modulus.invert(&values), values.iter().map(invert).collect());
            assert_eq!(modulus.invert(&[&values[..], &[Integer::ZERO]].concat()), None);
        }
    });
}

#[test]
fn batches_of_every_length_match() {
    each_modulus(&[256, 1024], |modulus, random| {
        for len in 0..=18 {
            let (bases, exponents) = (random.below(len, modulus.value()), random.exponents(len, 5));
            assert_eq!(
                modulus.pow_each(&bases, &exponents, 5),
                powers(&bases, &exponents, modulus)
            );
            let expected = products([bases.clone(), exponents.clone()], len, modulus);
            assert_eq!(modulus.mul(&bases, &exponents), expected);
        }
    });
}

#[test]
fn the_largest_modulus_takes_a_kernel_and_a_larger_one_falls_back() {
    let random = &mut Random::new();
    for (bits, vectorised) in [(8316, true), (8317, false)] {
        let modulus = Modulus::with_kernel(Some(Arc::new(Twin)), &random.odd(bits), Digits::Two);
        assert_eq!(modulus.ring.is_some(), vectorised);
        let (bases, exponents) = (random.below(8, modulus.value()), random.exponents(8, 3));
        assert_eq!(modulus.pow_each(&bases, &exponents, 3), powers(&bases, &exponents, &modulus));
    }
}

#[test]
#[should_panic(expected = "an exponent is out of range")]
fn an_exponent_past_its_bound_is_never_cut_short() {
    Modulus::new(&101.into()).pow_shared(&[2.into(), 3.into()], &8.into(), 3);
}

#[test]
#[should_panic(expected = "batches differ in length")]
fn uneven_batches_are_never_cut_short() {
    Modulus::new(&101.into()).mul(&[2.into()], &[2.into(), 3.into()]);
}

/// Calls `check` for each back end, in one digit and in two, with the largest, the smallest and a
/// random odd number of each size.
fn each_modulus(sizes: &[u32], check: impl Fn(&Modulus, &mut Random)) {
    let random = &mut Random::new();
    let twin: Arc<dyn Kernel> = Arc::new(Twin);
    for kernel in kernel::available().into_iter().chain([twin]).map(Some).chain([None]) {
        let name = kernel.as_ref().map_or("portable", |kernel| kernel.name());
        for &bits in sizes {
            for digits in [Digits::One, Digits::Two] {
                if bits * digits as u32 > 8192 {
                    continue;
                }
                println!("{name}, {} x {bits} bits", digits as u32);
                for root in [ones(bits), ones(bits - 1) + 2, random.odd(bits)] {
                    check(&Modulus::with_kernel(kernel.clone(), &root, digits), random);
                }
            }
        }
    }
}

fn powers<'a>(
    bases: impl IntoIterator<Item = &'a Integer>,
    exponents: impl IntoIterator<Item = &'a Integer>,
    modulus: &Modulus,
) -> Vec<Integer> {
    let pow = |(base, exponent): (&Integer, _)| base.clone().pow_mod(exponent, modulus.value());
    iter::zip(bases, exponents).map(|pair| pow(pair).unwrap()).collect()
}

fn products(
    factors: impl IntoIterator<Item = Vec<Integer>>,
    len: usize,
    modulus: &Modulus,
) -> Vec<Integer> {
    factors.into_iter().fold(vec![Integer::from(1); len], |products, factors| {
        reduced(iter::zip(products, factors).map(|(a, b)| a * b), modulus)
    })
}

fn reduced(values: impl Iterator<Item = Integer>, modulus: &Modulus) -> Vec<Integer> {
    values.map(|value| value.modulo(modulus.value())).collect()
}

fn ones(bits: u32) -> Integer {
    (Integer::from(1) << bits) - 1
}

struct Random(StdRng);

impl Random {
    fn new() -> Self {
        Self(StdRng::seed_from_u64(52))
    }

    fn bits(&mut self, bits: u32) -> Integer {
        let words: Vec<_> = (0..bits.div_ceil(64)).map(|_| self.0.next_u64()).collect();
        Integer::from_digits(&words, Order::Lsf).keep_bits(bits)
    }

    fn odd(&mut self, bits: u32) -> Integer {
        self.bits(bits) | (ones(bits - 1) + 2)
    }

    fn below(&mut self, len: usize, bound: &Integer) -> Vec<Integer> {
        (0..len).map(|_| self.bits(bound.significant_bits() + 8) % bound).collect()
    }

    /// Seventeen operands: the edges, numbers out of range, and random ones.
    fn operands(&mut self, modulus: &Integer) -> Vec<Integer> {
        let bits = modulus.significant_bits();
        let mut values: Vec<_> = [0, 1, 2, -1].map(Integer::from).into();
        values.extend([-2, -1, 0, 1].map(|step| modulus.clone() + step));
        values.extend([ones(bits - 1), ones(bits - 1) + 1, modulus.clone().sqrt()]);
        values.extend([self.bits(3 * bits), -self.bits(2 * bits)]);
        values.extend(self.below(4, modulus));
        values
    }

    /// Numbers whose limbs make products that a floating-point back end must round from a tie.
    fn edge_limbs(&mut self, len: usize, bits: u32) -> Vec<Integer> {
        const HALF: u64 = 1 << (LIMB_BITS - 1);
        const EDGES: [u64; 8] = [0, 1, 3, 1 << 26, HALF - 1, HALF, HALF + 1, LIMB_MASK];
        let mut append =
            |high: Integer, _| (high << LIMB_BITS) + EDGES[self.0.next_u32() as usize % 8];
        (0..len).map(|_| (0..bits / LIMB_BITS).fold(Integer::new(), &mut append)).collect()
    }

    /// The edges, then random exponents.
    fn exponents(&mut self, len: usize, bits: u32) -> Vec<Integer> {
        let edges = [Integer::ZERO, ones(bits), ones(bits.min(1)), (ones(bits) + 1) >> 1];
        edges.into_iter().chain(iter::repeat_with(|| self.bits(bits))).take(len).collect()
    }
}
