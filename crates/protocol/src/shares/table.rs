//! The stored form of a table, and each cloud's share of it.
//!
//! A row is its features times their squared weights, then its squared norm, each in as many bytes
//! as a distance needs; then one 4-byte number for each class but the last, 1 for the row's own.
//! All are little-endian. C1 stores each number minus a pad, and C2 regenerates the pads.

use std::fmt;

use ppknn_crypto::ot::vole::Lane;
use ppknn_crypto::{Buffer, Secret, prg};

use crate::{Error, Rows, Shape};

const ROWS_PURPOSE: &str = "ppknn 1 shares rows";
const CODES_PURPOSE: &str = "ppknn 1 shares codes";

pub(super) const TOO_MANY_ROWS: Error = Error::Invalid("a table can have at most 67108864 rows");

/// The length of `rows` stored rows.
pub fn rows_len(shape: &Shape, rows: usize) -> usize {
    rows.saturating_mul(classes_offset(shape) + 4 * (shape.classes() - 1))
}

/// The bytes that either cloud needs to hold a table.
pub fn table_memory(shape: &Shape, rows: usize) -> usize {
    rows_len(shape, rows).saturating_add(4 * shape.classes())
}

/// Encrypts one segment of rows, given the index of each row's class.
///
/// A seed must never be used twice with one segment number.
pub fn encrypt_rows(
    shape: &Shape,
    rows: Rows,
    classes: &[u32],
    seed: &Secret,
    segment: u64,
) -> Result<Vec<u8>, Error> {
    if check_rows(shape, rows)? != classes.len() {
        return Err(Error::Invalid("each row needs exactly one class"));
    }
    if classes.iter().any(|&class| class as usize >= shape.classes()) {
        return Err(Error::Invalid("a row's class is not one of the table's"));
    }
    let mut stored = prg::pad(seed, ROWS_PURPOSE, segment, rows_len(shape, classes.len()));
    let plain = rows.values.chunks(shape.features()).zip(classes);
    for (row, (values, &class)) in stored.chunks_mut(rows_len(shape, 1)).zip(plain) {
        let (numbers, one_hot) = row.split_at_mut(classes_offset(shape));
        let weighted = values
            .iter()
            .zip(rows.weights)
            .map(|(&value, &weight)| u64::from(value).wrapping_mul(weight).wrapping_mul(weight));
        let plain = weighted.chain([squared_norm(rows.weights, values)]);
        numbers.chunks_mut(number_len(shape)).zip(plain).for_each(subtract_pad);
        one_hot
            .chunks_mut(4)
            .zip((0..).map(|index| (index == class).into()))
            .for_each(subtract_pad);
    }
    Ok(stored.to_vec())
}

/// Encrypts the classes' codes, in 4 bytes each. A seed must encrypt only one list of codes.
pub fn encrypt_codes(codes: &[u32], seed: &Secret) -> Vec<u8> {
    let mut stored = prg::pad(seed, CODES_PURPOSE, 0, 4 * codes.len());
    stored.chunks_mut(4).zip(codes.iter().map(|&code| code.into())).for_each(subtract_pad);
    stored.to_vec()
}

/// One cloud's share of a table.
pub struct Table {
    shape: Shape,
    codes: Buffer<u32>,
    segments: Vec<Buffer<u8>>,
    rows: usize,
}

impl Table {
    /// Starts C1's share, with no rows, from the output of [`encrypt_codes`].
    pub fn from_stored_codes(shape: Shape, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() != 4 * shape.classes() {
            return Err(Error::Malformed("the class codes have the wrong length"));
        }
        Ok(Self::with_codes(shape, bytes))
    }

    /// Adds one output of [`encrypt_rows`] to C1's share.
    pub fn push_stored(&mut self, rows: usize, bytes: &[u8]) -> Result<(), Error> {
        if self.rows.saturating_add(rows) > Shape::MAX_ROWS {
            return Err(TOO_MANY_ROWS);
        }
        if bytes.len() != rows_len(&self.shape, rows) {
            return Err(Error::Malformed("a segment's length does not match its number of rows"));
        }
        self.push(rows, bytes.into());
        Ok(())
    }

    /// Starts C2's share, with no rows, from the seed of the codes.
    pub fn from_seed(shape: Shape, seed: &Secret) -> Self {
        let pad = prg::pad(seed, CODES_PURPOSE, 0, 4 * shape.classes());
        Self::with_codes(shape, &pad)
    }

    /// Adds one segment to C2's share. The caller bounds `rows` by [`table_memory`].
    pub fn push_seeded(&mut self, rows: usize, seed: &Secret, segment: u64) {
        self.push(rows, prg::pad(seed, ROWS_PURPOSE, segment, rows_len(&self.shape, rows)));
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(super) fn codes(&self) -> &[u32] {
        &self.codes
    }

    /// Copies out a feature's column, or that of the norms, which follows the last feature.
    pub(super) fn read_column<T: Lane>(&self, column: usize, output: &mut [T]) {
        let (len, row_len) = (number_len(&self.shape), rows_len(&self.shape, 1));
        let mut output = output.iter_mut();
        for segment in &self.segments {
            for (start, output) in (column * len..segment.len()).step_by(row_len).zip(&mut output) {
                // Whatever follows a number lands above the distance's width, where it is ignored.
                *output = T::truncate(match segment[start..].first_chunk() {
                    Some(&bytes) => u64::from_le_bytes(bytes),
                    None => read_number(&segment[start..start + len]),
                });
            }
        }
    }

    /// Each row's one-hot class, without the last class.
    pub(super) fn one_hot_classes(&self) -> impl Iterator<Item = impl Iterator<Item = u32>> {
        let rows = self.segments.iter().flat_map(|bytes| bytes.chunks(rows_len(&self.shape, 1)));
        let numbers = rows.map(|row| row[classes_offset(&self.shape)..].as_chunks().0);
        numbers.map(|numbers| numbers.iter().map(|&bytes| u32::from_le_bytes(bytes)))
    }

    fn with_codes(shape: Shape, bytes: &[u8]) -> Self {
        let codes = Buffer::from_fn(shape.classes(), |i| read_number(&bytes[4 * i..][..4]) as u32);
        Self { shape, codes, segments: Vec::new(), rows: 0 }
    }

    fn push(&mut self, rows: usize, segment: Buffer<u8>) {
        self.segments.push(segment);
        self.rows += rows;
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

fn number_len(shape: &Shape) -> usize {
    (shape.distance_bits() as usize).div_ceil(8)
}

fn classes_offset(shape: &Shape) -> usize {
    (shape.features() + 1) * number_len(shape)
}
