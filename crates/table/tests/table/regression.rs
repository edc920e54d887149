//! A label that is a number.

use ppknn_table::{Fit, Task, VALUE_BITS, Weighting, evaluate, regress};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{Table, assert_noticed, assert_refused, config, generate, table, try_table};

const FLAGS: &str = "--task regression --scale none";
const PRICES: &str = "x,price\n0,-1.5\n3,10.25\n6,4\n9,\n12,-\n";

fn predict(read: &Table, row: &str, k: usize, weighting: Weighting) -> f64 {
    let total = regress(&read.rows, &read.nearest(row, k), weighting, read.codebook.metric());
    read.codebook.value(total, if weighting == Weighting::Uniform { k } else { 1 }).unwrap()
}

#[test]
fn the_answer_is_the_mean_of_the_neighbours() {
    let read = table(PRICES, FLAGS);
    assert_eq!((read.codebook.task(), read.codebook.format()), (Task::Regression, 2));
    assert_eq!((read.codebook.to_bytes()[0], read.rows.dropped), (2, 2));
    assert_eq!(read.codebook.columns()[1].detail, "numbers, -2 to 11");
    let uniform = [1, 2, 3].map(|k| predict(&read, "1", k, Weighting::Uniform));
    assert_eq!(uniform, [-1.5, 4.375, 4.25]);
    assert!((predict(&read, "1", 2, Weighting::Distance) - 7.25 / 3.0).abs() < 1e-6);
    assert_eq!(predict(&read, "3", 3, Weighting::Distance), 10.25);
    assert_eq!(read.codebook.value(1 << VALUE_BITS, 1), None);
}

#[test]
fn a_constant_label_is_kept() {
    for value in [0.0, -7.25, 1e30] {
        let read = table(format!("x,y\n1,{value}\n2,{value}\n"), FLAGS);
        assert_eq!(predict(&read, "1", 2, Weighting::Uniform), value);
    }
}

#[test]
fn an_appended_value_is_in_reach_or_refused() {
    let read = table(PRICES, FLAGS);
    let stored = read.append("1,13.75").unwrap().classes[0];
    assert_eq!(read.codebook.value(stored.into(), 1), Some(13.75));
    assert_refused(read.append("1,40"), &["line 1", "\"price\"", "outside", "--replace"]);
    let roomy = table(PRICES, &format!("{FLAGS} --range price=-2..50"));
    assert_eq!(
        roomy.codebook.value(roomy.append("1,40").unwrap().classes[0].into(), 1),
        Some(40.0)
    );
    assert_refused(
        try_table(PRICES, &format!("{FLAGS} --range price=0..50")),
        &["line 2", "--range"],
    );
}

#[test]
fn queries_may_carry_true_values() {
    let queries = table(PRICES, FLAGS).try_queries("x;price\n1;2,5\n2;\n3;high\n4;1e6\n").unwrap();
    assert_eq!(queries.targets, [Some(2.5), None, None, Some(1e6)]);
    assert_noticed(&queries.notices, &["line 4", "no finite number"]);
}

#[test]
fn the_task_is_suggested_or_explained() {
    let measured = |rows| generate("x,y", rows, |row| format!("{},{}.5", row % 9, row % 5000));
    assert_noticed(&table(measured(40), "").rows.notices, &["--task regression"]);
    assert_refused(try_table(measured(5000), ""), &["4096 classes", "--task regression"]);
    let ages = generate("x,y", 300, |row| format!("{},{}", row % 9, row % 30));
    assert_noticed(&table(ages, "").rows.notices, &["30 different numbers", "--task regression"]);
    assert_refused(try_table("x,y\n1,a\n2,b\n", FLAGS), &["line 2", "not a number", "--label"]);
}

#[test]
fn evaluation_measures_the_fit() {
    let read = table("x,y\n0,0\n1,2\n3,6\n7,8\n", FLAGS);
    let evaluation = evaluate(&read.codebook, &read.rows, &[1, 2]).unwrap();
    // At k = 1 the answers are 2, 0, 2 and 6.
    let (k, fit) = evaluation.fit[0];
    assert_eq!((k, fit.mean_absolute_error, fit.r_squared), (1, 2.5, 1.0 - 28.0 / 40.0));
    // At k = 2 and by distance they are 3, 2, 1.2 and 4.4.
    assert!((evaluation.weighted_fit[1].1.mean_absolute_error - 11.4 / 4.0).abs() < 1e-4);
    assert_eq!((evaluation.best, evaluation.accuracy), ((1, Weighting::Uniform), vec![]));
    assert_eq!(Fit::of([(2.0, 3.0)]).unwrap().r_squared, 0.0);
    assert_eq!(Fit::of([]), None);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_value_is_kept_to_its_step_and_a_short_one_exactly(
        digits in vec(-999_999_999_999..999_999_999_999_i64, 2..9),
        (cut, exponent) in (0..12_u32, -20..20),
    ) {
        let spell = |digits: &i64| format!("{}e{exponent}", digits / 10_i64.pow(cut));
        let values: Vec<f64> = digits.iter().map(|digits| spell(digits).parse().unwrap()).collect();
        let read = table(generate("x,y", values.len(), |at| format!("{at},{:e}", values[at])), FLAGS);
        let least = values.iter().copied().fold(f64::MAX, f64::min);
        let span = values.iter().map(|value| value - least).fold(0.0, f64::max);
        for (&stored, value) in read.rows.classes.iter().zip(values) {
            prop_assert_eq!(stored >> VALUE_BITS, 0);
            let error = (read.codebook.value(stored.into(), 1).unwrap() - value).abs();
            let bound = if cut >= 6 && exponent <= 0 { 0.0 } else { span / f64::from(1 << 24) };
            prop_assert!(error <= bound, "{value} is off by {error}");
        }
    }
}
