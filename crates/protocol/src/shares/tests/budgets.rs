//! Bytes and rounds, which depend on sizes alone, on synthetic tables shaped like public ones.

use super::*;

const BATCH: usize = 20;
/// Left for the transport's own messages and framing.
const SPARE_ROUNDS: usize = 4;
const SPARE_BYTES_PER_THOUSAND: usize = 5;

fn car(k: usize) -> Case {
    Case::synthetic(Shape::new(vec![2; 6], 6, 4).unwrap(), 3, 1728, BATCH, k)
}

fn letter() -> Case {
    Case::synthetic(Shape::new(vec![5; 16], 14, 26).unwrap(), 31, 20_000, BATCH, 5)
}

fn assert_within(outcome: &Outcome, bytes_per_query: usize, rounds: usize) {
    let spent = outcome.bytes / BATCH;
    println!("{spent} bytes a query, {} rounds", outcome.rounds);
    assert!(spent + spent * SPARE_BYTES_PER_THOUSAND / 1000 <= bytes_per_query);
    assert!(outcome.rounds + SPARE_ROUNDS <= rounds);
}

#[test]
fn car_is_within_budget_for_small_and_large_k() {
    let (few, many) = (car(5).check(), car(100).check());
    assert_within(&few, 350_000, 110);
    assert_within(&many, 350_000, 110);
    assert!(10 * many.bytes <= 11 * few.bytes);
}

#[test]
fn letter_is_within_budget() {
    assert_within(&letter().check(), 9_200_000, 220);
}

#[test]
fn a_batch_shares_its_rounds() {
    let mut single = car(5);
    single.queries.truncate(6);
    assert_eq!(single.check().rounds, car(5).check().rounds);
}

#[test]
fn batches_shrink_as_tables_grow() {
    let shape = Shape::new(vec![5; 16], 14, 26).unwrap();
    assert_eq!([1, 20_000, 1_000_000].map(|rows| batch_size(&shape, rows)), [256, 26, 1]);
    let million = Shape::new(vec![5; 16], 14, 4).unwrap();
    assert!(
        table_memory(&million, 1_000_000) + working_memory(&million, 1_000_000, 1) < 700_000_000
    );
}
