//! The table inside a file: its columns, and its rows of data in blocks.

use std::ops::ControlFlow;

use ppknn_message::{Setting, Title, message};

use super::header::Expectation;
use super::relay::{HandOver, relay};
use super::rows::TextRows;
use super::shape::Shape;
use super::start::Start;
use crate::cell::{self, Block, Series, Value};
use crate::error::Line;
use crate::formats::{self, Columnar, Declared, Format, Hint, Opened, sample};
use crate::{Error, IndexBase, Notice, ReadOptions, Result, Source, limits};

const SAMPLE_ROWS: usize = 1000;
/// A block of text ends at either.
const BLOCK_ROWS: usize = 4096;
const BLOCK_BYTES: usize = 1 << 18;

pub(crate) struct Grid {
    opened: Opened,
    shape: Shape,
    start: Start,
    /// Whether the header and the rows of data had to be told from other rows.
    is_free_form: bool,
    /// The columns whose durations are read as bare counts.
    counted: Vec<usize>,
    /// The first rows of data.
    pub(crate) head: Block,
}

impl Grid {
    pub(crate) fn open(
        source: &Source,
        options: &ReadOptions,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let opened = formats::open(source, options, notices)?;
        let format = match &opened {
            Opened::Text(format) => format,
            Opened::Typed(columns) => {
                let (start, width) =
                    (Start::of_schema(columns.schema()), columns.schema().names.len());
                let shape = Shape { width, padded_width: width, is_ragged: false, delimiter: None };
                let head = first_block(&**columns)?;
                return Ok(Self {
                    opened,
                    shape,
                    start,
                    is_free_form: false,
                    counted: Vec::new(),
                    head,
                });
            }
        };
        let (mut head, outcome) = sample(&**format, SAMPLE_ROWS);
        outcome?;
        if head.is_empty() && format.schema().is_none() {
            return Err(Error::table("the input is empty"));
        }
        let shape = Shape::of(&**format, &head);
        for row in &mut head {
            if let Some(squeezed) = shape.squeezed(row) {
                *row = squeezed;
            }
        }
        let is_free_form = format.schema().is_none() && !matches!(source, Source::Row(_));
        let start = match format.schema() {
            _ if shape.width == 0 => return Err(no_rows(is_free_form)),
            Some(schema) => Start::of_schema(schema),
            None if is_free_form => {
                Start::take(&mut head, shape, options.header, expectation, notices)?
            }
            None => Start::default(),
        };
        if head.is_empty() && format.schema().is_none() {
            return Err(no_rows(is_free_form));
        }
        let mut block = Block::default();
        head.iter().for_each(|record| block.push(record, shape.width));
        Ok(Self { opened, shape, start, is_free_form, counted: Vec::new(), head: block })
    }

    /// The header's cells, if there is one.
    pub(crate) fn names(&self) -> Option<&[String]> {
        self.start.names.as_deref()
    }

    /// Whether the names only count the columns.
    pub(crate) fn is_numbered(&self) -> bool {
        self.start.is_numbered
    }

    /// Whether it is a guess which row is the header, if any.
    pub(crate) fn is_free_form(&self) -> bool {
        self.is_free_form
    }

    /// The number of columns, without empty ones at the end.
    pub(crate) fn width(&self) -> usize {
        self.shape.width
    }

    /// The number of columns with those: a trailing separator, or a last value that is missing.
    pub(crate) fn padded_width(&self) -> usize {
        self.shape.padded_width
    }

    pub(crate) fn delimiter(&self) -> Option<u8> {
        self.shape.delimiter
    }

    /// Where a sparse file's indexes start, if the user or the file says so.
    pub(crate) fn index_base(&self) -> Option<IndexBase> {
        let Opened::Text(format) = &self.opened else { return None };
        format.schema()?.index_base
    }

    /// What the file itself says of the column.
    pub(crate) fn declared(&self, column: usize) -> &Declared {
        self.start.declared.get(column).unwrap_or(&Declared::Nothing)
    }

    /// Whether the first rows show that the column's type is a list of numbers.
    pub(crate) fn has_vector_type(&self, column: usize) -> bool {
        self.head.rows().any(|row| matches!(row.get(column), Value::Vector([_, ..])))
    }

