//! PPkNN, the paper's Algorithm 6: one query, from its ciphertexts to its masked label.

use std::cell::RefCell;

use super::{KeyHolder, MaskedAnswer, Pool, Session, Table, bits_for, cube, require, sbd, ssed};
use super::{scmc::majority, srknn::nearest_labels};
use crate::{Ask, Error, Question};

/// The parts of a query, in order. The first three are the paper's stage 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// In format 2 the query's reduction to a point; then SSED for every row.
    Distances,
    /// SBD for every distance.
    Bits,
    /// SMIN_n, k times.
    Neighbours,
    /// The paper's stage 2.
    Vote,
}

impl Stage {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Distances => "distances",
            Self::Bits => "bits",
            Self::Neighbours => "neighbours",
            Self::Vote => "vote",
        }
    }
}

/// How far a query has come. It depends on sizes alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// What is running.
    pub stage: Stage,
    /// The finished part of the whole query, from 0 to 1.
    pub done: f64,
}

/// C1's half of a query that [`super::Encryptor::encrypt_query`] made.
///
/// It calls `progress` as each stage begins and as replies arrive, and stops when the link fails.
pub fn classify(
    link: &mut dyn KeyHolder,
    pool: &Pool,
    table: &Table,
    query: &[u8],
    question: Question,
    progress: &mut dyn FnMut(Progress),
) -> Result<MaskedAnswer, Error> {
    require(*pool.key() == table.key, "the pool belongs to another key")?;
    require((1..=table.rows()).contains(&question.k), "k must be from 1 to the number of rows")?;
    require(!question.needs_list(&table.shape), "only `shares` can give this answer")?;
    let mut query = table.key.read_ciphertexts(query, table.shape.features())?;
    let l = cube::distance_bits(&table.shape);

    let total = values_sent(table, question.k);
    let meter = RefCell::new(Meter { stage: Stage::Distances, sent: 0, total, progress });
    let advance = |values| meter.borrow_mut().advance(values);
    let begin = |stage| meter.borrow_mut().begin(stage);
    let session = &mut Session::new(link, pool, total + question.answer_words(&table.shape));
    session.advance = Some(&advance);

    begin(Stage::Distances);
    if table.shape.format().has_lists() {
        query = cube::reduce(session, &query, table.shape.weighted_bits().into())?;
    }
    // Step 2(b).
    let distances = ssed(session, &table.features, &query, l)?;
    begin(Stage::Bits);
    let distances = sbd(session, &distances, l)?;
    // Step 3.
    begin(Stage::Neighbours);
    let labels = nearest_labels(session, distances, &table.labels, question.k)?;
    // Step 4.
    begin(Stage::Vote);
    majority(session, &table.classes, &labels, question.ask == Ask::Votes)
}

struct Meter<'a> {
    stage: Stage,
    sent: usize,
    total: usize,
    progress: &'a mut dyn FnMut(Progress),
}

impl Meter<'_> {
    fn begin(&mut self, stage: Stage) {
        self.stage = stage;
        self.advance(0);
    }

    fn advance(&mut self, values: usize) {
        self.sent += values;
        (self.progress)(Progress { stage: self.stage, done: self.sent as f64 / self.total as f64 });
    }
}

/// The masked values that a query sends to C2 before its answer. Most cost about the same.
fn values_sent(table: &Table, k: usize) -> usize {
    let (n, m, w) = (table.rows(), table.shape.features(), table.shape.classes());
    let (l, vote_bits) = (cube::distance_bits(&table.shape) as usize, bits_for(k) as usize);
    let comparison = |bits, secrets| 3 * bits + 1 + secrets;
    let tournaments = (n - 1) * (comparison(l, 2) + (k - 1) * comparison(l + 1, 2));
    let taking_rows = n * (k - 1) + 2 * n * k.saturating_sub(2);
    let vote = w * (k + vote_bits) + (w - 1) * comparison(vote_bits, 1);
    cube::values_sent(&table.shape) + n * (m + l) + tournaments + taking_rows + vote
}
