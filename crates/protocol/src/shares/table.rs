//! The stored form of a table, and each cloud's share of it.
//!
//! A row is its features times their squared weights, then its squared norm, each in as many bytes
//! as a share of a distance needs. Then come its label, its number and any returned words, in 4
//! bytes each. All are little-endian. C1 stores each number minus a pad, and C2 regenerates the pads.

use std::fmt;
use std::ops::Range;

use ppknn_crypto::{Buffer, Secret, prg};
use ppknn_mpc::Party;
use ppknn_mpc::product::Matrix;

use crate::{Error, Index, Rows, Shape, Task};

pub(super) const TOO_MANY_ROWS: Error = Error::Invalid("a table can have at most 67108864 rows");

/// The length of `rows` stored rows.
pub fn rows_len(shape: &Shape, rows: usize) -> usize {
    let words = (shape.format().contents().words)(shape.classes());
    rows.saturating_mul(labels_offset(shape) + 4 * (words + shape.returned_words()))
}

/// The length of what [`encrypt_codes`] makes.
pub fn codes_len(shape: &Shape) -> usize {
    let weights = if shape.format().contents().has_weights { shape.features() } else { 0 };
    4 * shape.classes() + weights * number_len(shape)
}

/// The bytes that either cloud needs to hold a table.
pub fn table_memory(shape: &Shape, rows: usize) -> usize {
    rows_len(shape, rows).saturating_add(codes_len(shape))
}

/// The rows in each segment of one group of an index.
pub fn group_segments(shape: &Shape, index: Index) -> impl Iterator<Item = u32> + Clone + use<> {
    const SEGMENT_BYTES: usize = 2 << 20;
    let (rows, each) = (index.group_rows(), SEGMENT_BYTES / rows_len(shape, 1));
    (0..rows).step_by(each).map(move |first| each.min(rows - first) as u32)
}

/// What is stored of some rows beside their features, with an entry for each.
#[derive(Clone, Copy, Default)]
pub struct Details<'a> {
    /// Classes or values.
    pub labels: &'a [u32],
    /// The rows' numbers in their file.
    pub numbers: &'a [u32],
    /// What is added to every distance from a row, at most [`Shape::penalty`]. Empty if all are 0.
    pub handicaps: &'a [u64],
    /// Each row's [returned words](Shape::returned_words).
    pub returned: &'a [u32],
}

/// Encrypts one segment of rows. A seed must never be used twice with one segment number.
pub fn encrypt_rows(
    shape: &Shape,
    rows: Rows,
    Details { labels, numbers, handicaps, returned }: Details,
    seed: &Secret,
    segment: u64,
) -> Result<Vec<u8>, Error> {
    if check_rows(shape, rows)? != labels.len() || numbers.len() != labels.len() {
        return Err(Error::Invalid("each row needs exactly one label and one number"));
    }
    let most = if shape.has_invalid_rows() { shape.penalty() } else { 0 };
    if ![0, labels.len()].contains(&handicaps.len()) || handicaps.iter().any(|&each| each > most) {
        return Err(Error::Invalid("a row's handicap is missing, or wider than its distances"));
    }
    if returned.len() != labels.len() * shape.returned_words() {
        return Err(Error::Invalid("each row needs all its returned words"));
    }
    let mut returned = returned.iter().map(|&word| u64::from(word));
    let mut handicaps = handicaps.iter().copied();
    let limit = match shape.task() {
        Task::Classification => shape.classes(),
        Task::Regression => 1 << Shape::VALUE_BITS,
    };
    if labels.iter().any(|&label| label as usize >= limit) {
        return Err(Error::Invalid("a row's label is not one of the table's"));
    }
    // A distance has minus twice the product, so a barred value adds one penalty.
    let factors = Buffer::from_fn(shape.features(), |at| match shape.features() - at {
        left if left <= shape.filters().values => (shape.penalty() / 2).wrapping_neg(),
        _ => rows.weights[at].wrapping_mul(rows.weights[at]),
    });
    let mut stored = rows_pad(shape, labels.len(), seed, segment);
    let plain = rows.values.chunks(shape.features()).zip(labels).zip(numbers);
    for (row, ((values, &label), &number)) in stored.chunks_mut(rows_len(shape, 1)).zip(plain) {
        let (features, words) = row.split_at_mut(labels_offset(shape));
        let weighted =
            values.iter().zip(&*factors).map(|(&value, factor)| factor.wrapping_mul(value.into()));
        let norm = squared_norm(rows.weights, values).wrapping_add(handicaps.next().unwrap_or(0));
        let plain = weighted.chain([norm]);
        features.chunks_mut(number_len(shape)).zip(plain).for_each(subtract_pad);
        let (words, more) = words.split_at_mut(words.len() - 4 * shape.returned_words());
        more.chunks_mut(4).zip(&mut returned).for_each(subtract_pad);
        let word = |index: u32| (shape.format().contents().word)(index, [label, number]).into();
        words.chunks_mut(4).zip((0..).map(word)).for_each(subtract_pad);
    }
    Ok(stored.to_vec())
}

