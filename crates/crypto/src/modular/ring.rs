//! Residues in Montgomery form, eight at a time, modulo `m` or modulo `m^2`.
//!
//! Modulo `m` a residue is one digit below `2 m`. Modulo `m^2` it is two such digits `(a, b)` that
//! stand for `a - b m`, and all reductions are still by `m`. For if reducing `a a'` gives
//! `a a' + q m = u R`, then
//!
//! ```text
//! (a - b m) (a' - b' m) = u R - (q + a b' + a' b) m   (mod m^2)
//! ```
//!
//! so the product over `R` has the digits `u` and `(q + a b' + a' b) / R mod m`.

use std::{mem, sync::Arc};

use rug::{Assign, Integer};

use super::{
    kernel::{Divisor, Kernel, Products, Sum},
    portable::Wiped,
    vector::{BLOCK_BITS, BLOCK_LIMBS, Block, LANES, MAX_BLOCKS, Row, Vector, Words},
};

/// `R >= 16 m` keeps every digit below `2 m` with no conditional subtraction.
const SPARE_BITS: u32 = 4;

/// The power of `m` that is the modulus, and so the number of digits in a residue.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Digits {
    One = 1,
    Two = 2,
}

/// A modulus, prepared for one kernel.
pub(super) struct Ring {
    kernel: Arc<dyn Kernel>,
    root: Wiped,
    modulus: Wiped,
    digits: Digits,
    divisor: Divisor,
    /// `R^i` for `i` from 0 to twice the number of digits.
    radix_powers: Vec<Row>,
}

impl Ring {
    /// Prepares `modulus`, which is `root` to the power `digits`, unless it is too large.
    pub(super) fn new(
        kernel: Arc<dyn Kernel>,
        root: &Integer,
        digits: Digits,
        modulus: &Integer,
    ) -> Option<Self> {
        let blocks = (root.significant_bits() + SPARE_BITS).div_ceil(BLOCK_BITS) as usize;
        if blocks > MAX_BLOCKS {
            return None;
        }
        let divisor = Divisor::new(&*kernel, root, blocks)?;
        let (root, modulus) = (Wiped(root.clone()), Wiped(modulus.clone()));
        let mut ring = Self { kernel, root, modulus, digits, divisor, radix_powers: Vec::new() };
        ring.radix_powers = (0..=2 * digits as u32).map(|i| ring.radix_power(i)).collect();
        Some(ring)
    }

    fn radix_power(&self, i: u32) -> Row {
        let bits = (i + self.digits as u32 - 1) * self.digit_blocks() as u32 * BLOCK_BITS;
        let power = Wiped((Integer::from(1) << bits) % &self.modulus.0);
        Workspace::new(self).import([&power.0; LANES])
    }

    /// The length of a digit.
    pub(super) fn digit_blocks(&self) -> usize {
        self.divisor.blocks()
    }

    /// See [`Kernel::is_narrow`].
    pub(super) fn is_narrow(&self) -> bool {
        self.kernel.is_narrow()
    }

    pub(super) fn modulus(&self) -> &Integer {
        &self.modulus.0
    }

    /// The Montgomery form of 1.
    pub(super) fn one(&self) -> &Row {
        &self.radix_powers[1]
    }

    pub(super) fn zero(&self) -> Row {
        Row::zero(self.digits as usize * self.digit_blocks())
    }

    /// See [`Kernel::select`].
    pub(super) fn select(&self, table: &[Row], digits: &Vector, out: &mut Row) {
        self.kernel.select(table, digits, out.blocks_mut());
    }

    /// See [`Kernel::gather`].
    pub(super) fn gather(&self, table: &[Row], digits: &Vector, out: &mut Row) {
        self.kernel.gather(table, digits, out.blocks_mut());
    }

    /// The eight residues as they stand, Montgomery factor and all, fully reduced.
    pub(super) fn export(&self, mut row: Row) -> impl Iterator<Item = Integer> {
        self.kernel.decode(row.limbs_mut());
        let (a, b) = row.limbs_mut().split_at(self.digit_blocks() * BLOCK_LIMBS);
        let (mut a, mut b) = (Words::join(a).into_reader(), Words::join(b).into_reader());
        // With room to spare, GMP never moves it and leaves a copy behind.
        let bits = (2 * self.digit_blocks() + 1) * BLOCK_BITS as usize;
        let mut value = Wiped(Integer::with_capacity(bits));
        (0..LANES).map(move |lane| {
            value.0.assign(a.lane(lane));
            value.0 -= b.lane(lane) * &self.root.0;
            value.0.modulo_ref(self.modulus()).into()
        })
    }
}

