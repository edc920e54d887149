//! The table inside a file: its columns, and its rows without the titles, comments and totals.

use std::ops::ControlFlow;

use super::header::{self, Expectation};
use crate::cell::Record;
use crate::error::{Line, counted};
use crate::formats::{self, Declared, Format, commonest, sample};
use crate::notice::Sightings;
use crate::{Error, Notice, ReadOptions, Result, Source, cell, limits};

const SAMPLE_ROWS: usize = 1000;

pub(crate) struct Grid {
    format: Box<dyn Format>,
    /// The header's cells, if there is one.
    pub(crate) names: Option<Vec<String>>,
    /// The number of columns, without empty ones at the end.
    pub(crate) width: usize,
    /// The number of columns with those: a trailing separator, or a last value that is missing.
    pub(crate) padded_width: usize,
    /// The first rows of data.
    pub(crate) head: Vec<Record>,
    header: Option<Record>,
}

impl Grid {
    pub(crate) fn open(
        source: &Source,
        options: &ReadOptions,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let format = formats::open(source, options, notices)?;
        let (head, outcome) = sample(&*format, SAMPLE_ROWS);
        outcome?;
        let mut grid = Self { format, names: None, width: 0, padded_width: 0, head, header: None };
        if let Some(schema) = grid.format.schema() {
            (grid.width, grid.padded_width) = (schema.names.len(), schema.names.len());
            grid.names = Some(schema.names.clone());
        } else if grid.head.is_empty() {
            return Err(Error::Table("the input is empty".into()));
        } else {
            grid.measure();
            if !matches!(source, Source::Row(_)) {
                grid.find_start(options.header, expectation, notices)?;
            }
        }
        if grid.head.is_empty() && grid.format.schema().is_none() || grid.width == 0 {
            return Err(Self::no_rows());
        }
        Ok(grid)
    }

    pub(crate) fn delimiter(&self) -> Option<u8> {
        self.format.delimiter()
    }

    /// What the file itself says of the column.
    pub(crate) fn declared(&self, column: usize) -> &Declared {
        let declared = self.format.schema().and_then(|schema| schema.declared.get(column));
        declared.unwrap_or(&Declared::Nothing)
    }

