//! What Alice and Bob send: every attribute under its own encryption.

use ppknn_crypto::paillier::{NoiseSource, PublicKey, SecretKey, Secrets};
use rug::Integer;

use super::{parallel::in_parallel, require};
use crate::{Error, Rows, Shape};

/// Encrypts tables and queries, on all cores.
pub struct Encryptor {
    key: PublicKey,
    noise: NoiseSource,
}

impl Encryptor {
    /// For anyone who has the public key.
    pub fn new(key: &PublicKey) -> Self {
        Self { key: key.clone(), noise: NoiseSource::new(key) }
    }

    /// For the key's maker, and faster.
    pub fn with_factors(key: &SecretKey) -> Self {
        Self { key: key.public().clone(), noise: NoiseSource::with_factors(key) }
    }

    /// Encrypts each row's weighted features, followed by its class code from `codes`.
    pub fn encrypt_rows(&self, shape: &Shape, rows: Rows, codes: &[u32]) -> Result<Vec<u8>, Error> {
        let m = shape.features();
        check(shape, rows, codes.len())?;
        Ok(self.encrypt(codes.len() * (m + 1), |at| match (at / (m + 1), at % (m + 1)) {
            (row, column) if column == m => codes[row].into(),
            (row, column) => weighted(rows, row * m + column),
        }))
    }

    /// Encrypts the list of class codes, which must be distinct.
    pub fn encrypt_codes(&self, codes: &[u32]) -> Vec<u8> {
        self.encrypt(codes.len(), |at| codes[at].into())
    }

    /// Step 1 of the paper's Algorithm 6: encrypts the weighted features of one query.
    pub fn encrypt_query(&self, shape: &Shape, query: Rows) -> Result<Vec<u8>, Error> {
        check(shape, query, 1)?;
        Ok(self.encrypt(shape.features(), |at| weighted(query, at)))
    }

    fn encrypt(&self, count: usize, value: impl Fn(usize) -> Integer + Sync) -> Vec<u8> {
        let parts = in_parallel(count, |part| {
            let values: Secrets = part.map(&value).collect();
            let ciphertexts = self.key.encrypt_with(&values, self.noise.draw(values.len()));
            vec![self.key.write_ciphertexts(&ciphertexts)]
        });
        parts.concat()
    }
}

fn check(shape: &Shape, rows: Rows, count: usize) -> Result<(), Error> {
    let m = shape.features();
    require(rows.weights.len() == m, "each feature needs one weight")?;
    require(rows.values.len() == count * m, "each row needs one value for each feature")?;
    let mut values = rows.values.iter().zip(shape.feature_bits().iter().cycle());
    require(values.all(|(value, bits)| value >> bits == 0), "a value is wider than its feature")
}

fn weighted(rows: Rows, at: usize) -> Integer {
    (u128::from(rows.values[at]) * u128::from(rows.weights[at % rows.weights.len()])).into()
}
