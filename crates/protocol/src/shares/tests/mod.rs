//! Both halves run in memory. This file holds what the tests share.

mod answers;
mod budgets;
mod faults;
mod gates;
mod privacy;
mod stored;

use ppknn_crypto::Secret;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

pub(super) use self::privacy::Mask;
use super::memory::run_both;
use super::*;
use crate::{Ask, Rows};

/// A plain table, its queries and the question.
#[derive(Clone, Debug)]
struct Case {
    shape: Shape,
    weights: Vec<u64>,
    rows: Vec<u32>,
    classes: Vec<u32>,
    queries: Vec<u32>,
    question: Question,
}

/// Both clouds' shares of a case, C1's first.
struct Shared {
    tables: [Table; 2],
    queries: [Queries; 2],
    question: Question,
}

struct Outcome {
    answers: Vec<u32>,
    bytes: usize,
    rounds: usize,
}

fn code_of(class: usize) -> u32 {
    (class as u32 + 1).wrapping_mul(0x9e37_79b9)
}

impl Case {
    /// Synthetic rows and queries with values up to `most`, and weights of 1.
    fn synthetic(shape: Shape, most: u32, rows: usize, queries: usize, k: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(rows as u64);
        let mut draw = |count, most| (0..count).map(|_| rng.random_range(0..=most)).collect();
        Self {
            weights: vec![1; shape.features()],
            rows: draw(rows * shape.features(), most),
            classes: draw(rows, shape.classes() as u32 - 1),
            queries: draw(queries * shape.features(), most),
            question: Question { k, ask: Ask::Label },
            shape,
        }
    }

    fn small() -> Self {
        Self::synthetic(Shape::new(vec![3, 3], 7, 3).unwrap(), 7, 10, 2, 3)
    }

    fn plain_answers(&self) -> Vec<u32> {
        let features = self.shape.features();
        let mut answers = Vec::new();
        for query in self.queries.chunks(features) {
            let distance = |row: &[u32]| -> u64 {
                (0..features)
                    .map(|j| (u64::from(row[j].abs_diff(query[j])) * self.weights[j]).pow(2))
                    .sum()
            };
            let mut ranked: Vec<_> = self.rows.chunks(features).map(distance).zip(0..).collect();
            ranked.sort_unstable();
            assert_eq!(ranked[ranked.len() - 1].0 >> self.shape.distance_bits(), 0);
            let mut votes = vec![0; self.shape.classes()];
            for &(_, row) in &ranked[..self.question.k] {
                let row: usize = row;
                votes[self.classes[row] as usize] += 1;
            }
            let most = votes.iter().max().unwrap();
            answers.push(code_of(votes.iter().position(|count| count == most).unwrap()));
            answers.extend(votes.iter().filter(|_| self.question.ask == Ask::Votes));
        }
        answers
    }

    /// Stores the rows as up to three segments, the last as an append under a seed of its own.
    fn share(&self, [first_seed, append_seed, query_seed]: &[Secret; 3]) -> Shared {
        let (shape, features) = (&self.shape, self.shape.features());
        let plain = |values| Rows { weights: &self.weights, values };
        let codes: Vec<_> = (0..shape.classes()).map(code_of).collect();
        let mut c1 = Table::from_stored_codes(
            shape.clone(),
            &encrypt_codes(shape, &codes, &self.weights, first_seed),
        )
        .unwrap();
        let mut c2 = Table::from_seed(shape.clone(), first_seed);
        let segment_rows = self.classes.len().div_ceil(3);
        let segments =
            self.rows.chunks(segment_rows * features).zip(self.classes.chunks(segment_rows));
        for ((values, classes), (seed, number)) in
            segments.zip([(first_seed, 0), (first_seed, 1), (append_seed, 0)])
        {
            let stored =
                encrypt_rows(shape, plain(values), classes, classes, seed, number).unwrap();
            c1.push_stored(classes.len(), &stored, 0).unwrap();
            c2.push_seeded(classes.len(), seed, number);
        }
        let count = self.queries.len() / features;
        let encrypted = encrypt_queries(shape, plain(&self.queries), query_seed).unwrap();
        let queries = [
            Queries::from_encrypted(shape, count, &encrypted).unwrap(),
            Queries::from_seed(shape, count, query_seed),
        ];
        Shared { tables: [c1, c2], queries, question: self.question }
    }

    fn share_afresh(&self) -> Shared {
        self.share(&[(); 3].map(|_| Secret::random()))
    }

    /// Runs the protocol, and checks its answers against plain k-NN.
    fn check(&self) -> Outcome {
        let shared = self.share_afresh();
        let [(c1, link), (c2, _)] =
            run_both(|party, mut link| (shared.classify(party, &mut link).unwrap(), link));
        let answers = c1.iter().zip(c2.iter()).map(|(a, &b)| a.wrapping_add(b)).collect();
        let outcome = Outcome { answers, bytes: link.bytes(), rounds: link.rounds() };
        assert_eq!(outcome.answers, self.plain_answers());
        outcome
    }
}

impl Shared {
    fn classify(
        &self,
        party: Party,
        channel: &mut dyn Channel,
    ) -> Result<Zeroizing<Vec<u32>>, Error> {
        let (table, queries) = (&self.tables[party as usize], &self.queries[party as usize]);
        classify(party, channel, table, queries, self.question)
    }
}

/// A channel that shows each frame to `tap`, which may change it or fail.
struct Tapped<F> {
    link: memory::MemoryChannel,
    tap: F,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Direction {
    Sent,
    Received,
}

impl<F: FnMut(Direction, &mut Vec<u8>) -> Result<(), Error> + Send> Channel for Tapped<F> {
    fn send(&mut self, mut frame: Vec<u8>) -> Result<(), Error> {
        (self.tap)(Direction::Sent, &mut frame)?;
        self.link.send(frame)
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let mut frame = self.link.recv(len)?;
        (self.tap)(Direction::Received, &mut frame)?;
        Ok(frame)
    }
}
