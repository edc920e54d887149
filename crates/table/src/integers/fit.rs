//! From the owner's file to its codebook and its encoded rows.
//!
//! The file is read up to four times, so that only its encoded form is ever held: to tell what each
//! column is, to measure it, to try the rounding on some of its districts, and to encode it.

use super::rows::{self, Encoded};
use super::slots::Reader;
use super::{lattice, rounding};
use crate::columns::{self, Inferred};
use crate::{Codebook, EncodeOptions, Notice, ReadOptions, Result, Source};

const FINE_BITS: u32 = 14;

/// Reads a table, infers its codebook, and encodes its rows.
pub fn encode_table(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<(Codebook, Encoded)> {
    encode(source, read, options, |table| {
        rounding::fine_enough(table, options, options.least_bits())
    })
}

/// The same for an index, which judges its own recall and then drops what bits it can. So unless
/// the bits are given, the rows are exact or far finer than usual.
pub fn encode_table_finely(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<(Codebook, Encoded)> {
    if options.are_bits_given() {
        return encode_table(source, read, options);
    }
    encode(source, read, options, |table| match lattice::codebook(table, options)? {
        Some(exact) => Ok((exact, Vec::new())),
        None => rounding::fine_enough(table, options, options.least_bits().max(FINE_BITS)),
    })
}

fn encode(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
    codebook: impl FnOnce(&Inferred) -> Result<(Codebook, Vec<Notice>)>,
) -> Result<(Codebook, Encoded)> {
    options.check()?;
    let mut table = columns::infer(source, read, options)?;
    let (mut codebook, notices) = codebook(&table)?;
    table.plan.notices.extend(notices);
    table.sample.clear();
    let mut encoded = rows::table(&codebook, &table, options.keep_order)?;
    if let Some(reader) =
        Reader::new(&codebook, (&table.plan, read), (&encoded.numbers, encoded.dropped))?
    {
        reader.find_values(&mut codebook)?;
        encoded.slots = reader.slots(&codebook)?;
    }
    codebook.stored.carried.returned_bytes =
        options.returned_bytes.unwrap_or(encoded.texts.longest);
    Ok((codebook, encoded))
}
