//! Tells which of the first rows, if any, names the columns.

use std::collections::HashMap;

use ppknn_message::{Message, Setting};

use super::names::Names;
use crate::cell::{Gaps, Record};
use crate::error::quote;
use crate::{Error, Result, cell};

/// No header is looked for below this many rows of the table's width.
const DEPTH: usize = 30;

/// What is known of the columns before the file is read.
#[derive(Clone, Copy)]
pub(crate) enum Expectation<'a> {
    /// A new table, whose options mention these columns, with its words for a missing value.
    New(&'a [&'a str], &'a Gaps),
    /// Rows for a codebook.
    Known(&'a dyn Known),
}

impl Expectation<'_> {
    pub(super) fn is_gap(&self, text: &str) -> bool {
        cell::is_missing_quantity(text) || matches!(self, Self::New(_, gaps) if gaps.lists(text))
    }
}

/// What a codebook can tell of a file's first rows.
pub(crate) trait Known {
    /// 0 for data, and more the better the row matches the columns' names.
    fn rate_header(&self, row: &Record) -> usize;

    /// Whether the text could be a value of some column.
    fn is_value(&self, text: &str) -> bool;
}

/// `rows` are the first rows that have the table's width. Returns the header's index in them.
pub(super) fn find(
    rows: &[&Record],
    width: usize,
    forced: bool,
    expectation: Expectation<'_>,
) -> Result<Option<usize>> {
    let body = Body::new(rows, width, expectation);
    let is_sparse = |row: &Record| row.filled() * 2 <= width;
    // Words alone, right above the dataset's own names.
    let names_groups = |index: usize| match (expectation, rows.get(index + 1)) {
        (Expectation::Known(known), Some(next)) => {
            rows[index].cells().all(|text| text.is_empty() || !known.is_value(text))
                && known.rate_header(next) > 1
        }
        _ => false,
    };
    let mut best: Option<(usize, (bool, usize))> = None;
    for (index, row) in rows.iter().enumerate().take(DEPTH) {
        let rating = match expectation {
            Expectation::Known(known) => known.rate_header(row),
            Expectation::New(mentioned, _) => match body.judge(row, mentioned) {
                // pandas and R leave the first name empty.
                Verdict::Header => {
                    row.filled() + usize::from(row.get(0).is_empty() && !is_sparse(row))
                }
                Verdict::Unclear(reason)
                    if best.is_none() && !forced && !is_sparse(row) && !row.is_comment() =>
                {
                    return Err(header_or_data(row, reason));
                }
                _ => 0,
            },
        };
        // A commented header counts only where no plain one follows.
        let rank = (!row.is_comment(), rating);
        if rating > 0 && best.is_none_or(|(_, best)| rank > best) {
            best = Some((index, rank));
        } else if rating == 0 && !is_sparse(row) && !row.is_comment() && !names_groups(index) {
            break;
        }
    }
    let first_full = || rows.iter().position(|row| !is_sparse(row) && !row.is_comment());
    let found = best.map(|(index, _)| index);
    if forced {
        let full = found.filter(|&index| !is_sparse(rows[index]));
        return Ok(full.or_else(first_full).or(Some(0)).filter(|_| !rows.is_empty()));
    }
    // A lone word above the data is a title.
    let is_title = |&index: &usize| {
        matches!(expectation, Expectation::New(..)) && width > 2 && rows[index].filled() == 1
    };
    Ok(found.filter(|index| !is_title(index)))
}

/// The refusal of a row that may be either.
pub(super) fn header_or_data(row: &Record, reason: impl Into<Message>) -> Error {
    Error::on(row.line, reason.into().mend(Setting::Header).mend(Setting::Header.off()))
}

enum Verdict {
    Header,
    Data,
    Unclear(String),
}

/// What the first rows hold, column by column.
struct Body<'a> {
    columns: Vec<Column<'a>>,
    rows: usize,
}

#[derive(Default)]
struct Column<'a> {
    quantities: usize,
    words: HashMap<&'a str, usize>,
}