/// A ring with the scratch space for its products.
pub(super) struct Workspace<'a> {
    pub(super) ring: &'a Ring,
    /// How many lanes are in use. A narrow back end skips the others.
    pub(super) lanes: usize,
    quotients: Row,
    result: Row,
}

impl<'a> Workspace<'a> {
    pub(super) fn new(ring: &'a Ring) -> Self {
        Self { ring, lanes: LANES, quotients: ring.zero(), result: ring.zero() }
    }

    /// The Montgomery form `x R` of at most eight numbers.
    pub(super) fn enter(&mut self, numbers: &[Integer]) -> Row {
        let mut row = self.import(numbers);
        self.mul(&mut row, &self.ring.radix_powers[self.ring.digits as usize + 1]);
        row
    }

    /// The eight numbers that have this Montgomery form.
    pub(super) fn leave(&mut self, mut row: Row) -> impl Iterator<Item = Integer> + use<'a> {
        self.mul(&mut row, &self.ring.radix_powers[0]);
        self.ring.export(row)
    }

    /// Plain products of at most eight pairs, with one correction for both factors.
    pub(super) fn mul_numbers(
        &mut self,
        left: &[Integer],
        right: &[Integer],
    ) -> impl Iterator<Item = Integer> + use<'a> {
        let (mut row, right) = (self.import(left), self.import(right));
        self.mul(&mut row, &right);
        self.mul(&mut row, &self.ring.radix_powers[2 * self.ring.digits as usize]);
        self.ring.export(row)
    }

    /// At most eight numbers in their cheapest form: `x` in one digit, or `x / R` in two.
    pub(super) fn import<'n>(&mut self, numbers: impl IntoIterator<Item = &'n Integer>) -> Row {
        let (ring, modulus) = (self.ring, self.ring.modulus());
        // A ciphertext's remainder by a secret modulus gives that modulus away.
        let remainder = |x: &Integer| {
            (x.is_negative() || x >= modulus).then(|| Wiped(x.modulo_ref(modulus).into()))
        };
        let numbers: Vec<_> = numbers.into_iter().map(|x| (x, remainder(x))).collect();
        let reduced = numbers.iter().map(|(x, remainder)| remainder.as_ref().map_or(*x, |r| &r.0));
        let mut row = Row::new(reduced, self.result.blocks().len());
        ring.kernel.encode(row.limbs_mut());
        if ring.digits == Digits::Two {
            self.reduce(Products::Of(&[]), row.blocks(), Products::Of(&[]));
            mem::swap(&mut row, &mut self.result);
        }
        row
    }

    /// `x = x y / R`.
    pub(super) fn mul(&mut self, x: &mut Row, y: &Row) {
        let n = self.ring.digit_blocks();
        let ((xa, xb), (ya, yb)) = (x.blocks().split_at(n), y.blocks().split_at(n));
        self.reduce(Products::Of(&[[xa, ya]]), &[], Products::Of(&[[xa, yb], [xb, ya]]));
        mem::swap(x, &mut self.result);
    }

    /// `x = x^2 / R`.
    pub(super) fn square(&mut self, x: &mut Row) {
        let (a, b) = x.blocks().split_at(self.ring.digit_blocks());
        self.reduce(Products::Square(a), &[], Products::Twice([a, b]));
        mem::swap(x, &mut self.result);
    }

    /// Leaves `(products + addend - cross m) / R` in `self.result`. One digit ignores `cross`.
    fn reduce(&mut self, products: Products, addend: &[Block], cross: Products) {
        let Ring { kernel, divisor, digits, .. } = self.ring;
        let (n, lanes) = (self.ring.digit_blocks(), self.lanes);
        let (quotient, unused) = self.quotients.blocks_mut().split_at_mut(n);
        let (a, b) = self.result.blocks_mut().split_at_mut(n);
        kernel.reduce(divisor, &Sum { products, addend, lanes }, quotient, a);
        if *digits == Digits::Two {
            kernel.reduce(divisor, &Sum { products: cross, addend: quotient, lanes }, unused, b);
        }
    }
}
