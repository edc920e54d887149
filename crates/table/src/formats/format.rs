//! What a format of text offers: its rows, and perhaps what it declares of its columns.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use crate::cell::{self, Record};
use crate::{IndexBase, Notice, Result};

pub(crate) type Visit<'a> = &'a mut dyn FnMut(&Record) -> Result<ControlFlow<()>>;

pub(crate) trait Format {
    /// Shows every record from the top, titles and blank rows included, until told to stop.
    fn scan(&self, visit: Visit<'_>) -> Result<()>;

    /// The columns, if the format declares them apart from its rows.
    fn schema(&self) -> Option<&Schema> {
        None
    }

    fn delimiter(&self) -> Option<u8> {
        None
    }

    /// Whether a row may leave out its last cells where they are empty.
    fn is_ragged(&self) -> bool {
        false
    }

    /// What the last pass over the whole file met.
    fn notices(&self) -> Vec<Notice> {
        Vec::new()
    }

    /// Settles a doubt about a column.
    fn take_hint(&mut self, _column: usize, _hint: Hint) {}
}

/// What a dataset's codebook says of a column that a file could be read in two ways.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hint {
    /// Numbers, whatever pattern of dates the file declares.
    Numbers,
    /// Durations as bare counts of their unit.
    Counts,
    /// Times of day, which may pass midnight.
    Times,
    /// Days of the calendar.
    Dates,
}

#[derive(Default)]
pub(crate) struct Schema {
    pub(crate) names: Vec<String>,
    /// By column; it may stop short of the last.
    pub(crate) declared: Vec<Declared>,
    /// Of a sparse file, if the user or the file itself says so.
    pub(crate) index_base: Option<IndexBase>,
}

/// What a file says that a column is. The owner's flags prevail.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Declared {
    #[default]
    Nothing,
    /// Numbers, however they are padded.
    Amounts,
    /// Numbers, even if they look like ids.
    Numeric,
    /// Numbers that a sparse file lists by index, and leaves out where they are 0.
    Features,
    /// Lengths of time.
    Durations,
    /// Text, even if it is all digits.
    Text,
    /// With the values, if they are listed.
    Categories(Vec<String>),
    /// The label's values, in the order in which they win a tied vote.
    Classes(Vec<String>),
    Label,
    /// Row names, or a note beside the data.
    Index,
}

impl Declared {
    /// The values of a typed column, whose type cannot tell `?` from a missing value.
    pub(super) fn categories<'a>(values: impl Iterator<Item = &'a str>) -> Self {
        Self::Categories(
            values.map(cell::trim).filter(|value| *value != "?").map(String::from).collect(),
        )
    }
}

/// The first records that are not blank, `rows` of them beside comments, and how reading went.
pub(crate) fn sample(format: &dyn Format, rows: usize) -> (Vec<Record>, Result<()>) {
    const MOST_BYTES: usize = 1 << 22;
    const MOST_RECORDS: usize = 10_000;
    let (mut records, mut counted, mut bytes) = (Vec::new(), 0, 0);
    let outcome = format.scan(&mut |record| {
        if record.extent() > 0 {
            counted += usize::from(!record.is_comment());
            bytes += record.bytes();
            records.push(record.clone());
        }
        let is_enough = counted == rows || bytes > MOST_BYTES || records.len() == MOST_RECORDS;
        Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    (records, outcome)
}

/// Of equally common widths, the greatest.
pub(crate) fn commonest(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::<_, usize>::new();
    widths.for_each(|width| *counts.entry(width).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(width, _)| width)
}
