//! The encrypted form of a batch of queries, and each cloud's share of it.
//!
//! A query is one 4-byte share for each feature, then an 8-byte share of its squared norm. The top
//! bit of a feature's share is a flag. A one-bit feature is the XOR of its two flags. A feature of
//! `b` bits is the sum of the shares' low `b` bits, less `2^b` if the XOR of the flags is 1.

use std::fmt;
use std::ops::Range;

use ppknn_crypto::{Buffer, Secret, prg};
use ppknn_mpc::product::digits::FLAG_BIT;

use super::table::{check_rows, read_number, squared_norm, subtract_pad};
use crate::{Error, Rows, Shape};

const PURPOSE: &str = "ppknn 1 shares queries";

/// The length of `count` encrypted queries.
pub fn queries_len(shape: &Shape, count: usize) -> usize {
    count.saturating_mul(4 * shape.features() + 8)
}

/// Encrypts a batch of queries. A seed must never be used for two batches.
pub fn encrypt_queries(shape: &Shape, queries: Rows, seed: &Secret) -> Result<Vec<u8>, Error> {
    let count = check_rows(shape, queries)?;
    let mut encrypted = prg::pad(seed, PURPOSE, 0, queries_len(shape, count));
    let plain = queries.values.chunks(shape.features());
    for (query, values) in encrypted.chunks_mut(queries_len(shape, 1)).zip(plain) {
        let (features, norm) = query.split_at_mut(4 * shape.features());
        let features = features.as_chunks_mut().0.iter_mut();
        for ((share, &value), &bits) in features.zip(values).zip(shape.feature_bits()) {
            *share = other_share(value, bits, u32::from_le_bytes(*share)).to_le_bytes();
        }
        subtract_pad((norm, squared_norm(queries.weights, values)));
    }
    Ok(encrypted.to_vec())
}

fn other_share(value: u32, bits: u8, pad: u32) -> u32 {
    let mask = if bits == 1 { 0 } else { (1 << bits) - 1 };
    let low = value.wrapping_sub(pad) & mask;
    let flag = if bits == 1 { value } else { (low + (pad & mask)) >> bits };
    low | (flag ^ pad >> FLAG_BIT) << FLAG_BIT
}

/// One cloud's share of a batch of queries.
#[derive(Clone)]
pub struct Queries {
    shape: Shape,
    count: usize,
    bytes: Buffer<u8>,
}

impl Queries {
    /// C1's share, from the output of [`encrypt_queries`].
    pub fn from_encrypted(shape: &Shape, count: usize, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() != queries_len(shape, count) {
            return Err(Error::Malformed("the queries' length does not match their number"));
        }
        Ok(Self { shape: shape.clone(), count, bytes: bytes.into() })
    }

    /// C2's share. The caller bounds `count` by [`batch_size`](super::batch_size).
    pub fn from_seed(shape: &Shape, count: usize, seed: &Secret) -> Self {
        let bytes = prg::pad(seed, PURPOSE, 0, queries_len(shape, count));
        Self { shape: shape.clone(), count, bytes }
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The features of some queries, one query after the other.
    pub(crate) fn features(&self, queries: Range<usize>) -> Buffer<u32> {
        let features = self.shape.features();
        Buffer::from_fn(queries.len() * features, |at| {
            let query = &self.bytes[queries_len(&self.shape, queries.start + at / features)..];
            read_number(&query[4 * (at % features)..][..4]) as u32
        })
    }

    pub(crate) fn norm(&self, query: usize) -> u64 {
        read_number(&self.bytes[queries_len(&self.shape, query + 1) - 8..][..8])
    }
}

impl fmt::Debug for Queries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queries").field("count", &self.count).finish_non_exhaustive()
    }
}
