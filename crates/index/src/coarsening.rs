//! Fewer bits for a table's features, which make every query cheaper.

use ppknn_table::Codebook;

/// The widest plain feature keeps at least so many bits.
const FEWEST_BITS: u8 = 7;
/// A weight that is rounded stays at least this large, so that it errs by under 2%.
const LEAST_WEIGHT: u64 = 32;

/// A codebook's features, with every distance between two values divided by a power of two. A
/// feature with a weight keeps its values, and the weight is divided.
#[derive(Clone, PartialEq, Eq)]
pub struct Coarsening {
    dropped_bits: u32,
    features: Vec<Feature>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Feature {
    shift: u32,
    top: u32,
    weight: u64,
}

impl Coarsening {
    /// The features as they are.
    pub fn none(codebook: &Codebook) -> Self {
        Self::unchecked(codebook, 0)
    }

    /// `None` if the features cannot lose so many bits. A stored index relies on this formula.
    pub fn new(codebook: &Codebook, dropped_bits: u32) -> Option<Self> {
        let features = || codebook.feature_bits().iter().zip(codebook.weights());
        let widest = features().filter(|each| *each.1 == 1).map(|each| *each.0).max().unwrap_or(0);
        let divides = |&weight: &u64| {
            weight == 1
                || weight.trailing_zeros() >= dropped_bits
                || weight >> dropped_bits >= LEAST_WEIGHT
        };
        let fits = dropped_bits <= u32::from(widest.saturating_sub(FEWEST_BITS))
            && codebook.weights().iter().all(divides);
        fits.then(|| Self::unchecked(codebook, dropped_bits))
    }

    /// The bits that were dropped.
    pub fn dropped_bits(&self) -> u32 {
        self.dropped_bits
    }

    /// The width of each feature.
    pub fn feature_bits(&self) -> Vec<u8> {
        self.features.iter().map(|feature| feature.top.count_ones() as u8).collect()
    }

    /// The weight of each.
    pub fn weights(&self) -> Vec<u64> {
        self.features.iter().map(|feature| feature.weight).collect()
    }

    /// The width of the squared distance between opposite corners of their box, if 62 bits hold it.
    pub fn distance_bits(&self) -> Option<u32> {
        let diagonal = self.features.iter().try_fold(0u64, |sum, Feature { top, weight, .. }| {
            sum.checked_add(weight.checked_mul((*top).into())?.checked_pow(2)?)
        });
        Some(diagonal?.max(1).ilog2() + 1).filter(|&bits| bits <= 62)
    }

    /// What becomes of one feature's encoded value.
    pub fn value(&self, feature: usize, encoded: u32) -> u32 {
        self.features[feature].value(encoded)
    }

    /// The squared distance between two encoded rows, once both are coarse.
    pub fn distance(&self, a: &[u32], b: &[u32]) -> u64 {
        let gaps = self.features.iter().zip(a.iter().zip(b)).map(|(feature, (&a, &b))| {
            u64::from(feature.value(a).abs_diff(feature.value(b))) * feature.weight
        });
        gaps.map(|gap| gap * gap).sum()
    }

    /// Such a distance in the codebook's own steps.
    pub fn restored(&self, squared: u64) -> u64 {
        squared.saturating_mul(1 << (2 * self.dropped_bits))
    }

    /// The most by which a row moves, in the codebook's own steps.
    pub(crate) fn error(&self, codebook: &Codebook) -> f64 {
        let errors = self.features.iter().zip(codebook.weights()).map(|(coarse, &weight)| {
            match coarse.shift {
                0 => {
                    (coarse.weight << self.dropped_bits).abs_diff(weight) as f64
                        * f64::from(coarse.top)
                }
                shift => f64::from(1u32 << shift),
            }
        });
        errors.map(|error| error * error).sum::<f64>().sqrt()
    }

    fn unchecked(codebook: &Codebook, dropped_bits: u32) -> Self {
        let features =
            codebook.feature_bits().iter().zip(codebook.weights()).map(|(&bits, &weight)| {
                let (shift, weight) = match weight {
                    1 => (dropped_bits, 1),
                    _ => (0, (weight + (1 << dropped_bits >> 1)) >> dropped_bits),
                };
                Feature { shift, top: (((1u32 << bits) - 1) >> shift).max(1), weight }
            });
        Self { dropped_bits, features: features.collect() }
    }
}

impl Feature {
    #[inline]
    fn value(self, encoded: u32) -> u32 {
        ((encoded + (1 << self.shift >> 1)) >> self.shift).min(self.top)
    }
}