impl Column<'_> {
    /// Whether numbers or dates prevail, the row under judgement aside.
    fn is_quantitative(&self) -> bool {
        self.quantities > 0 && self.quantities + 1 >= self.words.values().sum()
    }

    /// Whether all words but one recur, and often enough that a new one is a surprise.
    fn is_closed(&self, repeats: usize) -> bool {
        let total: usize = self.words.values().sum();
        self.words.values().filter(|&&count| count == 1).count() == 1
            && total > repeats * (self.words.len() - 1).max(1)
    }
}

impl<'a> Body<'a> {
    fn new(rows: &[&'a Record], width: usize, expectation: Expectation<'_>) -> Self {
        let mut columns: Vec<_> = (0..width).map(|_| Column::default()).collect();
        // A name may span the rows of a header, and does not recur for that.
        let stacked = rows.iter().position(|row| row.cells().any(cell::is_quantity));
        let stacked = 1..stacked.filter(|&rows| rows <= 3).unwrap_or(0);
        for (index, row) in rows.iter().enumerate() {
            for ((column, text), at) in columns.iter_mut().zip(row.cells()).zip(0..) {
                if stacked.contains(&index) && rows[index - 1].get(at) == text {
                    continue;
                }
                if cell::is_quantity(text) {
                    column.quantities += 1;
                } else if !expectation.is_gap(text) && !cell::is_infinite(text) {
                    *column.words.entry(text).or_default() += 1;
                }
            }
        }
        Self { columns, rows: rows.len() }
    }

    fn judge(&self, row: &Record, mentioned: &[&str]) -> Verdict {
        // Files joined end to end repeat their header, so a word above numbers may recur.
        let (mut misfits, mut lone_misfits) = (Vec::new(), 0);
        let (mut quantities, mut recurring, mut novel) = (Vec::new(), 0, Vec::new());
        for (column, text) in self.columns.iter().zip(row.cells()) {
            match column.words.get(text) {
                None => quantities.extend(cell::is_quantity(text).then_some(text)),
                Some(&count) if column.is_quantitative() => {
                    misfits.push(text);
                    lone_misfits += usize::from(count == 1);
                    recurring += usize::from(count > 1);
                }
                Some(1) => novel.push((column, text)),
                Some(_) => recurring += 1,
            }
        }
        let names = Names::new(&novel.iter().map(|(_, text)| *text).collect::<Vec<_>>());
        let is_mentioned = mentioned.iter().any(|name| !names.find(name).is_empty());
        let against = quantities.len() + recurring;
        let is_repeated_header = !misfits.is_empty() && self.recurs_whole(row);
        if is_mentioned || lone_misfits > against || is_repeated_header {
            return Verdict::Header;
        }
        if lone_misfits > 0 {
            let word = quote(misfits[0]);
            return Verdict::Unclear(format!("{word} is a column's name or a broken number"));
        }
        let unclear = || Verdict::Unclear("this row may be the columns' names or data".into());
        let mut cells = self.columns.iter().zip(row.cells());
        let has_gap = cells.any(|(column, text)| {
            column.is_quantitative() && !text.is_empty() && cell::is_missing(text)
        });
        if against == 0 && !has_gap && !novel.is_empty() {
            let repeats = |column: &Column<'_>| column.words.values().any(|&count| count > 1);
            let is_alone = self.rows == 1;
            return if is_alone || self.columns.iter().any(repeats) {
                Verdict::Header
            } else {
                unclear()
            };
        }
        let is_surprise = recurring == 0 && novel.iter().any(|(column, _)| column.is_closed(10));
        let unexpected = novel.iter().filter(|(column, _)| column.is_closed(2)).count();
        let is_mostly_new = quantities.is_empty()
            && !has_gap
            && (novel.len() > 2 * recurring || unexpected >= recurring.max(1));
        if is_surprise || is_mostly_new {
            return unclear();
        }
        Verdict::Data
    }

    /// Whether each cell of the row is as common as the others, as when the row itself recurs.
    fn recurs_whole(&self, row: &Record) -> bool {
        let mut counts = self.columns.iter().zip(row.cells()).map(|(c, text)| c.words.get(text));
        let first = counts.next().flatten();
        first.is_some() && counts.all(|count| count == first)
    }
}
