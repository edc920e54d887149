//! A sealed matrix, as one party keeps it.

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;

use super::kernel::{Lanes, TILE_ROWS};
use super::masks::Masks;
use super::params::padded;

/// The rows are cut into blocks of the ring's degree, each with keys of its own.
pub struct Sealed {
    pub(super) masks: Masks,
    pub(super) rows: usize,
    /// The value parts, by tile, pair of columns and limb. Both parties have the same.
    pub(super) values: Vec<Lanes>,
    /// For each block, the limbs of an encryption of zero. Both parties have the same.
    pub(super) public_keys: Vec<i16>,
    /// This party's half of each block's key.
    pub(super) keys: Buffer<i8>,
}

/// One block of a [`Sealed`].
pub(super) struct Block<'a> {
    pub(super) rows: usize,
    pub(super) values: &'a [Lanes],
    pub(super) public_key: &'a [i16],
    pub(super) key: &'a [i8],
}

impl Sealed {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// What both parties hold alike, to be stored one after the other: the public keys and the values.
    pub fn public_parts(&self) -> [&[u8]; 2] {
        [cast_slice(&self.public_keys), cast_slice(&self.values)]
    }

    /// What the peer must never see.
    pub fn secret_part(&self) -> &[u8] {
        cast_slice(&self.keys)
    }

    /// Reads both back. `None` if they are not those of such a matrix.
    pub fn from_parts(masks: Masks, rows: usize, public: &[u8], secret: &[u8]) -> Option<Self> {
        let keys = rows.checked_next_multiple_of(masks.params.degree)?;
        let is_ternary = cast_slice::<_, i8>(secret)
            .iter()
            .fold(true, |all, &coefficient| all & (coefficient.wrapping_add(1) as u8 <= 2));
        if secret.len() != keys || !is_ternary {
            return None;
        }
        if public.len() + keys != masks.params.sealed_len(rows, masks.columns) {
            return None;
        }
        let mut sealed = Self::zeroed(masks, rows);
        let (public_keys, values) = public.split_at(2 * sealed.public_keys.len());
        cast_slice_mut(&mut sealed.public_keys).copy_from_slice(public_keys);
        cast_slice_mut(&mut sealed.values).copy_from_slice(values);
        sealed.keys.copy_from_slice(cast_slice(secret));
        Some(sealed)
    }

    pub(super) fn zeroed(masks: Masks, rows: usize) -> Self {
        let coefficients = rows.next_multiple_of(masks.params.degree);
        Self {
            masks,
            rows,
            values: vec![[0; TILE_ROWS]; padded(rows) / TILE_ROWS * masks.tile_len()],
            public_keys: vec![0; coefficients * masks.params.limbs()],
            keys: Buffer::zeroed(coefficients),
        }
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let (degree, limbs) = (self.masks.params.degree, self.masks.params.limbs());
        let values = self.values.chunks(degree / TILE_ROWS * self.masks.tile_len());
        let keys = self.public_keys.chunks(limbs * degree).zip(self.keys.chunks(degree));
        values.zip(keys).enumerate().map(move |(index, (values, (public_key, key)))| Block {
            rows: degree.min(self.rows - index * degree),
            values,
            public_key,
            key,
        })
    }
}
