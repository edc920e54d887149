//! Batches of the `shares` protocol on synthetic tables, with both clouds in this process.

use std::fmt;
use std::sync::{Arc, Mutex};

use divan::Bencher;
use ppknn_crypto::Secret;
use ppknn_protocol::shares::memory::run_both;
use ppknn_protocol::shares::{Input, Link, Plan, Product, Queries, Reach, Span, Table, Work};
use ppknn_protocol::{Ask, Format, Question, Shape, Task};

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
    feature_bits: 11,
    distance_bits: 26,
    classes: 26,
    queries: 128,
};
const SIZES: [Size; 6] = [
    Size { queries: 1, ..CAR },
    Size { queries: 512, ..CAR },
    Size { queries: 1, ..LETTER },
    LETTER,
    Size {
        name: "embeddings",
        rows: 10_000,
        features: 384,
        feature_bits: 8,
        distance_bits: 25,
        ..LETTER
    },
    Size {
        name: "million",
        rows: 1_000_000,
        feature_bits: 5,
        distance_bits: 14,
        classes: 4,
        queries: 1,
        ..LETTER
    },
];

/// The work does not depend on the values, so both shares are just noise from a seed.
#[divan::bench(args = &SIZES, sample_count = 3, sample_size = 1)]
fn batch(bencher: Bencher, size: &Size) {
    let feature_bits = vec![size.feature_bits; size.features];
    let shape = Shape::new(feature_bits, size.distance_bits, size.classes).unwrap();
    let shape = shape.in_format(Format::Three, Task::Classification, 0).unwrap();
    let ends = run_both(|_, mut channel| {
        let (seed, rows) = (Secret::random(), size.rows);
        let [codes, mut table] = [(); 2].map(|_| Table::from_seed(shape.clone(), &seed));
        table.push_seeded(rows, &seed, 0);
        let sealing = Span::of_rows(&shape, "", blake3::hash(b""), rows).seal(&mut channel, &table);
        let work = Work {
            bounds: Default::default(),
            table: codes.into(),
            sealings: vec![Arc::new(sealing.unwrap())],
            input: Input::Whole(Queries::from_seed(&shape, size.queries, &seed)),
            question: Question { k: 5, ask: Ask::Label },
        };
        (work, Mutex::new(Link::default()))
    });
    bencher.counter(size.queries).bench(|| {
        run_both(|party, mut channel| {
            let (work, link) = &ends[party as usize];
            let mut link = link.lock().unwrap();
            let plan =
                Plan::choose(work.sizes().unwrap(), Product::Sealed, &link, Reach::Near).unwrap();
            let answers;
            (answers, *link) =
                work.run(party, (std::mem::take(&mut *link), &mut channel), &plan).unwrap();
            answers
        })
    });
}

fn main() {
    divan::main();
}