    /// Settles a doubt about a column, for later passes.
    pub(crate) fn take_hint(&mut self, column: usize, hint: Hint) {
        match &mut self.opened {
            Opened::Text(format) => format.take_hint(column, hint),
            Opened::Typed(_) => self.counted.extend((hint == Hint::Counts).then_some(column)),
        }
    }

    /// Shows all rows of data, and returns notices of the rows that are none.
    pub(crate) fn scan(
        &self,
        visit: impl FnMut(&Block) -> Result<()> + Send,
    ) -> Result<Vec<Notice>> {
        self.scan_columns(&|_| true, visit)
    }

    /// The same, but the cells of the columns that `is_wanted` rejects may be left empty.
    pub(crate) fn scan_columns(
        &self,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        mut visit: impl FnMut(&Block) -> Result<()> + Send,
    ) -> Result<Vec<Notice>> {
        let mut rows = 0;
        let notices = relay(
            |hand_over| match &self.opened {
                Opened::Text(format) => self.read_text(&**format, hand_over),
                Opened::Typed(columns) => {
                    self.read_typed(&**columns, is_wanted, hand_over).map(|()| Vec::new())
                }
            },
            |block| {
                if rows + block.len() > limits::ROWS {
                    let line = block.row(limits::ROWS - rows).line();
                    return Err(Error::on(line, "past the limit of 67108864 rows"));
                }
                rows += block.len();
                visit(block)
            },
        )?;
        if rows == 0 { Err(no_rows(self.is_free_form)) } else { Ok(notices) }
    }

    fn read_text(&self, format: &dyn Format, hand_over: HandOver<'_>) -> Result<Vec<Notice>> {
        let first = self.is_free_form.then(|| self.head.row(0).line());
        let mut block = Block::default();
        let outcome = TextRows { format, shape: self.shape, header: &self.start.rows, first }.scan(
            |record| {
                block.push(record, self.shape.width);
                if block.len() < BLOCK_ROWS && block.bytes() < BLOCK_BYTES {
                    return Ok(());
                }

                hand_over(&mut block)
            },
        );
        // The rows above a broken one may hold an earlier fault.
        if block.len() > 0 { hand_over(&mut block).and(outcome) } else { outcome }
    }

    fn read_typed(
        &self,
        columns: &dyn Columnar,
        is_wanted: &(dyn Fn(usize) -> bool + Sync),
        hand_over: HandOver<'_>,
    ) -> Result<()> {
        let mut before = 0;
        columns.scan(is_wanted, &mut |rows, mut series| {
            for &column in &self.counted {
                if let Series::Durations(_, per_day) = &mut series[column] {
                    *per_day = 1.0;
                }
            }
            let mut block = typed_block(series, rows, before)?;
            before += rows;
            hand_over(&mut block).map(ControlFlow::Continue)
        })
    }
}

fn first_block(columns: &dyn Columnar) -> Result<Block> {
    let mut head = None;
    columns.scan(&|_| true, &mut |rows, series| {
        head = Some(typed_block(series, rows, 0)?);
        Ok(ControlFlow::Break(()))
    })?;
    head.filter(|_| !columns.schema().names.is_empty()).ok_or_else(|| no_rows(false))
}

fn typed_block(columns: Vec<Series>, rows: usize, before: usize) -> Result<Block> {
    let is_long = |value| {
        let Value::Text(text) = value else { return false };
        text.len() > limits::ROW_BYTES
            || (text.len() > limits::CELL_BYTES && !cell::is_vector(text))
    };
    for (at, series) in
        columns.iter().enumerate().filter(|(_, series)| matches!(series, Series::Words(..)))
    {
        if let Some(row) = (0..rows).find(|&row| is_long(series.get(row))) {
            let line = Line::Row((before + row + 1) as u64);
            return Err(Error::at(
                line,
                &Title::Index(at),
                "past the limit of 128 KiB a cell; shorten it",
            ));
        }
    }
    Ok(Block::typed(columns, rows, before))
}

fn no_rows(is_free_form: bool) -> Error {
    let mend = message!["if its one row is data, pass ", Setting::Header.off()];
    Error::table(message!["the input has no rows of data"].mend_if(is_free_form, mend))
}
