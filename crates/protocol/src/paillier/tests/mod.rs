//! Both clouds in memory, with a record of what passes between them.

mod examples;
mod hostile;
mod interop;
mod properties;
mod queries;
mod refusals;
mod views;

use std::{collections::VecDeque, sync::LazyLock};

use ppknn_crypto::paillier::{Ciphertext, SecretKey};
use proptest::test_runner::{Config, RngSeed};
use rug::Integer;

use super::hiding::Hiding;
use super::*;
use crate::{Ask, Question, Rows, Task};

static KEY: LazyLock<SecretKey> = LazyLock::new(|| SecretKey::generate(512).unwrap());
static C1_POOL: LazyLock<Pool> = LazyLock::new(|| Pool::for_c1(KEY.public().clone(), 0));
static C2_POOL: LazyLock<Pool> = LazyLock::new(|| Pool::for_c2(&KEY, 0));

/// More than any test of a sub-protocol sends.
const MOST_VALUES: usize = 1 << 20;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2014), failure_persistence: None, ..Config::default() }
}

type Alteration = fn(Vec<u8>) -> Result<Vec<u8>, Error>;

/// A C2 that answers at once, and checks the promises of [`KeyHolder`].
#[derive(Default)]
struct C2 {
    requests: Vec<(Exchange, Vec<u8>)>,
    replies: VecDeque<(Exchange, Vec<u8>)>,
    alter_reply: Option<Alteration>,
}

impl KeyHolder for C2 {
    fn send(&mut self, kind: Exchange, request: Vec<u8>) -> Result<(), Error> {
        self.replies.push_back((kind, respond(kind, &KEY, &C2_POOL, &request)?));
        self.requests.push((kind, request));
        assert!(self.replies.len() <= 8);
        Ok(())
    }

    fn recv(&mut self, kind: Exchange) -> Result<Vec<u8>, Error> {
        let (sent, reply) = self.replies.pop_front().unwrap();
        assert_eq!(sent, kind);
        self.alter_reply.unwrap_or(Ok)(reply)
    }
}

impl C2 {
    fn session(&mut self) -> Session<'_> {
        Session::new(self, &C1_POOL, MOST_VALUES)
    }
}

fn run<T>(protocol: impl FnOnce(&mut Session) -> Result<T, Error>) -> T {
    protocol(&mut C2::default().session()).unwrap()
}

fn encrypt(values: &[i128]) -> Vec<Ciphertext> {
    C2_POOL.encrypt(&values.iter().map(|&value| value.into()).collect::<Vec<_>>())
}

fn decrypt(ciphertexts: &[Ciphertext]) -> Vec<i128> {
    let n = KEY.public().n();
    let signed = |value: &Integer| value.to_i128().or(Integer::from(value - n).to_i128()).unwrap();
    KEY.decrypt(ciphertexts).iter().map(signed).collect()
}

fn bits_of(number: i128, l: u32) -> Vec<i128> {
    (0..l).rev().map(|i| number >> i & 1).collect()
}

fn candidate(number: i128, l: u32, secrets: &[i128]) -> Candidate {
    Candidate { bits: encrypt(&bits_of(number, l)), secrets: encrypt(secrets) }
}

#[track_caller]
fn assert_candidate(found: &Candidate, number: i128, l: u32, secrets: &[i128]) {
    assert_eq!(decrypt(&found.bits), bits_of(number, l));
    assert_eq!(decrypt(&found.secrets), secrets);
}

/// A plain table of 4-bit features. The class with index `i` has the code `code(i)`.
#[derive(Clone, Debug)]
struct Plain {
    weights: Vec<u64>,
    rows: Vec<(Vec<u32>, usize)>,
    classes: usize,
    distance_bits: u32,
    /// Set in format 2.
    weighted_bits: Option<u8>,
}

fn code(class: usize) -> u32 {
    u32::MAX.wrapping_add((class as u32).wrapping_mul(0x9e37_79b9))
}

impl Plain {
    /// One feature of weight 1.
    fn line(rows: &[(u32, usize)], classes: usize) -> Self {
        let rows = rows.iter().map(|&(value, class)| (vec![value], class)).collect();
        Self { weights: vec![1], rows, classes, distance_bits: 8, weighted_bits: None }
    }

    fn shape(&self) -> Shape {
        let shape = Shape::new(vec![4; self.weights.len()], self.distance_bits, self.classes);
        match self.weighted_bits {
            Some(bits) => {
                shape.unwrap().in_format(crate::Format::Three, Task::Classification, bits).unwrap()
            }
            None => shape.unwrap(),
        }
    }

    /// The list of classes, the rows and the query, as the clients send them.
    fn encrypt(&self, query: &[u32]) -> [Vec<u8>; 3] {
        let (alice, bob) = (Encryptor::with_factors(&KEY), Encryptor::new(KEY.public()));
        let (shape, weights) = (&self.shape(), &self.weights[..]);
        let values: Vec<_> = self.rows.iter().flat_map(|row| row.0.clone()).collect();
        let labels: Vec<_> = self.rows.iter().map(|row| code(row.1)).collect();
        [
            alice.encrypt_codes(&(0..self.classes).map(code).collect::<Vec<_>>()),
            alice.encrypt_rows(shape, Rows { weights, values: &values }, &labels).unwrap(),
            bob.encrypt_query(shape, Rows { weights, values: query }).unwrap(),
        ]
    }

    /// The answer that Bob unmasks, and the progress that he is shown.
    fn ask(
        &self,
        c2: &mut C2,
        [codes, rows, query]: [Vec<u8>; 3],
        question: Question,
    ) -> Result<(Vec<u32>, Vec<Progress>), Error> {
        let mut table = Table::new(KEY.public().clone(), self.shape(), &codes)?;
        table.push(self.rows.len(), &rows)?;
        let mut shown = Vec::new();
        let answer = classify(c2, &C1_POOL, &table, &query, question, &mut |now| shown.push(now))?;
        let half = reveal(&KEY, &answer.for_c2, question.answer_words(&self.shape()))?;
        c2.requests.push((Exchange::Sf, answer.for_c2));
        let words = half.iter().zip(answer.for_bob.iter()).map(|(a, b)| a.wrapping_add(*b));
        Ok((words.collect(), shown))
    }
}
