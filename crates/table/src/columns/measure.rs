//! The second pass over the owner's table: each column's tally, and a sample of the rows.

use std::ops::RangeInclusive;

use ppknn_message::{Setting, message};
use rayon::prelude::*;

use super::kinds::Surveyed;
use super::options::EncodeOptions;
use super::roles::Roles;
use super::survey::Kind;
use super::tally::{Reading, Squares, Tally};
use crate::cell::{Block, Cell, Row};
use crate::error::Line;
use crate::formats::Declared;
use crate::grid::Grid;
use crate::{Error, Metric, Missing, Result};

/// The rows that tell a column's bulk from its outliers, and how many values they may hold.
const BULK_SAMPLE: (RangeInclusive<usize>, usize) = (256..=2048, 1 << 19);
/// The same for the rows that show where the table is crowded.
const ROW_SAMPLE: (RangeInclusive<usize>, usize) = (256..=16_384, 1 << 20);

#[derive(Default)]
pub(super) struct Measured {
    pub(super) tallies: Vec<Tally>,
    pub(super) rows: usize,
    /// The rows with a missing value that are to be dropped.
    pub(super) incomplete: Vec<Line>,
    /// Under cosine, the rows without a direction.
    pub(super) zeros: Vec<Line>,
    pub(super) sample: Vec<Block>,
    /// Under cosine, the greatest square of a feature in any row of length 1.
    pub(super) share: f64,
}

pub(super) fn measure(
    grid: &Grid,
    roles: &Roles,
    surveyed: &Surveyed,
    options: &EncodeOptions,
) -> Result<Measured> {
    let [bulk_lots, row_lots] = [BULK_SAMPLE, ROW_SAMPLE].map(|size| winning_lots(size, surveyed));
    let mut table = Measured {
        tallies: surveyed.kinds.iter().map(Tally::new).collect(),
        ..Measured::default()
    };
    let squares = (options.metric == Metric::Cosine).then(Squares::default);
    grid.scan(|block| {
        let rows = table.take_rows(block, roles, options.missing);
        let sampled = rows.iter().filter(|(_, lot)| *lot <= row_lots).map(|(row, _)| row.index());
        let sampled: Vec<_> = sampled.collect();
        if !sampled.is_empty() {
            table.sample.push(block.pick(&sampled, |at| surveyed.kinds[at].width() > 0));
        }
        let tally = |(at, tally): (usize, &mut Tally)| {
            let (column, gaps, mut parts) = (&roles.titles[at], &roles.gaps[at], Vec::new());
            for &(row, lot) in &rows {
                let mut reading =
                    Reading { notation: surveyed.notation, is_sampled: lot <= bulk_lots, squares };
                let cell = Cell { line: row.line(), column, value: row.get(at) };
                tally
                    .add(&mut reading, cell, gaps)
                    .map_err(|error| (row.index(), Box::new(error)))?;
                parts.extend(reading.squares);
            }
            Ok(parts)
        };
        let outcomes: Vec<_> = table.tallies.par_iter_mut().enumerate().map(tally).collect();
        let (mut columns, mut errors) = (Vec::new(), Vec::<(usize, Box<Error>)>::new());
        outcomes.into_iter().for_each(|outcome| {
            outcome.map_or_else(|error| errors.push(error), |parts| columns.push(parts))
        });
        if let Some((_, first)) = errors.into_iter().min_by_key(|(row, _)| *row) {
            return Err(*first);
        }
        for (index, (row, _)) in rows.iter().enumerate().filter(|_| squares.is_some()) {
            let Squares { sum, greatest } =
                columns.iter().map(|parts| parts[index]).fold(Squares::default(), Squares::and);
            table.share = table.share.max(greatest / sum);
            table.zeros.extend((greatest == 0.0).then_some(row.line()));
        }
        Ok(())
    })?;
    if table.rows == 0 {
        let problem =
            message!["every row has a missing value"].mend(Setting::Missing.to(Missing::Fill));
        return Err(Error::table(
            problem.mend(message!["leave out the sparse columns with ", Setting::Ignore]),
        ));
    }
    for (at, tally) in table.tallies.iter_mut().enumerate() {
        if let Declared::Categories(values) = grid.declared(at) {
            tally.declare(values, &roles.gaps[at]);
        }
    }
    Ok(table)
}

impl Measured {
    /// The block's rows that are kept, each with its lot for the samples.
    fn take_rows<'a>(
        &mut self,
        block: &'a Block,
        roles: &Roles,
        missing: Missing,
    ) -> Vec<(Row<'a>, u64)> {
        let mut rows = Vec::with_capacity(block.len());
        for row in block.rows().filter(|&row| !roles.lacks_label(row)) {
            let is_gap =
                |(at, tally): (usize, &Tally)| tally.is_missing(row.get(at), &roles.gaps[at]);
            if missing == Missing::Drop && self.tallies.iter().enumerate().any(is_gap) {
                self.incomplete.push(row.line());
            } else {
                // Multiples of the golden ratio fall evenly, and in step with no period of the
                // rows.
                rows.push((row, (self.rows as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)));
                self.rows += 1;
            }
        }
        rows
    }
}

/// The greatest lot that is drawn for a sample of this size.
fn winning_lots((rows, values): (RangeInclusive<usize>, usize), surveyed: &Surveyed) -> u64 {
    let width = surveyed.kinds.iter().map(Kind::width).sum::<usize>().max(1);
    let wanted = (values / width).clamp(*rows.start(), *rows.end());
    (wanted as f64 / surveyed.labelled as f64 * u64::MAX as f64) as u64
}
