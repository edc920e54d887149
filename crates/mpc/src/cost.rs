//! Estimates that let a planner choose between methods. They follow from public sizes alone, and
//! are whole numbers, so that both parties choose alike on any processor.

use std::iter::Sum;
use std::ops::{Add, Mul};

/// The processor time that is worth one bit.
const NANOS_PER_BIT: u64 = 8;
const NANOS_PER_OT: u64 = 24;

/// What a link charges.
#[derive(Clone, Copy, Debug)]
pub struct Prices {
    /// What an OT sends, in twelfths of a bit.
    pub(crate) ot_twelfths: u64,
    /// What a round is worth in bits.
    pub(crate) round_bits: u64,
}

/// What a step takes, in both directions together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// The bits sent, beside those that make OTs.
    pub bits: u64,
    /// The OTs used.
    pub ots: u64,
    /// The most of them in one round.
    pub peak_ots: u64,
    /// The rounds.
    pub rounds: u64,
    /// One party's processor time, beside that for OTs.
    pub nanos: u64,
}

impl Cost {
    /// One round in which each of `count` items takes these bits and OTs.
    pub fn round(count: usize, bits: usize, ots: usize) -> Self {
        let (bits, ots) = (count as u64 * bits as u64, count as u64 * ots as u64);
        Self { bits, ots, peak_ots: ots, rounds: 1, nanos: 0 }
    }

    /// All the bits sent.
    pub fn traffic(&self, prices: Prices) -> u64 {
        self.bits + self.ots * prices.ot_twelfths / 12
    }

    /// Traffic, rounds and processor time as one number of bits.
    pub fn price(&self, prices: Prices) -> u64 {
        let nanos = self.nanos + NANOS_PER_OT * self.ots;
        self.traffic(prices) + prices.round_bits * self.rounds + nanos / NANOS_PER_BIT
    }
}

/// One step after the other.
impl Add for Cost {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self {
            bits: self.bits + next.bits,
            ots: self.ots + next.ots,
            peak_ots: self.peak_ots.max(next.peak_ots),
            rounds: self.rounds + next.rounds,
            nanos: self.nanos + next.nanos,
        }
    }
}

/// The same step several times, one after the other.
impl Mul<usize> for Cost {
    type Output = Self;

    fn mul(self, times: usize) -> Self {
        let [bits, ots, rounds, nanos] =
            [self.bits, self.ots, self.rounds, self.nanos].map(|each| each * times as u64);
        Self { bits, ots, peak_ots: self.peak_ots.min(ots), rounds, nanos }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(steps: I) -> Self {
        steps.fold(Self::default(), Add::add)
    }
}
