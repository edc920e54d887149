//! The encrypted table as C1 holds it, and the sizes of its stored form.

use ppknn_crypto::paillier::{Ciphertext, PublicKey};

use super::pool::ciphertext_memory;
use super::{MAX_MESSAGE, cube, require, sf::MOST_COMPARISONS};
use crate::{Error, Shape};

/// A table encrypted attribute by attribute, with its encrypted list of classes.
pub struct Table {
    pub(super) key: PublicKey,
    pub(super) shape: Shape,
    pub(super) classes: Vec<Ciphertext>,
    /// Row after row.
    pub(super) features: Vec<Ciphertext>,
    pub(super) labels: Vec<Ciphertext>,
}

impl Table {
    /// A table without rows. `codes` comes from [`super::Encryptor::encrypt_codes`].
    pub fn new(key: PublicKey, shape: Shape, codes: &[u8]) -> Result<Self, Error> {
        let classes = key.read_ciphertexts(codes, shape.classes())?;
        Ok(Self { key, shape, classes, features: Vec::new(), labels: Vec::new() })
    }

    /// Appends `rows` rows from [`super::Encryptor::encrypt_rows`], or none if any is malformed.
    pub fn push(&mut self, rows: usize, bytes: &[u8]) -> Result<(), Error> {
        require(rows <= Shape::MAX_ROWS - self.rows(), "a table holds at most 2^26 rows")?;
        let features = self.shape.features();
        let mut values = self.key.read_ciphertexts(bytes, rows * (features + 1))?.into_iter();
        for _ in 0..rows {
            self.features.extend(values.by_ref().take(features));
            self.labels.extend(values.next());
        }
        Ok(())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.labels.len()
    }
}

/// The bytes in `rows` encrypted rows: a ciphertext for each feature, then one for the class code.
pub fn rows_len(key: &PublicKey, shape: &Shape, rows: usize) -> usize {
    rows.saturating_mul((shape.features() + 1) * key.ciphertext_len())
}

/// The bytes in the encrypted list of classes.
pub fn codes_len(key: &PublicKey, shape: &Shape) -> usize {
    shape.classes() * key.ciphertext_len()
}

/// The bytes in one encrypted query.
pub fn query_len(key: &PublicKey, shape: &Shape) -> usize {
    shape.features() * key.ciphertext_len()
}

/// About how many bytes of memory a [`Table`] takes.
pub fn table_memory(key: &PublicKey, shape: &Shape, rows: usize) -> usize {
    let values = rows.saturating_mul(shape.features() + 1).saturating_add(shape.classes());
    values.saturating_mul(ciphertext_memory(key))
}

/// About how many more bytes C1 needs during one query.
pub fn working_memory(key: &PublicKey, shape: &Shape, rows: usize) -> usize {
    // A tournament holds its candidates, and for half as many pairs their differences, a copy of
    // those, their squares and the winners. Arithmetic may leave a number twice the room it needs.
    let tournament = |entries: usize, bits: usize| entries.saturating_mul(6 * (bits + 3));
    let neighbours = tournament(rows, cube::distance_bits(shape) as usize);
    let comparisons = rows.saturating_mul(shape.classes()).min(2 * MOST_COMPARISONS);
    let vote = tournament(shape.classes(), Shape::MAX_ROWS.ilog2() as usize) + 4 * comparisons;
    let ciphertexts = neighbours.max(vote).max(4 * cube::values_sent(shape));
    ciphertexts.saturating_mul(ciphertext_memory(key)).saturating_add(32 * MAX_MESSAGE)
}
