//! Distance weights and the weighted vote.

use ppknn_table::Metric::{Cosine, Euclidean};
use ppknn_table::{Weighting, distance_weights, vote};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{config, table};

#[test]
fn the_weight_function_never_changes() {
    assert_eq!(
        distance_weights(&[1, 2, 4, 9], Euclidean),
        [1 << 24, 11_863_280, 1 << 23, 5_592_400]
    );
    assert_eq!(distance_weights(&[1, (1 << 62) - 1], Euclidean), [1 << 24, 0]);
    assert_eq!(distance_weights(&[0, 0, 1], Euclidean), [1, 1, 0]);
    assert_eq!(
        distance_weights(&[1, 2, 4, 9, 1 << 61], Cosine),
        [1 << 24, 1 << 23, 1 << 22, 1_864_132, 0]
    );
}

#[test]
fn a_near_neighbour_outweighs_far_ones() {
    let read = table("x,y\n0,b\n10,a\n10,a\n", "--scale none");
    let winner = |row, weighting| vote(&read.rows, &read.nearest(row, 3), weighting, Euclidean);
    assert_eq!([winner("1", Weighting::Uniform), winner("1", Weighting::Distance)], [0, 1]);
    assert_eq!([winner("0", Weighting::Distance), winner("4", Weighting::Distance)], [1, 0]);
}

#[test]
fn of_equal_weights_the_earlier_class_wins() {
    let read = table("x,y\n3,b\n6,a\n6,a\n0,c\n", "--scale none");
    assert_eq!(vote(&read.rows, &read.nearest("4", 3), Weighting::Distance, Euclidean), 0);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn weights_are_within_their_bound(
        draws in vec((1..1_u64 << 62, 0..62_u32), 1..=100),
        (least_shift, spread) in (0..62_u32, 1..62_u32),
        (metric, power) in proptest::sample::select(vec![(Euclidean, -0.5), (Cosine, -1.0)]),
    ) {
        let mut squared: Vec<_> = (draws.iter())
            .map(|(draw, shift)| (draw >> (least_shift + shift % spread).min(61)).max(1))
            .collect();
        squared.sort_unstable();
        let weights = distance_weights(&squared, metric);
        let exact: Vec<_> = squared.iter().map(|&d| (d as f64).powf(power)).collect();
        let (sum, exact_sum) = (weights.iter().sum::<u64>() as f64, exact.iter().sum::<f64>());
        let errors = weights.iter().zip(&exact).map(|(&w, x)| (w as f64 / sum - x / exact_sum).abs());
        prop_assert!(errors.sum::<f64>() <= (-14_f64).exp2());
    }
}
