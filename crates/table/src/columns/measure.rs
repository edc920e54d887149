//! The second pass over the owner's table: each column's tally, and a sample of the rows.

use super::kinds::Surveyed;
use super::options::EncodeOptions;
use super::roles::Roles;
use super::survey::Kind;
use super::tally::{Row, Tally};
use crate::cell::{Cell, Record};
use crate::error::Line;
use crate::grid::Grid;
use crate::{Error, Missing, Result};

const SAMPLE_ROWS: std::ops::RangeInclusive<usize> = 256..=2048;
const SAMPLE_VALUES: usize = 1 << 19;
const SAMPLE_BYTES: usize = 1 << 25;

pub(super) struct Measured {
    pub(super) tallies: Vec<Tally>,
    pub(super) rows: usize,
    pub(super) dropped: Vec<Line>,
    pub(super) sample: Vec<Record>,
    /// The greatest feature of any row of length 1.
    pub(super) share: f64,
}

pub(super) fn measure(
    grid: &Grid,
    roles: &Roles,
    surveyed: &Surveyed,
    options: &EncodeOptions,
) -> Result<Measured> {
    let width = surveyed.kinds.iter().map(Kind::width).sum::<usize>().max(1);
    let wanted = (SAMPLE_VALUES / width).clamp(*SAMPLE_ROWS.start(), *SAMPLE_ROWS.end());
    let threshold = (wanted as f64 / surveyed.labelled as f64 * u64::MAX as f64) as u64;
    let mut tallies: Vec<_> = surveyed.kinds.iter().map(Tally::new).collect();
    let (mut rows, mut dropped, mut share) = (0, Vec::new(), 0.0_f64);
    let (mut sample, mut bytes) = (Vec::new(), 0);
    grid.scan(|record| {
        if roles.lacks_label(record) {
            return Ok(());
        }
        let is_gap =
            |(at, tally): (usize, &Tally)| tally.is_missing(record.get(at), &roles.gaps[at]);
        if options.missing == Missing::Drop && tallies.iter().enumerate().any(is_gap) {
            dropped.push(record.line);
            return Ok(());
        }
        // Multiples of the golden ratio fall evenly, and in step with no period of the rows.
        let lot = (rows as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let is_sampled = lot <= threshold && bytes < SAMPLE_BYTES;
        if is_sampled {
            bytes += record.bytes();
            sample.push(record.clone());
        }
        rows += 1;
        let mut row = Row { notation: surveyed.notation, is_sampled, squares: (0.0, 0.0) };
        let columns = tallies.iter_mut().zip(&roles.titles).zip(&roles.gaps);
        for (at, (((tally, column), gaps), text)) in columns.zip(record.cells()).enumerate() {
            let cell = Cell { line: record.line, column, text, unspelled: record.unspelled(at) };
            tally.add(&mut row, cell, gaps)?;
        }
        share = share.max(row.squares.1 / row.squares.0);
        Ok(())
    })?;
    if rows == 0 {
        return Err(Error::Table(
            "every row has a missing value; pass --missing fill, or --ignore the sparse columns"
                .into(),
        ));
    }
    Ok(Measured { tallies, rows, dropped, sample, share: share.sqrt() })
}