/// Encrypts the classes' codes, in 4 bytes each, and then the features' squared weights.
/// A seed must encrypt only one such list.
pub fn encrypt_codes(shape: &Shape, codes: &[u32], weights: &[u64], seed: &Secret) -> Vec<u8> {
    let mut stored = codes_pad(shape, seed);
    let (for_codes, for_weights) = stored.split_at_mut(4 * shape.classes());
    for_codes.chunks_mut(4).zip(codes.iter().map(|&code| code.into())).for_each(subtract_pad);
    let squares = weights.iter().map(|weight| weight.wrapping_mul(*weight));
    for_weights.chunks_mut(number_len(shape)).zip(squares).for_each(subtract_pad);
    stored.to_vec()
}

/// One cloud's share of a table.
pub struct Table {
    shape: Shape,
    codes: Buffer<u32>,
    squared_weights: Buffer<u64>,
    /// The index of each segment's first row, and its bytes.
    segments: Vec<(usize, Buffer<u8>)>,
    rows: usize,
}

impl Table {
    /// Starts C1's share, with no rows, from the output of [`encrypt_codes`].
    pub fn from_stored_codes(shape: Shape, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() != codes_len(&shape) {
            return Err(Error::Malformed("the class codes have the wrong length"));
        }
        Ok(Self::with_codes(shape, bytes))
    }

    /// Adds one output of [`encrypt_rows`] to C1's share. `earlier` counts the rows of the files
    /// before this segment's, dropped ones too, so that the rows' numbers go on through appends.
    pub fn push_stored(&mut self, rows: usize, bytes: &[u8], earlier: u32) -> Result<(), Error> {
        if self.rows.saturating_add(rows) > Shape::MAX_ROWS {
            return Err(TOO_MANY_ROWS);
        }
        if bytes.len() != rows_len(&self.shape, rows) {
            return Err(Error::Malformed("a segment's length does not match its number of rows"));
        }
        let mut segment = Buffer::from(bytes);
        if self.shape.format().contents().has_numbers {
            let rows = segment.chunks_mut(rows_len(&self.shape, 1));
            for number in
                rows.filter_map(|row| row[labels_offset(&self.shape) + 4..].first_chunk_mut())
            {
                *number = u32::from_le_bytes(*number).wrapping_add(earlier).to_le_bytes();
            }
        }
        self.push(rows, segment);
        Ok(())
    }

    /// Starts C2's share, with no rows, from the seed of the codes.
    pub fn from_seed(shape: Shape, seed: &Secret) -> Self {
        let pad = codes_pad(&shape, seed);
        Self::with_codes(shape, &pad)
    }

    /// Adds one segment to C2's share. The caller bounds `rows` by [`table_memory`].
    pub fn push_seeded(&mut self, rows: usize, seed: &Secret, segment: u64) {
        self.push(rows, rows_pad(&self.shape, rows, seed, segment));
    }

    /// Takes the `dead` rows, in rising order, out of the last segment.
    pub fn drop_rows(&mut self, dead: &[u32]) {
        let row_len = rows_len(&self.shape, 1);
        if let Some((_, bytes)) = self.segments.last_mut().filter(|_| !dead.is_empty()) {
            let is_alive = |each: &(&[u8], u32)| dead.binary_search(&each.1).is_err();
            let living =
                Vec::from_iter(bytes.chunks(row_len).zip(0..).filter(is_alive).map(|each| each.0));
            self.rows -= bytes.len() / row_len - living.len();
            *bytes = Buffer::concat(&living);
        }
    }

