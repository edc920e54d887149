//! Both halves run in memory. This file holds what the tests share.

mod answers;
mod budgets;
mod cheats;
mod faults;
mod plain;
mod plans;
mod privacy;
mod shards;
mod stored;

use ppknn_crypto::Secret;
use ppknn_mpc::Fresh;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use zeroize::Zeroizing;

use super::batch::Batch;
use super::memory::run_both;
use super::plan::{Plan, Selection, Step};
use super::*;
use crate::{Ask, Channel, Error, Metric, Question, Rows, Shape, Task};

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

    fn in_format_2(self) -> Self {
        Self { shape: self.shape.in_format_2(Task::Classification, 0).unwrap(), ..self }
    }

    fn asking(self, ask: Ask) -> Self {
        Self { question: Question { ask, ..self.question }, ..self }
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
            let numbers: Vec<_> = (1..=classes.len() as u32).collect();
            let stored =
                encrypt_rows(shape, plain(values), classes, &numbers, seed, number).unwrap();
            c1.push_stored(classes.len(), &stored, c1.rows() as u32).unwrap();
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

    /// Runs the protocol on a new link, and checks its answers against plain k-NN.
    fn check(&self) -> Outcome {
        let shared = self.share_afresh();
        self.verify(run_both(|party, mut link| (shared.classify(party, &mut link).unwrap(), link)))
    }

    /// The same on the clouds' ends of a link, by `plan` or else by the planner's choice.
    fn check_on(&self, links: &Links, plan: Option<&Plan>) -> Outcome {
        let shared = self.share_afresh();
        self.verify(run_both(|party, mut channel| {
            let mut end = links[party as usize].lock().unwrap();
            let (link, batch) = (std::mem::take(&mut *end), shared.batch(party));
            let answers;
            (answers, *end) = match plan {
                Some(plan) => batch.run(party, &mut channel, &Fresh, link, plan),
                None => classify_on(
                    Some(link),
                    party,
                    &mut channel,
                    batch.table,
                    batch.queries,
                    self.question,
                ),
            }
            .unwrap();
            (answers, channel)
        }))
    }

    fn verify(
        &self,
        [(c1, link), (c2, _)]: [(Zeroizing<Vec<u32>>, memory::MemoryChannel); 2],
    ) -> Outcome {
        let answers = c1.iter().zip(c2.iter()).map(|(a, &b)| a.wrapping_add(b)).collect();
        let outcome = Outcome { answers, bytes: link.bytes(), rounds: link.rounds() };
        assert_eq!(outcome.answers, self.plain_answers());
        outcome
    }

    fn plans(&self, is_silent: bool) -> Vec<Plan> {
        Plan::all(self.share_afresh().batch(Party::C1).sizes(), is_silent)
    }
}

/// Both ends of a link that outlives its batches.
type Links = [std::sync::Mutex<Link>; 2];

fn warm_links() -> Links {
    let (links, case) = (Links::default(), Case::small().in_format_2());
    case.check_on(&links, Some(&case.plans(true)[0]));
    links
}

impl Shared {
    fn batch(&self, party: Party) -> Batch<'_> {
        let (table, queries) = (&self.tables[party as usize], &self.queries[party as usize]);
        Batch { table, queries, question: self.question, step: Step::Whole }
    }

    fn classify(
        &self,
        party: Party,
        channel: &mut dyn Channel,
    ) -> Result<Zeroizing<Vec<u32>>, Error> {
        let Batch { table, queries, question, .. } = self.batch(party);
        classify(party, channel, table, queries, question)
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
