//! The table inside a file: its columns, and its rows without the titles, comments and totals.

use std::ops::ControlFlow;

use super::header::Expectation;
use super::shape::Shape;
use super::start::Start;
use crate::cell::Record;
use crate::error::Line;
use crate::formats::{self, Declared, Format, sample};
use crate::notice::Sightings;
use crate::{Error, Notice, ReadOptions, Result, Source, limits};

const SAMPLE_ROWS: usize = 1000;

pub(crate) struct Grid {
    format: Box<dyn Format>,
    shape: Shape,
    start: Start,
    /// The first rows of data.
    pub(crate) head: Vec<Record>,
}

impl Grid {
    pub(crate) fn open(
        source: &Source,
        options: &ReadOptions,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let format = formats::open(source, options, notices)?;
        let (mut head, outcome) = sample(&*format, SAMPLE_ROWS);
        outcome?;
        if head.is_empty() && format.schema().is_none() {
            return Err(Error::Table("the input is empty".into()));
        }
        let shape = Shape::of(&*format, &head);
        for row in &mut head {
            if let Some(squeezed) = shape.squeezed(row) {
                *row = squeezed;
            }
        }
        let start = match format.schema() {
            _ if shape.width == 0 => return Err(Self::no_rows()),
            Some(schema) => Start {
                names: Some(schema.names.clone()).filter(|names| !names.concat().is_empty()),
                declared: schema.declared.clone(),
                ..Start::default()
            },
            None if matches!(source, Source::Row(_)) => Start::default(),
            None => Start::take(&mut head, shape, options.header, expectation, notices)?,
        };
        if head.is_empty() && format.schema().is_none() {
            return Err(Self::no_rows());
        }
        Ok(Self { format, shape, start, head })
    }

    /// The header's cells, if there is one.
    pub(crate) fn names(&self) -> Option<&[String]> {
        self.start.names.as_deref()
    }

    /// Whether the names only count the columns.
    pub(crate) fn is_numbered(&self) -> bool {
        self.start.is_numbered
    }

    /// The number of columns, without empty ones at the end.
    pub(crate) fn width(&self) -> usize {
        self.shape.width
    }

    /// The number of columns with those: a trailing separator, or a last value that is missing.
    pub(crate) fn padded_width(&self) -> usize {
        self.shape.padded_width
    }

    /// Leaves a column's cells as they are written, whatever pattern the file declares for them.
    pub(crate) fn keep_spelling(&mut self, column: usize) {
        self.format.keep_spelling(column);
    }

    /// Says that a column is only ever read as numbers, and that no message quotes one.
    pub(crate) fn skip_spelling(&mut self, column: usize) {
        self.format.skip_spelling(column);
    }

    pub(crate) fn delimiter(&self) -> Option<u8> {
        self.format.delimiter()
    }

    /// What the file itself says of the column.
    pub(crate) fn declared(&self, column: usize) -> &Declared {
        self.start.declared.get(column).unwrap_or(&Declared::Nothing)
    }

    /// Shows each row of data, and returns notices of the rows that are none.
    pub(crate) fn scan(&self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<Vec<Notice>> {
        let is_free_form = self.format.schema().is_none() && self.head[0].line != Line::Query;
        let (mut skipped, mut tabs) = (Skipped::default(), Tabs::default());
        let (mut rows, mut totals, mut held) = (0, 0, None::<Record>);
        self.format.scan(&mut |record| {
            let squeezed = self.shape.squeezed(record);
            let record = squeezed.as_ref().unwrap_or(record);
            if is_free_form && (record.line < self.head[0].line || skipped.takes(self, record)) {
                return Ok(ControlFlow::Continue(()));
            }
            self.shape.check(record)?;
            if self.shape.delimiter == Some(b'\t') {
                tabs.see(record, squeezed.is_some())?;
            }
            rows += 1;
            if rows > limits::ROWS {
                return Err(Error::on(record.line, "past the limit of 67108864 rows"));
            }
            held.take().map_or(Ok(()), |held| visit(&held))?;
            let may_be_total = is_free_form && is_total(record);
            totals += usize::from(may_be_total);
            if may_be_total && totals == 1 && rows > 2 {
                held = Some(record.clone());
            } else {
                visit(record)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        if rows == 0 {
            return Err(Self::no_rows());
        }
        let total = held.map(|row| Notice::note(format!("{}: skipped a row of totals", row.line)));
        let doubled = tabs
            .doubled
            .of_rows("read a doubled tab as one, which gives the row the table's width");
        Ok(skipped.notices().chain(total).chain(doubled).chain(self.format.notices()).collect())
    }

    fn no_rows() -> Error {
        Error::Table(
            "the input has no rows of data; if its one row is data, pass --no-header".into(),
        )
    }
}

/// Two tabs are either one separator or an empty cell, but not both in one file.
#[derive(Default)]
struct Tabs {
    doubled: Sightings,
    first_gap: Option<Line>,
}

impl Tabs {
    fn see(&mut self, row: &Record, is_squeezed: bool) -> Result<()> {
        if is_squeezed {
            self.doubled.add(row.line, "");
        } else if self.first_gap.is_none() && row.filled() < row.extent() {
            self.first_gap = Some(row.line);
        }
        let (Some(doubled), Some(gap)) = (&self.doubled.first, self.first_gap) else {
            return Ok(());
        };
        let problem = format!(
            "more cells than the table has, unless two tabs count as one, but on {gap} they mark an \
             empty cell; remove the extra tabs"
        );
        Err(Error::on(doubled.line, problem))
    }
}

/// The rows among the data that are not data.
#[derive(Default)]
struct Skipped {
    comments: Sightings,
    headers: Sightings,
    /// Whoever lays the answers beside the queries needs to know of these.
    blanks: Sightings,
    /// Rows of bare separators since the last row of data. At the end they are harmless.
    last_blanks: Sightings,
}

impl Skipped {
    fn takes(&mut self, grid: &Grid, row: &Record) -> bool {
        let is_lone = || grid.shape.is_ragged && row.extent() == 1 && grid.width() > 1;
        if row.is_comment() && (!grid.shape.fits(row) || is_lone()) {
            self.comments.add(row.line, "");
        } else if grid.start.rows.iter().any(|header| header.cells().eq(row.cells())) {
            self.headers.add(row.line, "");
        } else if row.extent() > 0 {
            self.blanks.take_from(&mut self.last_blanks);
            return false;
        } else if row.len() > 1 {
            self.last_blanks.add(row.line, "");
        }
        true
    }

    fn notices(&self) -> impl Iterator<Item = Notice> {
        [
            self.comments.of_rows("skipped a comment"),
            self.headers.of_rows("skipped a repeated header"),
            self.blanks.of_rows("skipped a row with no values"),
        ]
        .into_iter()
        .flatten()
    }
}

/// Only the last row is skipped for this, and only if no other starts with such a word.
fn is_total(row: &Record) -> bool {
    let first = row.cells().find(|text| !text.is_empty()).unwrap_or("").trim_end_matches(':');
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(first))
}
