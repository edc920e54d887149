//! The rows of data in a file of text, without the titles, comments and totals among them.

use std::ops::ControlFlow;

use super::shape::Shape;
use crate::cell::Record;
use crate::error::Line;
use crate::formats::Format;
use crate::sightings::Sightings;
use crate::{Error, Notice, Result};

pub(super) struct TextRows<'a> {
    pub(super) format: &'a dyn Format,
    pub(super) shape: Shape,
    /// The header's rows, which may come again among the data.
    pub(super) header: &'a [Record],
    /// Where the data starts, if other rows may stand above it and among it.
    pub(super) first: Option<Line>,
}

impl TextRows<'_> {
    /// Shows each row of data, and returns notices of the rows that are none.
    pub(super) fn scan(&self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<Vec<Notice>> {
        let (mut skipped, mut tabs) = (Skipped::default(), Tabs::default());
        let (mut rows, mut totals, mut held) = (0, 0, None::<Record>);
        self.format.scan(&mut |record| {
            let squeezed = self.shape.squeezed(record);
            let record = squeezed.as_ref().unwrap_or(record);
            if self.first.is_some_and(|first| record.line < first || skipped.takes(self, record)) {
                return Ok(ControlFlow::Continue(()));
            }
            self.shape.check(record)?;
            if self.shape.delimiter == Some(b'\t') {
                tabs.see(record, squeezed.is_some())?;
            }
            rows += 1;
            held.take().map_or(Ok(()), |held| visit(&held))?;
            let may_be_total = self.first.is_some() && is_total(record);
            totals += usize::from(may_be_total);
            if may_be_total && totals == 1 && rows > 2 {
                held = Some(record.clone());
            } else {
                visit(record)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let total = held.map(|row| Notice::note(format!("{}: skipped a row of totals", row.line)));
        let doubled = tabs
            .doubled
            .of_rows("read a doubled tab as one, which gives the row the table's width");
        Ok(skipped.notices().chain(total).chain(doubled).chain(self.format.notices()).collect())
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
            "more cells than the table has, unless two tabs count as one, but on {gap} they mark \
             an \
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
    fn takes(&mut self, grid: &TextRows<'_>, row: &Record) -> bool {
        let is_lone = || grid.shape.is_ragged && row.extent() == 1 && grid.shape.width > 1;
        if row.is_comment() && (!grid.shape.fits(row) || is_lone()) {
            self.comments.add(row.line, "");
        } else if grid.header.iter().any(|header| header.cells().eq(row.cells())) {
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
