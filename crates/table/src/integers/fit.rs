//! From the owner's file to its codebook and its encoded rows.
//!
//! The file is read three times, so that only its encoded form is ever held: to tell what each
//! column is, to measure it, and to encode it.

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
    let encoded = rows::table(&codebook, table.plan, &table.dropped, options.keep_order)?;
    Ok((codebook, encoded))
}
