//! k-NN in the clear: the answers that the clouds must give, digit for digit.

mod evaluate;
mod knn;
mod weights;

pub use self::evaluate::{Evaluation, Fit, evaluate, evaluate_by};
pub use self::knn::{nearest_among, nearest_label, nearest_rows, regress, vote};
pub use self::weights::{Weighting, distance_weights};
