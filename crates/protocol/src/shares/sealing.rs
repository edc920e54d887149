//! Some rows of a table, sealed for the product that gives their distances.
//!
//! A sealing also keeps the party's shares of those rows' norms, labels and numbers, so a batch
//! needs nothing else of them.

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;
use ppknn_mpc::product::Matrix;
use ppknn_mpc::product::sealed::{self, Masks, Params, Sealed};
use ppknn_mpc::{Fresh, Supply};

use super::table::Table;
use crate::{Channel, Error, Shape};

/// The bytes of a row's norm, label and number.
const TAIL_LEN: usize = 16;

/// The rows that one sealing covers.
#[derive(Clone, Copy)]
pub struct Span {
    masks: Masks,
    cover: blake3::Hash,
    rows: usize,
    memory: usize,
}

/// One party's copy of a span, sealed.
pub struct Sealing {
    name: blake3::Hash,
    pub(super) matrix: Sealed,
    /// Less twice each row's product with the [`centre`].
    pub(super) norms: Buffer<u64>,
    /// The labels, and then the rows' numbers.
    pub(super) words: Buffer<u32>,
}

impl Span {
    /// The rows that fill a block of the smaller ring.
    pub const BLOCK_ROWS: usize = 2048;

    /// `rows` of one version of a table. `cover` must tell them from any others of it.
    pub fn new(shape: &Shape, version: &str, cover: blake3::Hash, rows: usize) -> Self {
        let masks = Masks::new(params(shape), shape.features(), version.as_bytes());
        Self { masks, cover, rows, memory: sealed_memory(shape, rows) }
    }

    /// The bytes of its sealing, in memory or stored.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Runs this party's half, on its share of just these rows. It always takes new keys.
    pub fn seal(&self, channel: &mut dyn Channel, table: &Table) -> Result<Sealing, Error> {
        self.seal_with(channel, &Fresh, table)
    }

    /// Reads back what [`Sealing::public_parts`] and [`Sealing::secret_part`] gave.
    pub fn open(&self, public: &[u8], secret: &[u8]) -> Option<Sealing> {
        let (tails, keys) = secret.split_at_checked(self.rows.checked_mul(TAIL_LEN)?)?;
        let matrix = Sealed::from_parts(self.masks, self.rows, public, keys)?;
        let (mut norms, mut words) = (Buffer::zeroed(self.rows), Buffer::zeroed(2 * self.rows));
        cast_slice_mut(&mut norms).copy_from_slice(&tails[..8 * self.rows]);
        cast_slice_mut(&mut words).copy_from_slice(&tails[8 * self.rows..]);
        Some(Sealing { name: self.name(&matrix), matrix, norms, words })
    }

    /// Whether `sealing` is one of these rows.
    pub fn is_covered_by(&self, sealing: &Sealing) -> bool {
        self.name(&sealing.matrix) == sealing.name
    }

    pub(super) fn seal_with(
        &self,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
        table: &Table,
    ) -> Result<Sealing, Error> {
        if table.rows() != self.rows || self.rows == 0 {
            return Err(Error::Invalid("these are not the rows to seal"));
        }
        let matrix = sealed::seal(channel, supply, self.masks, table)?;
        let columns = [0, 1].map(|word| table.label_column(word));
        let words =
            Buffer::from_fn(2 * self.rows, |at| columns[at / self.rows][at % self.rows] as u32);
        Ok(Sealing { name: self.name(&matrix), matrix, norms: centred_norms(table), words })
    }

    /// The public keys are sums of both parties' fresh halves. A cheat can force a sum, and so repeat
    /// a name, which spoils answers; no key or nonce may come from one.
    fn name(&self, matrix: &Sealed) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new_derive_key("ppknn 3 sealing");
        hasher.update(self.cover.as_bytes()).update(matrix.public_parts()[0]).finalize()
    }
}

impl Sealing {
    /// The same in both clouds just if their copies belong together.
    pub fn name(&self) -> blake3::Hash {
        self.name
    }

    /// The ciphertexts, which both clouds hold, to be stored one after the other.
    pub fn public_parts(&self) -> [&[u8]; 2] {
        self.matrix.public_parts()
    }

    /// This party's shares and halves of keys.
    pub fn secret_part(&self) -> Buffer<u8> {
        Buffer::concat(&[
            cast_slice(&self.norms),
            cast_slice(&self.words),
            self.matrix.secret_part(),
        ])
    }
}

/// The product is doubled, so it has no spare bit. The noise is greatest at the box's far corner.
pub(super) fn params(shape: &Shape) -> Params {
    let squares = shape.feature_bits().iter().map(|&bits| 1u128 << (2 * (bits - 1)));
    Params::for_vectors(shape.distance_bits() as usize, squares.sum())
}

/// Queries are measured from here, which halves the noise. A single bit would gain nothing.
pub(super) fn centre(bits: u8) -> u64 {
    if bits > 1 { 1 << (bits - 1) } else { 0 }
}

fn centred_norms(table: &Table) -> Buffer<u64> {
    let (mut norms, bits) = (table.norms(), table.shape().feature_bits());
    let (mut row, centres) =
        (Buffer::zeroed(bits.len()), Vec::from_iter(bits.iter().copied().map(centre)));
    for (index, norm) in norms.iter_mut().enumerate() {
        table.read(index..index + 1, 0..bits.len(), &mut row);
        let terms = row.iter().zip(&centres).map(|(value, centre)| value.wrapping_mul(2 * centre));
        *norm = terms.fold(*norm, u64::wrapping_sub);
    }
    norms
}

pub(super) fn sealed_memory(shape: &Shape, rows: usize) -> usize {
    params(shape).sealed_len(rows, shape.features()) + TAIL_LEN * rows
}
