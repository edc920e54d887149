//! The answers equal those of plain k-NN.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Tables of the narrowest shape that holds them, with values near a few points so that they tie.
pub(crate) fn cases(
    feature_bits: impl Strategy<Value = u8>,
    most_weight: u64,
    most_rows: usize,
) -> impl Strategy<Value = Case> {
    let features = vec((feature_bits, 1..=most_weight), 1..=3);
    (features, 1..=most_rows, 1..=7usize, 1..=4usize, any::<u64>()).prop_filter_map(
        "distances must fit",
        |(features, rows, classes, queries, seed)| {
            let mut rng = StdRng::seed_from_u64(seed);
            let (bits, weights): (Vec<u8>, Vec<u64>) = features.iter().copied().unzip();
            let most = |bits: u8| (1u32 << bits) - 1;
            let span = |&(bits, weight): &(u8, u64)| u128::from(most(bits)) * u128::from(weight);
            let farthest: u128 = features.iter().map(|feature| span(feature).pow(2)).sum();
            let shape = Shape::new(bits.clone(), farthest.ilog2() + 1, classes).ok()?;
            let mut value = |index: usize| {
                let most = most(bits[index % bits.len()]);
                [0, most, most / 2, rng.random_range(0..=most)][rng.random_range(0..4)]
            };
            let values = (0..rows * bits.len()).map(&mut value).collect();
            let queries = (0..queries * bits.len()).map(&mut value).collect();
            let k = [1, rows, rng.random_range(1..=rows)][rng.random_range(0..6).min(2)];
            Some(Case {
                shape,
                weights,
                rows: values,
                classes: (0..rows).map(|_| rng.random_range(0..classes as u32)).collect(),
                handicaps: Vec::new(),
                bounds: Bounds::default(),
                queries,
                question: Question {
                    k,
                    ask: if rng.random_ratio(3, 4) { Ask::Votes } else { Ask::Label },
                },
            })
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn narrow_tables_full_of_ties(case in cases(1..=3u8, 2, 300)) {
        case.check_in_every_format();
    }

    #[test]
    fn features_and_weights_of_any_width(case in cases(1..=31u8, 40, 70)) {
        case.check_in_every_format();
    }
}

fn with_votes(mut case: Case) -> Case {
    case.question.ask = Ask::Votes;
    case
}

#[test]
fn one_row_one_class_or_one_bit() {
    for (rows, classes, k) in [(1, 1, 1), (1, 3, 1), (9, 1, 4), (63, 2, 63), (64, 2, 64)] {
        with_votes(Case::synthetic(Shape::new(vec![1], 1, classes).unwrap(), 1, rows, 3, k))
            .check_in_every_format();
    }
}

#[test]
fn the_largest_distance_of_each_lane_does_not_wrap() {
    for bits in [8, 16, 31] {
        let most = (1 << bits) - 1;
        let shape = Shape::new(vec![bits], 2 * u32::from(bits), 4).unwrap();
        let case = Case {
            rows: vec![most, most - 1, 0, 1],
            classes: vec![0, 1, 2, 3],
            queries: vec![0, most],
            ..with_votes(Case::synthetic(shape, 0, 0, 0, 3))
        };
        case.clone().in_format_3().check();
        assert_eq!(case.check().answers, [code_of(1), 0, 1, 1, 1, code_of(0), 1, 1, 0, 1]);
    }
}

#[test]
fn negative_values_work_once_offset() {
    let offset = |values: &[i32]| values.iter().map(|value| (value + 128) as u32).collect();
    let case = Case {
        rows: offset(&[-128, -3, 2, 127]),
        classes: vec![0, 1, 2, 3],
        queries: offset(&[-100, -1, 0, 90]),
        ..Case::synthetic(Shape::new(vec![8], 16, 4).unwrap(), 0, 0, 0, 1)
    };
    assert_eq!(case.check().answers, [0, 1, 2, 3].map(code_of));
}

#[test]
fn of_equal_rows_exactly_the_first_k_vote() {
    // With a class for each row, the votes are the set of neighbours.
    for k in [1, 63, 64, 65, 128, 149, 150] {
        let mut case =
            with_votes(Case::synthetic(Shape::new(vec![2], 4, 150).unwrap(), 0, 150, 1, k));
        case.classes = (0..150).collect();
        let first_k: Vec<u32> = (0..150).map(|row| (row < k).into()).collect();
        assert_eq!(case.check().answers[1..], first_k);
    }
}

#[test]
fn ties_across_blocks_of_several_words() {
    for k in [129, 9_000, 16_500] {
        with_votes(Case::synthetic(Shape::new(vec![1, 1], 2, 5).unwrap(), 1, 16_500, 2, k))
            .check_in_every_format();
    }
}

#[test]
fn a_million_rows() {
    with_votes(Case::synthetic(Shape::new(vec![3, 3], 7, 4).unwrap(), 7, 1_000_000, 1, 20_000))
        .in_format_3()
        .check();
}

#[test]
fn full_batches_of_the_most_features_and_classes() {
    let wide = Shape::new(vec![1; Shape::MAX_FEATURES], 15, 2).unwrap();
    let many_classes = Shape::new(vec![2], 4, Shape::MAX_CLASSES).unwrap();
    for shape in [wide, many_classes, Case::small().shape] {
        let queries = first::batch_size(&shape, 7);
        with_votes(Case::synthetic(shape, 1, 7, queries, 7)).check();
    }
}

#[test]
fn format_3_takes_the_most_features_and_classes_and_makes_several_passes_for_a_large_k() {
    let wide = Shape::new(vec![1; Shape::MAX_FEATURES], 15, 2).unwrap();
    let many_classes = Shape::new(vec![2], 4, Shape::MAX_CLASSES).unwrap();
    let links = warm_links();
    for (shape, rows, k, ask) in [
        (wide, 7, 7, Ask::Votes),
        (many_classes.clone(), 300, 200, Ask::Votes),
        (many_classes, 9, 3, Ask::Weighted),
    ] {
        Case::synthetic(shape, 1, rows, 3, k).in_format_3().asking(ask).check_on(&links, None);
    }
    let case = Case::synthetic(Shape::new(vec![4], 8, 3).unwrap(), 15, 130, 30, 100);
    let case = case.in_format_3().asking(Ask::Neighbours);
    assert!(case.plans(true).iter().all(|plan| plan.at_once < 30));
    case.check_on(&links, None);
}
