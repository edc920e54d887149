//! The typical one of several timings.

/// The middle one of some samples; of two, the slower. There must be one.
pub(crate) fn median<T>(mut samples: Vec<T>, seconds: impl Fn(&T) -> f64) -> T {
    samples.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    samples.swap_remove(samples.len() / 2)
}