    /// Shows each row of data, and returns notices of the rows that are none.
    pub(crate) fn scan(&self, mut visit: impl FnMut(&Record) -> Result<()>) -> Result<Vec<Notice>> {
        let is_free_form = self.format.schema().is_none() && self.head[0].line != Line::Query;
        let mut skipped = Skipped::default();
        let (mut rows, mut totals, mut held) = (0, 0, None::<Record>);
        self.format.scan(&mut |record| {
            if is_free_form && (record.line < self.head[0].line || skipped.takes(self, record)) {
                return Ok(ControlFlow::Continue(()));
            }
            self.check_width(record)?;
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
        Ok(skipped.notices().chain(total).collect())
    }

    fn no_rows() -> Error {
        Error::Table(
            "the input has no rows of data; if its one row is data, pass --no-header".into(),
        )
    }

    fn measure(&mut self) {
        let has_plain_rows = !self.head.iter().all(Record::is_comment);
        let rows: Vec<_> =
            self.head.iter().filter(|row| !(has_plain_rows && row.is_comment())).collect();
        let titles = rows.iter().take_while(|row| row.len() == 1).count().min(rows.len() - 1);
        let usual = commonest(rows[titles..].iter().map(|row| row.len())).unwrap_or(0);
        let is_ragged = self.format.is_ragged();
        let regular = rows.iter().filter(|row| is_ragged || row.len() == usual);
        self.width = regular.map(|row| row.extent()).max().unwrap_or(0);
        self.padded_width = if is_ragged { self.width } else { usual };
    }

    /// Takes the header, and whatever stands above the data, out of `head`.
    fn find_start(
        &mut self,
        has_header: Option<bool>,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<()> {
        let fitting: Vec<_> = self.head.iter().filter(|row| self.fits(row)).collect();
        let header = match has_header {
            Some(false) => None,
            _ => header::find(&fitting, self.width, has_header.is_some(), expectation)?,
        };
        self.header = header.map(|index| fitting[index].clone());
        let above = match &self.header {
            Some(header) => self.head.partition_point(|row| row.line < header.line),
            None => self.head.iter().take_while(|row| self.is_title(row, expectation)).count(),
        };
        let mut titles = Sightings::default();
        self.head.drain(..above).for_each(|row| titles.add(row.line, ""));
        notices.extend(titles.of_rows("skipped a title or comment above the table"));
        if let Some(header) = &self.header {
            let mut names: Vec<String> = (0..self.width).map(|at| header.get(at).into()).collect();
            // NumPy writes its header as a comment.
            if let Some(name) = names[0].strip_prefix("# ") {
                names[0] = name.trim().into();
            }
            self.names = Some(names);
            let is_underlined = self.head.get(1).is_some_and(is_rule);
            self.head.drain(..1 + usize::from(is_underlined));
        }
        Ok(())
    }

    /// With no header to mark the start, only what cannot be data is passed over.
    fn is_title(&self, row: &Record, expectation: Expectation<'_>) -> bool {
        let is_value = match expectation {
            Expectation::Known(known) => known.is_value(row.get(0)),
            Expectation::New(..) => cell::is_quantity(row.get(0)),
        };
        let is_word = row.extent() == 1 && !is_value;
        if !self.fits(row) {
            return is_word || row.is_comment();
        }
        let heads_numbers = self.head.last().is_some_and(|last| cell::is_quantity(last.get(0)));
        (is_word && self.width > 2) || (row.get(0).starts_with("# ") && heads_numbers)
    }

    fn fits(&self, row: &Record) -> bool {
        row.len() == self.width
            || (row.extent() <= self.width && (row.len() > self.width || self.format.is_ragged()))
    }

    fn check_width(&self, row: &Record) -> Result<()> {
        if self.fits(row) {
            return Ok(());
        }
        let (cells, mend) = match self.delimiter() {
            None if row.len() > self.width => (row.extent(), "remove the extra ones"),
            Some(_) if row.len() > self.width => {
                (row.extent(), "quote any cell that holds the delimiter, or pass --delimiter")
            }
            None => (row.len(), "complete the row or remove it"),
            Some(_) => (row.len(), "complete the row or remove it, or pass --delimiter"),
        };
        let problem =
            format!("{} where the table has {}; {mend}", counted(cells, "cell"), self.width);
        Err(Error::on(row.line, problem))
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
    last_blanks: Vec<Line>,
}

impl Skipped {
    fn takes(&mut self, grid: &Grid, row: &Record) -> bool {
        let is_lone = || grid.format.is_ragged() && row.extent() == 1 && grid.width > 1;
        if row.is_comment() && (!grid.fits(row) || is_lone()) {
            self.comments.add(row.line, "");
        } else if grid.header.as_ref().is_some_and(|header| header.cells().eq(row.cells())) {
            self.headers.add(row.line, "");
        } else if row.extent() > 0 {
            self.last_blanks.drain(..).for_each(|line| self.blanks.add(line, ""));
            return false;
        } else if row.len() > 1 {
            self.last_blanks.push(row.line);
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

/// The dashes under a header in Markdown or in a database's output.
fn is_rule(row: &Record) -> bool {
    row.cells().any(|text| text.contains("---"))
        && row.cells().all(|text| text.bytes().all(|byte| b"-+:".contains(&byte)))
}

/// Only the last row is skipped for this, and only if no other starts with such a word.
fn is_total(row: &Record) -> bool {
    let first = row.cells().find(|text| !text.is_empty()).unwrap_or("").trim_end_matches(':');
    ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(first))
}
