//! From the owner's file to its codebook and its encoded rows.
//!
//! The file is read up to four times, so that only its encoded form is ever held: to tell what each
//! column is, to measure it, to try the rounding on some of its districts, and to encode it.

use super::rounding;
use super::rows::{self, Encoded};
use crate::{Codebook, EncodeOptions, ReadOptions, Result, Source, columns};

/// Reads a table, infers its codebook, and encodes its rows.
pub fn encode_table(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<(Codebook, Encoded)> {
    options.check()?;
    let mut table = columns::infer(source, read, options)?;
    let (codebook, notices) = rounding::fine_enough(&table, options)?;
    table.plan.notices.extend(notices);
    table.sample.clear();
    let encoded = rows::table(&codebook, &table, options.keep_order)?;
    Ok((codebook, encoded))
}
