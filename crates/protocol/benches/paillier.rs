//! The paper's protocol with both clouds in one process, beside the power that it is priced in.

use std::collections::VecDeque;

use divan::{Bencher, counter::ItemsCount};
use ppknn_crypto::paillier::{SecretKey, Secrets};
use ppknn_protocol::paillier::{
    Encryptor, Exchange, KeyHolder, Pool, Table, classify, respond, reveal,
};
use ppknn_protocol::{Ask, Error, Question, Rows, Shape};

/// How many values each attribute of the paper's table has. Every combination is a row.
const CAR_LEVELS: [u32; 6] = [4, 4, 4, 3, 3, 3];
const CAR_ROWS: usize = 1728;
const WEIGHTS: [u64; 6] = [1; 6];

fn main() {
    divan::main();
}

#[divan::bench(args = [1024, 2048, 3072], sample_count = 20)]
fn generate_key(bits: u32) -> SecretKey {
    SecretKey::generate(bits).unwrap()
}

/// GMP's `r^N mod N^2`. The protocol as printed needs 29 for each row, distance bit and neighbour.
#[divan::bench(args = [1024, 2048, 3072], sample_count = 50)]
fn gmp_power(bencher: Bencher, bits: u32) {
    let n = generate_key(bits).public().n().clone();
    let (n_squared, r) = (n.clone().square(), Secrets::random(1, 2 * bits - 2));
    bencher.bench(|| r[0].clone().pow_mod(&n, &n_squared));
}

#[divan::bench(args = [1024, 2048, 3072], sample_count = 10)]
fn upload(bencher: Bencher, bits: u32) {
    encrypt_values(bencher, Encryptor::with_factors(&generate_key(bits)));
}

#[divan::bench(args = [1024, 2048, 3072], sample_count = 10)]
fn append(bencher: Bencher, bits: u32) {
    encrypt_values(bencher, Encryptor::new(generate_key(bits).public()));
}

fn encrypt_values(bencher: Bencher, encryptor: Encryptor) {
    let rows = 32;
    let bencher = bencher.counter(ItemsCount::new(rows * (CAR_LEVELS.len() + 1)));
    bencher.bench(|| synthetic_rows(&encryptor, rows));
}

/// One query on a synthetic table of Car's shape, with a 1024-bit key and empty pools.
#[divan::bench(args = [1, 10], sample_count = 1, sample_size = 1)]
fn query_with_k(bencher: Bencher, k: usize) {
    let key = generate_key(1024);
    let encryptor = Encryptor::with_factors(&key);
    let classes = encryptor.encrypt_codes(&[0, 1, 2, 3]);
    let mut table = Table::new(key.public().clone(), car_shape(), &classes).unwrap();
    table.push(CAR_ROWS, &synthetic_rows(&encryptor, CAR_ROWS)).unwrap();
    let query = Rows { weights: &WEIGHTS, values: &[2, 1, 1, 1, 1, 1] };
    let query = encryptor.encrypt_query(&car_shape(), query).unwrap();
    let pool = Pool::for_c1(key.public().clone(), 0);
    let mut c2 = LocalC2 { pool: Pool::for_c2(&key, 0), key: &key, replies: VecDeque::new() };
    bencher.bench_local(|| {
        let question = Question { k, ask: Ask::Label };
        let answer = classify(&mut c2, &pool, &table, &query, question, &mut |_| {}).unwrap();
        let half = reveal(&key, &answer.for_c2, 1).unwrap();
        assert_eq!(half[0].wrapping_add(answer.for_bob[0]), 2);
    });
}

fn car_shape() -> Shape {
    Shape::new(vec![2; 6], 6, 4).unwrap()
}

/// The first `count` combinations, each with its first attribute as its class.
fn synthetic_rows(encryptor: &Encryptor, count: usize) -> Vec<u8> {
    let mut values = Vec::new();
    for mut row in 0..count as u32 {
        for levels in CAR_LEVELS {
            values.push(row % levels);
            row /= levels;
        }
    }
    let codes: Vec<_> = values.iter().step_by(CAR_LEVELS.len()).copied().collect();
    let rows = Rows { weights: &WEIGHTS, values: &values };
    encryptor.encrypt_rows(&car_shape(), rows, &codes).unwrap()
}

struct LocalC2<'a> {
    key: &'a SecretKey,
    pool: Pool,
    replies: VecDeque<Vec<u8>>,
}

impl KeyHolder for LocalC2<'_> {
    fn send(&mut self, kind: Exchange, request: Vec<u8>) -> Result<(), Error> {
        respond(kind, self.key, &self.pool, &request).map(|reply| self.replies.push_back(reply))
    }

    fn recv(&mut self, _: Exchange) -> Result<Vec<u8>, Error> {
        self.replies.pop_front().ok_or(Error::Closed)
    }
}
