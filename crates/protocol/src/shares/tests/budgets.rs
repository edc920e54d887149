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
    assert_eq!([1, 20_000, 1_000_000].map(|rows| first::batch_size(&shape, rows)), [256, 26, 1]);
    assert_eq!([1, 20_000, 1_000_000].map(|rows| batch_size(&shape, rows)), [512, 209, 16]);
    let million = Shape::new(vec![5; 16], 14, 4).unwrap();
    assert!(first::memory_for(&million, 1_000_000, 1) < 700_000_000);
}

/// Letter as it is uploaded with no flag.
fn scaled_letter(queries: usize, k: usize) -> Case {
    Case::synthetic(Shape::new(vec![11; 16], 26, 26).unwrap(), 2047, 20_000, queries, k)
        .in_format_3()
}

/// The cost of a second batch, which also replaces the OTs that it uses.
fn warm(case: &Case) -> Outcome {
    let links = warm_links();
    case.check_on(&links, None);
    case.check_on(&links, None)
}

#[test]
fn letter_in_format_3_is_within_budget_alone_and_in_a_batch() {
    let alone = warm(&scaled_letter(1, 5));
    println!("{} bytes, {} rounds", alone.bytes, alone.rounds);
    assert!(alone.bytes <= 1_350_000 && alone.rounds + SPARE_ROUNDS <= 140);
    assert_within(&scaled_letter(BATCH, 5).check_on(&warm_links(), None), 1_100_000, 300);
}

#[test]
fn weights_and_regression_add_little() {
    let case = scaled_letter(1, 5);
    let shape = Shape::new(vec![11; 16], 26, 2)
        .unwrap()
        .in_format(Format::Three, Task::Regression, 0)
        .unwrap();
    let (plain, regression) = (warm(&case), Case { shape, ..case.clone() });
    for other in [case.asking(Ask::Weighted), regression.clone(), regression.asking(Ask::Weighted)]
    {
        let other = warm(&other);
        println!("{} bytes, {} rounds", other.bytes, other.rounds);
        assert!(other.bytes <= plain.bytes + 400_000 && other.rounds <= plain.rounds + 80);
    }
}

#[test]
fn no_k_sends_more_than_in_format_1_even_on_a_new_link() {
    for k in [1, 25, 100, 1000] {
        let case = Case::synthetic(Shape::new(vec![5; 16], 14, 26).unwrap(), 31, 20_000, 1, k);
        let (before, now) = (case.check().bytes, case.in_format_3().check().bytes);
        println!("k = {k}: {now} bytes against {before}");
        assert!(now <= before);
    }
}

#[test]
fn a_small_query_on_a_new_link_costs_about_as_in_format_1_until_silent_ot_pays() {
    let mut case = car(10);
    case.queries.truncate(6);
    let (before, case, links) = (case.check().bytes, case.in_format_3(), Links::default());
    let bytes: Vec<_> = (0..16).map(|_| case.check_on(&links, None).bytes).collect();
    println!("{bytes:?} against {before}");
    assert!(10 * bytes[0] <= 13 * before && 2 * bytes[15] < before);
}

#[test]
fn one_query_on_wide_rows_sends_about_what_one_of_a_batch_does() {
    let shape = Shape::new(vec![8; 384], 25, 77).unwrap();
    let alone = warm(&Case::synthetic(shape, 127, 10_000, 1, 5).in_format_3());
    println!("{} bytes, {} rounds", alone.bytes, alone.rounds);
    assert!(alone.bytes <= 950_000);
}

#[test]
fn a_distant_link_gets_far_fewer_rounds_for_more_bytes() {
    let (case, links) = (scaled_letter(1, 5), warm_links());
    let [near, distant] = [Reach::Near, Reach::Distant].map(|reach| {
        let plan =
            Plan::choose(case.sizes(), Product::Sealed, &links[0].lock().unwrap(), reach).unwrap();
        let outcome = case.check_on(&links, Some(&plan));
        println!("{plan:?}: {} bytes, {} rounds", outcome.bytes, outcome.rounds);
        outcome
    });
    assert!(distant.rounds <= 85 && distant.rounds < near.rounds && near.bytes < distant.bytes);
}
