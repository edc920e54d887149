//! The sizes of a lattice product: how polynomials hold the numbers, and the modulus that the
//! noise needs.

use crate::Cost;
use crate::product::small::ERROR_COINS;

/// Each degree, with its largest modulus at 128-bit security for a ternary key, in bits.
const DEGREES: [(usize, usize); 2] = [(4096, 109), (8192, 218)];
/// Sums of 16 products of residues must fit 64 bits. Narrower primes would be too scarce.
const PRIME_BITS: std::ops::RangeInclusive<usize> = 25..=30;
/// The statistical security of one product. A query has at most two.
const HIDING_BITS: usize = 41;
/// The bits beside the numbers' own that survive the rounding of a reply's two parts.
pub(super) const KEPT_IN_MASK: usize = 10;
pub(super) const KEPT_IN_VALUE: usize = 2;

/// One polynomial holds `columns` of `rows` of the matrix, or those columns of some `vectors`.
///
/// The vectors take the lowest stride. The matrix's polynomial is then one in `X^vectors`, whose
/// transform is that many times shorter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    pub(super) degree: usize,
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) vectors: usize,
    pub(super) width: usize,
    pub(super) primes: usize,
    pub(super) prime_bits: usize,
}

impl Packing {
    /// The best packing for a matrix's rows and columns and a number of vectors, with numbers of
    /// `width` bits. Any `hidden` results together show the matrix with a chance of at most 2^-41.
    /// The peer's ciphertexts take at most `memory` bytes, if any packing allows that.
    pub fn cheapest(sizes: [usize; 3], width: usize, hidden: usize, memory: usize) -> (Self, Cost) {
        let priced = Self::all(sizes, width, hidden).map(|packing| (packing, packing.cost(sizes)));
        let best = priced.min_by_key(|(packing, cost)| {
            (
                packing.asked_bytes(sizes).max(memory as u64),
                cost.price(crate::earlier::SECOND.prices(true, crate::earlier::ROUND_BITS)),
            )
        });
        best.expect("the larger degree has room for the widest numbers")
    }

    pub(super) fn all(
        sizes: [usize; 3],
        width: usize,
        hidden: usize,
    ) -> impl Iterator<Item = Self> {
        let powers = |most: usize| (0..=most.ilog2()).map(|log| 1 << log);
        DEGREES.into_iter().flat_map(move |(degree, most_bits)| {
            let cuts = powers(degree / 16).flat_map(move |vectors| {
                powers(degree / vectors).map(move |columns| (vectors, columns))
            });
            cuts.filter_map(move |(vectors, columns)| {
                let rows = degree / vectors / columns;
                let noise = noise_bound(degree, sizes[1], rows.min(sizes[0]), width);
                // A result's two bits move with a chance of `4 noise 2^width / Q`. The primes fall
                // short of their powers of two by less than one more bit, which
                // also covers the 2^-92 by which the fixed-point arithmetic may err.
                let ratio = (noise * hidden as u128).next_power_of_two().ilog2() as usize;
                let bits = ratio + KEPT_IN_VALUE + width + HIDING_BITS + 1;
                let primes = bits.div_ceil(*PRIME_BITS.end());
                let prime_bits = bits.div_ceil(primes).max(*PRIME_BITS.start());
                let packing = Self { degree, rows, columns, vectors, width, primes, prime_bits };
                (primes * prime_bits <= most_bits).then_some(packing)
            })
        })
    }

    /// The coefficient and the value of each number in one group of vectors and run of columns.
    pub(super) fn lay_out(
        self,
        numbers: &[u64],
        columns: usize,
        (group, run): (usize, usize),
    ) -> impl Iterator<Item = (usize, u64)> {
        let vectors = numbers.chunks(columns).skip(group * self.vectors).take(self.vectors);
        vectors.enumerate().flat_map(move |(vector, numbers)| {
            let numbers = numbers[run * self.columns..].iter().take(self.columns).enumerate();
            numbers
                .map(move |(column, &x)| (vector + self.vectors * (self.columns - 1 - column), x))
        })
    }

    /// The coefficients that hold results in the reply for one group of vectors and block of rows,
    /// each with its index among all results. The others hold partial sums.
    pub(super) fn results(
        self,
        (group, block): (usize, usize),
        vectors: usize,
        rows: usize,
    ) -> Vec<(usize, usize)> {
        let (first_vector, first_row) = (group * self.vectors, block * self.rows);
        let mut results = Vec::with_capacity(self.vectors * self.rows);
        for vector in 0..self.vectors.min(vectors - first_vector) {
            results.extend((0..self.rows.min(rows - first_row)).map(|row| {
                let coefficient = vector + self.vectors * (row * self.columns + self.columns - 1);
                (coefficient, (first_vector + vector) * rows + first_row + row)
            }));
        }
        results
    }

    fn asked_bytes(&self, [_, columns, vectors]: [usize; 3]) -> u64 {
        let ciphertexts = vectors.div_ceil(self.vectors) * columns.div_ceil(self.columns);
        ciphertexts as u64 * (8 * self.primes * self.degree) as u64
    }

    fn cost(&self, [rows, columns, vectors]: [usize; 3]) -> Cost {
        let (groups, runs) = (vectors.div_ceil(self.vectors), columns.div_ceil(self.columns));
        let (blocks, residues) = (rows.div_ceil(self.rows), self.primes * self.degree);
        let (asked, replies) = (1 + groups * runs, groups * blocks);
        // In quarters of a nanosecond for each residue.
        let work = 60 * asked + 50 * replies + blocks * runs * (groups + 16 / self.vectors);
        let nanos = 1_000_000 + work as u64 * residues as u64 / 4;
        let results = 2 * (rows * vectors * KEPT_IN_VALUE) as u64;
        Cost::round(asked, 2 * residues * self.prime_bits, 0)
            + Cost::round(replies, 2 * self.degree * (self.width + KEPT_IN_MASK), 0)
            + Cost { bits: results, nanos, ..Cost::default() }
    }
}

/// At least the mean size of a result's noise, whatever the matrix and the vectors.
pub(super) fn noise_bound(degree: usize, columns: usize, rows: usize, width: usize) -> u128 {
    // The deviation of a sum of errors, each times a number of at most 1.
    let deviation =
        |terms: usize| (terms as u128 * u128::from(ERROR_COINS)).div_ceil(2).isqrt() + 1;
    // Each column also has both parties' rounding of their plaintexts, of at most a half.
    let times_matrix = (deviation(columns * rows) + columns as u128) << (width - 1);
    // The encryption of zero.
    times_matrix + deviation(2 * degree)
}
