//! Cuts encoded rows into segments, and encrypts each for one protocol.

use std::ops::Range;
use std::sync::Arc;

use ppknn_crypto::{Secret, random};
use ppknn_index::{Index, Stored};
use ppknn_protocol::paillier;
use ppknn_protocol::shares::{self, Details};
use ppknn_table::Encoded;
use ppknn_wire::tags::Tag;
use ppknn_wire::{Fault, pb};
use rand::RngExt;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::tags::Tagger;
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
    /// Set if they are stored as an index.
    pub(super) index: Option<Arc<Index>>,
    /// Set if the table is stored for `shares`. It pads this cargo and no other.
    pub(super) seed: Option<Secret>,
    /// Set if the table is stored for `paillier`.
    pub(super) encryptor: Option<paillier::Encryptor>,
    /// Set if its rows have tags, with the id of this upload or append.
    pub(super) tagger: Option<(Tagger, String)>,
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
        let bytes = |rows| shares::rows_len(shape, rows);
        if let Some(sizes) = self.index.as_ref().map(|index| index.sizes()) {
            let all =
                std::iter::repeat_n(shares::group_segments(shape, sizes), sizes.groups).flatten();
            segments.extend(cut(Protocol::Shares, all.map(|rows| rows as usize), bytes));
        } else if self.seed.is_some() {
            segments.extend(cut(Protocol::Shares, even(rows, self.shares_per_segment()), bytes));
        }
        if self.encryptor.is_some() {
            let row_bytes = paillier::rows_len(public_key, shape, 1);
            let size = (CIPHERTEXTS_PER_SEGMENT * public_key.ciphertext_len() / row_bytes).max(1);
            segments.extend(cut(Protocol::Paillier, even(rows, size), |rows| {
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
        let Gathered { values, labels, numbers, handicaps, returned } = &self.gather(rows.clone());
        let slots =
            |row: usize| if numbers[row] == 0 { &[] } else { self.rows.slots.of(numbers[row]) };
        let data = self.layout.with_rows(values, slots, |plain| {
            match (protocol, &self.seed, &self.encryptor) {
                (Protocol::Shares, Some(seed), _) => {
                    let details = Details { labels, numbers, handicaps, returned };
                    Ok(shares::encrypt_rows(shape, plain, details, seed, *number)?)
                }
                (Protocol::Paillier, _, Some(encryptor)) => {
                    let codes = labels.iter().map(|&class| class_codes[class as usize]).collect();
                    Ok(encryptor.encrypt_rows(shape, plain, &Zeroizing::<Vec<u32>>::new(codes))?)
                }
                _ => Err(Fault::internal("a segment has no key to encrypt it")),
            }
        })?;
        let form = protocol.on_wire().into();
        Ok(pb::upload_request::Segment { form, rows: rows.len() as u32, data: data.into() })
    }

    pub(super) fn stored_rows(&self) -> usize {
        self.index.as_ref().map_or(self.rows.classes.len(), |index| index.sizes().stored_rows())
    }

    /// Those of some stored rows. Centres and padding get random ones, so C1 cannot tell them.
    pub(super) fn tags(&self, rows: Range<usize>) -> Vec<u8> {
        let Some((tagger, part)) = &self.tagger else { return Vec::new() };
        let (mut rng, mut tags) = (random::rng(), Vec::<Tag>::new());
        for row in self.stored(rows) {
            if let Stored::Row(row) = row {
                let number = self.rows.numbers[row];
                tags.push(tagger.of_number(part, number));
                tags.extend(self.rows.texts.id(number).map(|id| tagger.of_id(id)));
            } else {
                tags.extend((0..self.layout.tags).map(|_| rng.random::<Tag>()));
            }
        }
        tags.into_flattened()
    }

    fn stored(&self, rows: Range<usize>) -> Box<dyn Iterator<Item = Stored<'_>> + '_> {
        match &self.index {
            Some(index) => Box::new(index.stored(rows)),
            None => Box::new(rows.map(Stored::Row)),
        }
    }

    fn gather(&self, rows: Range<usize>) -> Gathered {
        let (Layout { shape, packing, .. }, count) = (&*self.layout, rows.len());
        let Encoded { values, classes, numbers, texts, .. } = &*self.rows;
        let width = self.layout.codebook.weights().len();
        let zeros = vec![0; width];
        let mut all = Gathered {
            values: Vec::with_capacity(count * width),
            labels: Vec::with_capacity(count),
            numbers: Vec::with_capacity(count),
            handicaps: Vec::with_capacity(count),
            returned: Vec::with_capacity(count * shape.returned_words()),
        };
        for row in self.stored(rows) {
            let (features, label, number, handicap) = match row {
                Stored::Row(row) => {
                    (&values[row * width..][..width], classes[row], numbers[row], 0)
                }
                Stored::Centre(features, handicap) => (features, 0, 0, handicap),
                Stored::Padding => (&zeros[..], 0, 0, shape.penalty()),
            };
            all.values.extend_from_slice(features);
            all.labels.push(label);
            all.numbers.push(number);
            all.handicaps.push(handicap);
            packing.pack(if number == 0 { &[] } else { texts.returned(number) }, &mut all.returned);
        }
        all
    }
}

/// The plain rows of one segment.
#[derive(ZeroizeOnDrop)]
struct Gathered {
    values: Vec<u32>,
    labels: Vec<u32>,
    numbers: Vec<u32>,
    handicaps: Vec<u64>,
    returned: Vec<u32>,
}

fn even(rows: usize, size: usize) -> impl Iterator<Item = usize> {
    (0..rows).step_by(size).map(move |start| size.min(rows - start))
}

fn cut(
    protocol: Protocol,
    sizes: impl Iterator<Item = usize>,
    cost: impl Fn(usize) -> usize,
) -> impl Iterator<Item = Segment> {
    sizes.zip(0..).scan(0, move |end, (size, number)| {
        *end += size;
        Some(Segment { protocol, number, cost: cost(size), rows: *end - size..*end })
    })
}
