//! One batch of the `shares` protocol on synthetic tables, with both clouds in this process.

use std::fmt;

use divan::Bencher;
use ppknn_crypto::Secret;
use ppknn_protocol::shares::memory::run_both;
use ppknn_protocol::shares::{Queries, Table, classify};
use ppknn_protocol::{Ask, Question, Shape};

struct Size {
    name: &'static str,
    rows: usize,
    features: usize,
    feature_bits: u8,
    distance_bits: u32,
    classes: usize,
    queries: usize,
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_x{}", self.name, self.queries)
    }
}

const CAR: Size = Size {
    name: "car",
    rows: 1728,
    features: 6,
    feature_bits: 2,
    distance_bits: 6,
    classes: 4,
    queries: 20,
};
const LETTER: Size = Size {
    name: "letter",
    rows: 20_000,
    features: 16,
    feature_bits: 5,
    distance_bits: 14,
    classes: 26,
    ..CAR
};
const SIZES: [Size; 5] = [
    Size { queries: 1, ..CAR },
    CAR,
    LETTER,
    Size { name: "reals", features: 30, feature_bits: 11, distance_bits: 27, classes: 2, ..LETTER },
    Size { name: "million", rows: 1_000_000, classes: 4, queries: 1, ..LETTER },
];

/// The work does not depend on the values, so both shares are just noise from a seed.
#[divan::bench(args = &SIZES, sample_count = 5, sample_size = 1)]
fn batch(bencher: Bencher, size: &Size) {
    let feature_bits = vec![size.feature_bits; size.features];
    let shape = Shape::new(feature_bits, size.distance_bits, size.classes).unwrap();
    let shares = [Secret::random(), Secret::random()].map(|seed| {
        let mut table = Table::from_seed(shape.clone(), &seed);
        table.push_seeded(size.rows, &seed, 0);
        (table, Queries::from_seed(&shape, size.queries, &seed))
    });
    bencher.counter(size.queries).bench(|| {
        run_both(|party, mut link| {
            let (table, queries) = &shares[party as usize];
            classify(party, &mut link, table, queries, Question { k: 5, ask: Ask::Label }).unwrap()
        })
    });
}

fn main() {
    divan::main();
}