    /// Leaves them in place, as `party`'s shares of invalid rows that hold nothing.
    pub fn void_rows(&mut self, dead: &[u32], party: Party) {
        let (row_len, len) = (rows_len(&self.shape, 1), number_len(&self.shape));
        let (norm, penalty) = (self.shape.features() * len, party.share_of(self.shape.penalty()));
        let Some((_, bytes)) = self.segments.last_mut() else { return };
        for &row in dead {
            if let Some(row) = bytes.chunks_mut(row_len).nth(row as usize) {
                row.fill(0);
                row[norm..][..len].copy_from_slice(&penalty.to_le_bytes()[..len]);
            }
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(super) fn codes(&self) -> &[u32] {
        &self.codes
    }

    pub(super) fn squared_weights(&self) -> &[u64] {
        &self.squared_weights
    }

    /// The rows' squared norms, which follow their last feature.
    pub(crate) fn norms(&self) -> Buffer<u64> {
        let (mut norms, column) = (Buffer::zeroed(self.rows), self.shape.features());
        self.read(0..self.rows, column..column + 1, &mut norms);
        norms
    }

    /// The rows' labels for 0 and their numbers for 1.
    pub(super) fn label_column(&self, word: usize) -> Buffer<u64> {
        let mut column = Buffer::zeroed(self.rows);
        let words = self.label_words().filter_map(|mut words| words.nth(word));
        column.iter_mut().zip(words).for_each(|(number, word)| *number = word.into());
        column
    }

    /// The first `len` of the words that end each row, from row `first` on.
    pub(super) fn words(&self, first: usize, len: usize) -> Buffer<u32> {
        let mut all = Buffer::zeroed((self.rows - first) * len);
        for (own, words) in all.chunks_mut(len).zip(self.label_words().skip(first)) {
            own.iter_mut().zip(words).for_each(|(own, word)| *own = word);
        }
        all
    }

    /// The 4-byte numbers that end each row.
    pub(crate) fn label_words(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let row_len = rows_len(&self.shape, 1);
        let rows = self.segments.iter().flat_map(move |(_, bytes)| bytes.chunks(row_len));
        let numbers = rows.map(|row| row[labels_offset(&self.shape)..].as_chunks().0);
        numbers.map(|numbers| numbers.iter().map(|&bytes| u32::from_le_bytes(bytes)))
    }

    fn with_codes(shape: Shape, bytes: &[u8]) -> Self {
        let (codes, weights) = bytes.split_at(4 * shape.classes());
        let len = number_len(&shape);
        let codes = Buffer::from_fn(shape.classes(), |i| read_number(&codes[4 * i..][..4]) as u32);
        let squared_weights =
            Buffer::from_fn(weights.len() / len, |i| read_number(&weights[len * i..][..len]));
        Self { shape, codes, squared_weights, segments: Vec::new(), rows: 0 }
    }

    fn push(&mut self, rows: usize, segment: Buffer<u8>) {
        self.segments.push((self.rows, segment));
        self.rows += rows;
    }
}

impl Matrix for Table {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.shape.features()
    }

    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]) {
        if rows.is_empty() {
            return;
        }
        let (len, row_len) = (number_len(&self.shape), rows_len(&self.shape, 1));
        let mut outputs = output.chunks_mut(columns.len()).take(rows.len());
        let start = self.segments.partition_point(|(first, _)| *first <= rows.start) - 1;
        for (first, segment) in
            self.segments[start..].iter().take_while(|(first, _)| *first < rows.end)
        {
            let offset = rows.start.saturating_sub(*first) * row_len + columns.start * len;
            for (row, output) in (offset..segment.len()).step_by(row_len).zip(&mut outputs) {
                for (column, number) in output.iter_mut().enumerate() {
                    // Whatever follows a number lands above its width, where it is ignored.
                    let bytes = &segment[row + column * len..];
                    *number = bytes
                        .first_chunk()
                        .map_or_else(|| read_number(bytes), |&b| u64::from_le_bytes(b));
                }
            }
        }
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("rows", &self.rows).finish_non_exhaustive()
    }
}

/// Checks plain rows or queries against the shape, and counts them.
pub(super) fn check_rows(shape: &Shape, rows: Rows) -> Result<usize, Error> {
    let features = shape.features();
    if rows.weights.len() != features || !rows.values.len().is_multiple_of(features) {
        return Err(Error::Invalid("each feature needs one weight, and one value in every row"));
    }
    if rows.weights[features - shape.filters().values..].iter().any(|&weight| weight != 0) {
        return Err(Error::Invalid("a filter's value has no weight"));
    }
    let fits = |row: &[u32]| row.iter().zip(shape.feature_bits()).all(|(x, bits)| x >> bits == 0);
    if !rows.values.chunks(features).all(fits) {
        return Err(Error::Invalid("a value is wider than its feature"));
    }
    Ok(rows.values.len() / features)
}

pub(super) fn squared_norm(weights: &[u64], values: &[u32]) -> u64 {
    let weighted = weights.iter().zip(values).map(|(weight, &x)| weight.wrapping_mul(x.into()));
    weighted.fold(0, |sum, x| sum.wrapping_add(x.wrapping_mul(x)))
}

/// Replaces a pad of up to 8 bytes by `value` minus that pad.
pub(super) fn subtract_pad((pad, value): (&mut [u8], u64)) {
    let share = value.wrapping_sub(read_number(pad));
    pad.iter_mut().zip(share.to_le_bytes()).for_each(|(byte, share)| *byte = share);
}

pub(super) fn read_number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The width of the shares of a distance.
pub(crate) fn share_bits(shape: &Shape) -> usize {
    shape.ranked_bits() as usize + shape.format().contents().spare_bits
}

fn rows_pad(shape: &Shape, rows: usize, seed: &Secret, segment: u64) -> Buffer<u8> {
    let purpose = format!("ppknn {} shares rows", shape.format() as u8);
    prg::pad(seed, &purpose, segment, rows_len(shape, rows))
}

fn codes_pad(shape: &Shape, seed: &Secret) -> Buffer<u8> {
    prg::pad(seed, &format!("ppknn {} shares codes", shape.format() as u8), 0, codes_len(shape))
}

fn number_len(shape: &Shape) -> usize {
    share_bits(shape).div_ceil(8)
}

fn labels_offset(shape: &Shape) -> usize {
    (shape.features() + 1) * number_len(shape)
}
