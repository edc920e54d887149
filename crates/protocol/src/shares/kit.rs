//! The gates and prices that a protocol's plans are made of.

use ppknn_mpc::gates::{Carry, MOST_AT_ONCE};

/// How far apart the clouds are. A distant link gets plans with fewer rounds, for more bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// One site.
    Near,
    /// One region.
    Regional,
    /// Any further.
    Distant,
}

/// The gates that a plan may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kit {
    /// For few rounds.
    pub(crate) quick: Carry,
    /// For few bytes.
    pub(crate) lean: Carry,
    /// The most numbers whose least is found at once.
    pub(crate) widest: usize,
    /// Whether both clouds' own bits at one position scale a number in one gate.
    pub(crate) adds_bits: bool,
}

impl Kit {
    /// This protocol's.
    pub const CURRENT: Self =
        Self { quick: Carry::Bush, lean: Carry::Chain, widest: MOST_AT_ONCE, adds_bits: true };
}

/// The most pairs that the wide minima of one round compare.
pub(crate) const MOST_PAIRS: usize = 1 << 18;

impl Reach {
    /// The nearest first.
    pub const ALL: [Self; 3] = [Self::Near, Self::Regional, Self::Distant];

    /// That of a link with this round trip.
    pub fn of(round_trip: std::time::Duration) -> Self {
        match round_trip.as_micros() {
            ..1_500 => Self::Near,
            1_500..12_000 => Self::Regional,
            _ => Self::Distant,
        }
    }

    /// As settings and statistics spell it.
    pub fn name(self) -> &'static str {
        ["near", "regional", "distant"][self as usize]
    }

    /// What a round is worth in bits.
    pub(crate) fn round_bits(self) -> u64 {
        8 * [10_000, 40_000, 250_000][self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_site_a_region_and_a_continent_get_a_class_each() {
        let class = |micros| Reach::of(std::time::Duration::from_micros(micros)).name();
        assert_eq!([300, 2_000, 30_000].map(class), ["near", "regional", "distant"]);
    }
}
