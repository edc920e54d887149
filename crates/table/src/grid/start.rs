//! What stands above the data: titles, and a header of one or several rows.

use std::collections::HashSet;

use ppknn_message::{Setting, message};

use super::header::{self, Expectation};
use super::numbering::{self, Numbering};
use super::shape::Shape;
use super::stack::Stack;
use crate::cell::{self, Record};
use crate::formats::{Declared, Schema};
use crate::sightings::Sightings;
use crate::{Notice, Result};

#[derive(Default)]
pub(super) struct Start {
    pub(super) names: Option<Vec<String>>,
    pub(super) declared: Vec<Declared>,
    /// Whether the names only count the columns.
    pub(super) is_numbered: bool,
    /// The header's rows, which may come again among the data.
    pub(super) rows: Vec<Record>,
}

impl Start {
    pub(super) fn of_schema(schema: &Schema) -> Self {
        Self {
            names: Some(schema.names.clone()).filter(|names| !names.concat().is_empty()),
            declared: schema.declared.clone(),
            ..Self::default()
        }
    }

    /// Takes the header, and whatever stands above the data, out of `head`.
    pub(super) fn take(
        head: &mut Vec<Record>,
        shape: Shape,
        has_header: Option<bool>,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let mut start = Self::default();
        let header = match has_header {
            Some(false) => None,
            _ => start.find(head, shape, has_header.is_some(), expectation, notices)?,
        };
        let is_title = |row: &&Record| is_title(row, head, shape, expectation);
        let above = header.unwrap_or_else(|| head.iter().take_while(is_title).count());
        let mut titles = Sightings::default();
        head[..above].iter().for_each(|row| titles.add(row.line, ""));
        notices.extend(titles.of_rows("skipped a title or comment above the table"));
        if header.is_none() {
            head.drain(..above);
            return Ok(start);
        }
        let groups = head[..above].last().filter(|row| shape.fits(row));
        let Stack { names, declared, depth } = Stack::read(
            groups,
            &head[above],
            &head[above + 1..],
            shape.width,
            expectation,
            notices,
        )?;
        if !declared.is_empty() {
            start.declared = declared;
        }
        start.names = Some(names);
        start.rows = head.drain(..=above + depth).skip(above).collect();
        Ok(start)
    }

    /// The header's index in `head`.
    fn find(
        &mut self,
        head: &mut [Record],
        shape: Shape,
        is_forced: bool,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Option<usize>> {
        if let Some((index, padded)) = above_row_names(head, shape, expectation) {
            let cause = format!(
                "{}: the header is one cell short, so the first column is taken for row names",
                padded.line
            );
            let say =
                if are_row_names(&head[index + 1..]) { Notice::note } else { Notice::warning };
            notices.push(say(message![cause].mend("if another name is missing, add it")));
            (head[index], self.declared) = (padded, vec![Declared::Index]);
            return Ok(Some(index));
        }
        let rows: Vec<_> = head.iter().filter(|row| shape.fits(row)).collect();
        let place = |row: &Record| head.partition_point(|other| other.line < row.line);
        let first = rows.iter().position(|row| !row.is_comment() && row.filled() * 2 > shape.width);
        if let Some((row, body)) = first.and_then(|first| rows[first..].split_first()) {
            let is_named =
                matches!(expectation, Expectation::Known(known) if known.rate_header(row) > 1);
            let taken_for = |what: &str| {
                message![format!("{}: 0, 1, 2 and so on are taken for {what}", row.line)]
            };
            match (numbering::judge(row, body), expectation) {
                (Numbering::Absent, _) => {}
                (numbering, _) if is_forced || is_named || numbering == Numbering::Header => {
                    let note = taken_for("the columns' names")
                        .mend(message![Setting::Header.off(), " makes them data"]);
                    notices.extend((!is_forced).then(|| Notice::note(note)));
                    self.is_numbered = true;
                    self.declared
                        .extend(numbering::starts_with_index(row).then_some(Declared::Index));
                    return Ok(Some(place(row)));
                }
                (Numbering::Possible, Expectation::Known(_)) => {
                    notices.push(Notice::note(
                        taken_for("data").mend(message![Setting::Header, " makes them names"]),
                    ));
                }
                _ => {
                    return Err(header::header_or_data(
                        row,
                        "this row may be the columns' names or data",
                    ));
                }
            }
        }
        Ok(header::find(&rows, shape.width, is_forced, expectation)?
            .map(|index| place(rows[index])))
    }
}

/// R's `write.table` gives the row names no cell in the header. Returns it with one, and its index.
fn above_row_names(
    head: &[Record],
    shape: Shape,
    expectation: Expectation<'_>,
) -> Option<(usize, Record)> {
    let first = head.iter().position(|row| shape.fits(row) && !row.is_comment())?;
    let (short, body) = (head[..first].last()?, &head[first..]);
    let are_names = short.filled() + 1 == shape.width
        && short.extent() + 1 == shape.width
        && !short.is_comment()
        && !short.cells().any(cell::is_quantity);
    // An index may repeat, or hold dates, but a fraction is a measurement.
    let is_index = |row: &Record| {
        row.get(0).parse::<i64>().is_ok()
            || cell::any_number(row.get(0)).is_none() && !cell::is_vector(row.get(0))
    };
    let recurs = |at| body[1..].iter().any(|row| row.get(at) == body[0].get(at));
    let is_data = body[0].cells().any(cell::is_quantity) || (1..shape.width).all(recurs);
    if !(are_names && is_data && body.iter().all(is_index)) {
        return None;
    }
    let mut padded = Record::default();
    padded.start(short.line);
    [""].into_iter().chain(short.cells()).try_for_each(|text| padded.push(text)).ok()?;
    // One word is as likely a title.
    let is_header = match expectation {
        Expectation::Known(known) => {
            known.rate_header(short) > usize::from(shape.width < 3 || !are_row_names(body))
        }
        Expectation::New(..) => shape.width > 2,
    };
    is_header.then_some((first - 1, padded))
}

/// Whether the first cells are words or digits that never repeat, as R's row names are.
fn are_row_names(body: &[Record]) -> bool {
    let mut seen = HashSet::new();
    body.iter()
        .map(|row| row.get(0))
        .all(|text| (cell::is_digits(text) || !cell::is_quantity(text)) && seen.insert(text))
}

/// With no header to mark the start, only what cannot be data is passed over.
fn is_title(row: &Record, head: &[Record], shape: Shape, expectation: Expectation<'_>) -> bool {
    let is_value = match expectation {
        Expectation::Known(known) => known.is_value(row.get(0)),
        Expectation::New(..) => cell::is_quantity(row.get(0)),
    };
    let is_word = row.extent() == 1 && !is_value;
    if !shape.fits(row) {
        return is_word || row.is_comment();
    }
    let heads_numbers = head.last().is_some_and(|last| cell::is_quantity(last.get(0)));
    (is_word && shape.width > 2) || (row.get(0).starts_with("# ") && heads_numbers)
}
