//! Cuts encoded rows into segments, and encrypts each for one protocol.

use std::ops::Range;
use std::sync::Arc;

use ppknn_crypto::Secret;
use ppknn_protocol::{paillier, shares};
use ppknn_table::Encoded;

use ppknn_wire::{Fault, pb};
use zeroize::Zeroizing;

use crate::Protocol;
use crate::cloud::most_that_fit;
use crate::layout::Layout;

/// A few seconds of work at most, since C1 drops a stream that stalls.
const CIPHERTEXTS_PER_SEGMENT: usize = 512;
/// About how many bytes of shares take as long as one byte of Paillier ciphertext.
const PAILLIER_BYTE_COST: usize = 200;

/// The rows of one upload or append, and what encrypts them.
pub(super) struct Cargo {
    pub(super) layout: Arc<Layout>,
    pub(super) rows: Arc<Encoded>,
    /// Set if the table is stored for `shares`. It pads this cargo and no other.
    pub(super) seed: Option<Secret>,
    /// Set if the table is stored for `paillier`.
    pub(super) encryptor: Option<paillier::Encryptor>,
}

#[derive(Clone)]
pub(super) struct Segment {
    protocol: Protocol,
    /// Its place among the segments of its protocol.
    number: u64,
    rows: Range<usize>,
    /// Its share of the work, for the progress bar.
    pub(super) cost: usize,
}

impl Cargo {
    pub(super) fn segments(&self) -> Vec<Segment> {
        let Layout { shape, public_key, .. } = &*self.layout;
        let rows = self.rows.classes.len();
        let mut segments = Vec::new();
        if self.seed.is_some() {
            let bytes = |rows| shares::rows_len(shape, rows);
            segments.extend(cut(Protocol::Shares, rows, self.shares_per_segment(), bytes));
        }
        if self.encryptor.is_some() {
            let row_bytes = paillier::rows_len(public_key, shape, 1);
            let size = (CIPHERTEXTS_PER_SEGMENT * public_key.ciphertext_len() / row_bytes).max(1);
            segments.extend(cut(Protocol::Paillier, rows, size, |rows| {
                rows * row_bytes * PAILLIER_BYTE_COST
            }));
        }
        segments
    }

    /// The rows in each segment of shares but the last.
    pub(super) fn shares_per_segment(&self) -> usize {
        most_that_fit(self.rows.classes.len(), |rows| shares::rows_len(&self.layout.shape, rows))
    }

    pub(super) fn encrypt(&self, segment: &Segment) -> Result<pb::upload_request::Segment, Fault> {
        let Segment { protocol, number, rows, .. } = segment;
        let Layout { shape, class_codes, .. } = &*self.layout;
        let values = &self.rows.values[rows.start * shape.features()..rows.end * shape.features()];
        let classes = &self.rows.classes[rows.clone()];
        let data = self.layout.with_rows(values, |plain| {
            match (protocol, &self.seed, &self.encryptor) {
                (Protocol::Shares, Some(seed), _) => {
                    let numbers = &self.rows.numbers[rows.clone()];
                    Ok(shares::encrypt_rows(shape, plain, classes, numbers, seed, *number)?)
                }
                (Protocol::Paillier, _, Some(encryptor)) => {
                    let codes = classes.iter().map(|&class| class_codes[class as usize]).collect();
                    Ok(encryptor.encrypt_rows(shape, plain, &Zeroizing::<Vec<u32>>::new(codes))?)
                }
                _ => Err(Fault::internal("a segment has no key to encrypt it")),
            }
        })?;
        let form = protocol.on_wire().into();
        Ok(pb::upload_request::Segment { form, rows: rows.len() as u32, data: data.into() })
    }
}

fn cut(
    protocol: Protocol,
    rows: usize,
    size: usize,
    cost: impl Fn(usize) -> usize,
) -> impl Iterator<Item = Segment> {
    (0..rows).step_by(size).zip(0..).map(move |(start, number)| {
        let rows = start..rows.min(start + size);
        Segment { protocol, number, cost: cost(rows.len()), rows }
    })
}
