//! What each neighbour counts for.

use crate::Metric;
use crate::options::keywords;

/// What each neighbour counts for in a vote or a mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weighting {
    /// All alike.
    #[default]
    Uniform,
    /// By [`distance_weights`].
    Distance,
}

keywords!(Weighting { Uniform: "uniform", Distance: "distance" });

impl Weighting {
    pub(super) fn of(self, nearest: &[(usize, u64)], metric: Metric) -> Vec<u64> {
        match self {
            Self::Uniform => vec![1; nearest.len()],
            Self::Distance => distance_weights(
                &nearest.iter().map(|neighbour| neighbour.1).collect::<Vec<_>>(),
                metric,
            ),
        }
    }
}

/// Integers of at most 2^24 in proportion to 1 / distance, from squared integer distances, of
/// which a cosine distance is a multiple.
///
/// For up to 100 neighbours, each one's share of their sum is within 2^-14 of its true share.
/// Neighbours at distance 0 take all the weight. The clouds compute the same function as a
/// circuit, so it must never change.
pub fn distance_weights(squared: &[u64], metric: Metric) -> Vec<u64> {
    let Some(&least) = squared.iter().min().filter(|&&least| least > 0) else {
        return squared.iter().map(|&distance| u64::from(distance == 0)).collect();
    };
    let exponent = |distance: u64| distance.ilog2() / 2;
    let weight = |&distance: &u64| {
        // From 1 to 4, with 16 bits of fraction.
        let mantissa = ((u128::from(distance) << 16) >> (2 * exponent(distance))) as u64;
        let octaves = exponent(distance) - exponent(least);
        let (knot, shift): (fn(u64) -> u64, _) = match metric {
            Metric::Euclidean => (|segment| ((1 << 46) / segment).isqrt(), octaves),
            Metric::Cosine => (|segment| (1 << 26) / segment, 2 * octaves),
        };
        // On the line between two of 193 knots.
        let (segment, fraction) = (mantissa >> 10, mantissa & 1023);
        let height = knot(segment) * 1024 - (knot(segment) - knot(segment + 1)) * fraction;
        height.unbounded_shr(6 + shift)
    };
    squared.iter().map(weight).collect()
}
