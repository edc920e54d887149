//! Whole queries against plain k-NN.

use proptest::{collection::vec, prelude::*};

use super::*;

/// Checks the label and the votes, and returns the label's class.
fn check(table: &Plain, query: &[u32], k: usize) -> usize {
    let mut rows = table.rows.clone();
    rows.sort_by_key(|(row, _)| {
        let differences = row.iter().zip(query).map(|(x, y)| u64::from(x.abs_diff(*y)));
        differences.zip(&table.weights).map(|(d, weight)| (d * weight).pow(2)).sum::<u64>()
    });
    let mut votes = vec![0; table.classes];
    rows[..k].iter().for_each(|row| votes[row.1] += 1);
    let winner = votes.iter().position(|count| Some(count) == votes.iter().max()).unwrap();

    let question = Question { k, ask: Ask::Votes };
    let (answer, shown) = table.ask(&mut C2::default(), table.encrypt(query), question).unwrap();
    assert_eq!(answer, [vec![code(winner)], votes].concat());
    assert!(shown.is_sorted_by_key(|now| now.done));
    assert_eq!([shown[0].done, shown[shown.len() - 1].done], [0.0, 1.0]);
    let mut stages: Vec<_> = shown.iter().map(|now| now.stage.name()).collect();
    stages.dedup();
    assert_eq!(stages, ["distances", "bits", "neighbours", "vote"]);
    winner
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn tables_full_of_ties_get_the_plain_answer(
        rows in vec((vec(0..3u32, 2), 0..3usize), 1..16),
        query in vec(0..3u32, 2),
        k in any::<prop::sample::Index>(),
        weighted_bits in prop::option::of(Just(5u8)),
    ) {
        let k = 1 + k.index(rows.len());
        let table = Plain { weights: vec![1, 2], rows, classes: 3, distance_bits: 5, weighted_bits };
        check(&table, &query, k);
    }
}

#[test]
fn a_taken_row_loses_to_a_real_distance_of_all_ones() {
    let rows = (0..5).map(|class| (vec![u32::from(class > 0); 3], class)).collect();
    let table =
        Plain { weights: vec![1; 3], rows, classes: 5, distance_bits: 2, weighted_bits: None };
    for k in 1..=5 {
        check(&table, &[0; 3], k);
    }
}

#[test]
fn ties_go_to_the_earlier_row_and_the_lower_class() {
    let table = Plain::line(&[(9, 0), (4, 2), (6, 1)], 3);
    assert_eq!([1, 2, 3].map(|k| check(&table, &[5], k)), [2, 1, 0]);
}

#[test]
fn dummy_classes_never_win() {
    assert_eq!(check(&Plain::line(&[(1, 7), (2, 7), (3, 2)], 19), &[0], 3), 7);
}

#[test]
fn one_row_of_one_class_is_a_table() {
    assert_eq!(check(&Plain::line(&[(15, 0)], 1), &[0], 1), 0);
}

#[test]
fn the_widest_distances_do_not_wrap() {
    let rows = vec![(vec![15, 1], 0), (vec![15, 0], 1), (vec![15, 2], 2)];
    let weights = vec![(1 << 31) / 15, 1];
    let table = Plain { weights, rows, classes: 3, distance_bits: 62, weighted_bits: None };
    assert_eq!(check(&table, &[0, 0], 1), 1);
    assert_eq!(check(&Plain { weighted_bits: Some(31), ..table }, &[0, 0], 1), 1);
}

#[test]
fn without_votes_the_answer_is_the_code_alone() {
    let table = Plain::line(&[(1, 0), (8, 1)], 2);
    let question = Question { k: 1, ask: Ask::Label };
    assert_eq!(table.ask(&mut C2::default(), table.encrypt(&[7]), question).unwrap().0, [code(1)]);
}

#[test]
fn the_stated_lengths_are_the_real_ones() {
    let table = Plain::line(&[(1, 0), (8, 1)], 3);
    let (key, shape) = (KEY.public(), &table.shape());
    let stated = [codes_len(key, shape), rows_len(key, shape, 2), query_len(key, shape)];
    assert_eq!(table.encrypt(&[7]).map(|bytes| bytes.len()), stated);
}

#[test]
fn a_pool_fills_to_its_bound_and_gives_each_piece_once() {
    let pool = Pool::for_c1(KEY.public().clone(), 21 * pool::ciphertext_memory(KEY.public()));
    while pool.refill() {}
    assert_eq!(pool.len(), 21);
    let mut zeros = pool.encrypt(&[Integer::ZERO; 15]);
    assert_eq!(pool.len(), 6);
    zeros.extend(pool.encrypt(&[Integer::ZERO; 15]));
    assert!(pool.is_empty() && pool.refill());
    assert_eq!(decrypt(&zeros), [0; 30]);
    assert_eq!(zeros.into_iter().collect::<std::collections::HashSet<_>>().len(), 30);
}
