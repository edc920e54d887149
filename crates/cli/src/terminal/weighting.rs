//! The flag `--weights`, for `bob-cli classify`, `ppknn plain` and `ppknn bench`.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use ppknn_client::Weighting;

#[derive(Args)]
pub(crate) struct Weights {
    /// What a neighbour counts for: all alike, or 1 / its distance
    #[arg(long, default_value = "uniform")]
    #[arg(value_parser = PossibleValuesParser::new(["uniform", "distance"])
        .try_map(|word| word.parse::<Weighting>()))]
    pub(crate) weights: Weighting,
}
