//! The sizes of a sealed product. Each party derives them from the shape, never from the peer.

use crate::Cost;
use crate::gates::to_numbers_cost;
use crate::product::small::ERROR_COINS;

/// Each degree, with its largest modulus at 128-bit security for a ternary key, in bits.
const DEGREES: [(usize, usize); 2] = [(2048, 54), (4096, 109)];
/// The margin before a result is wrong, in standard deviations of its noise.
const DEVIATIONS: u128 = 12;
/// A value lies in memory as limbs of this many bits.
pub(super) const LIMB_BITS: usize = 16;
/// Rows are sealed in runs of this many.
const ROW_RUN: usize = 64;

/// The ring is that of polynomials modulo `X^degree + 1` and `2^(width + noise_bits)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Params {
    pub(super) degree: usize,
    /// Of the matrix's numbers, and of the products.
    pub(super) width: usize,
    pub(super) noise_bits: usize,
    /// The low bits that are rounded off a sealed value.
    pub(super) dropped_bits: usize,
}

impl Params {
    /// The most columns, for which the kernels' sums still cannot overflow.
    pub const MAX_COLUMNS: usize = 1 << 14;

    /// For numbers of `width` bits, and vectors whose squared length is at most `squares`.
    pub fn for_vectors(width: usize, squares: u128) -> Self {
        Self::smallest(width, |degree| (log_ceil(4 * margin(degree, squares)), 0))
    }

    /// For vectors that pick one column. Its rounding may then be as large as all other noise.
    pub fn for_one_hot(width: usize) -> Self {
        Self::smallest(width, |degree| {
            let dropped_bits = log_ceil(margin(degree, 1));
            (dropped_bits + 3, dropped_bits)
        })
    }

    /// The bits of the modulus, and so of a scalar's shares.
    pub fn modulus_bits(&self) -> usize {
        self.width + self.noise_bits
    }

    /// The bytes of a sealed matrix, in memory or stored.
    pub fn sealed_len(&self, rows: usize, columns: usize) -> usize {
        let values = padded(rows).saturating_mul(columns.next_multiple_of(2));
        let keys = rows.div_ceil(self.degree) * self.degree;
        (2 * self.limbs()).saturating_mul(values + keys) + keys
    }

    /// What [`seal`](super::seal()) takes.
    pub fn seal_cost(&self, rows: usize, columns: usize) -> Cost {
        let (blocks, sent) = (rows.div_ceil(self.degree), self.modulus_bits() - self.dropped_bits);
        let bits = padded(rows) * columns * sent + blocks * self.degree * self.modulus_bits();
        let transforms = (blocks + 1) * (columns + 1) * self.limbs() * self.degree;
        Cost { nanos: (5 * transforms + 25 * rows * columns) as u64, ..Cost::round(2, bits, 0) }
    }

    /// What [`multiply_doubled`](super::multiply_doubled) takes.
    pub fn multiply_cost(&self, rows: usize, columns: usize, vectors: usize) -> Cost {
        let (limbs, coefficients) = (self.limbs(), rows + 2 * self.degree);
        let each = coefficients * limbs * (6 + columns * (limbs + 1) / 64);
        let mask_parts = Cost::round(vectors, 2 * self.degree * self.modulus_bits(), 0);
        Cost { nanos: (vectors * each) as u64, ..mask_parts }
            + to_numbers_cost(vectors * rows, self.width + 1)
    }

    pub(super) fn limbs(&self) -> usize {
        self.modulus_bits().div_ceil(LIMB_BITS)
    }

    fn smallest(width: usize, bits_for: impl Fn(usize) -> (usize, usize)) -> Self {
        let fitting = DEGREES.into_iter().find_map(|(degree, most_bits)| {
            let (noise_bits, dropped_bits) = bits_for(degree);
            // The kernels want two limbs or more.
            let noise_bits = noise_bits.max((LIMB_BITS + 1).saturating_sub(width));
            (width + noise_bits <= most_bits).then_some(Self {
                degree,
                width,
                noise_bits,
                dropped_bits,
            })
        });
        fitting.expect("the larger degree has room for the widest distance")
    }
}

pub(super) fn padded(rows: usize) -> usize {
    rows.next_multiple_of(ROW_RUN)
}

/// A result's noise has the variance `σ² (2 Σ x² + 16 N / 3)`, for the true scalars `x`.
pub(super) fn margin(degree: usize, squares: u128) -> u128 {
    let errors = 2 * squares + (16 * degree as u128).div_ceil(3);
    (DEVIATIONS.pow(2) * errors * u128::from(ERROR_COINS)).div_ceil(2).isqrt() + 1
}

fn log_ceil(number: u128) -> usize {
    number.next_power_of_two().ilog2() as usize
}
