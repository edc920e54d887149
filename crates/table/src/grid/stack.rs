//! A header of several rows: names with units or types below them, or groups above them.

use std::collections::HashMap;

use super::header::Expectation;
use super::names::Names;
use super::orange;
use super::units::is_unit;
use crate::cell::{self, Record};
use crate::formats::Declared;
use crate::{Error, Notice, Result};

const MOST_ROWS: usize = 3;
/// Rows that are looked at to tell what a column holds.
const BODY_ROWS: usize = 50;

pub(super) struct Stack {
    pub(super) names: Vec<String>,
    pub(super) declared: Vec<Declared>,
    /// How many rows below the header belong to it.
    pub(super) depth: usize,
}

enum Sort {
    Units,
    Words,
    /// One word above numbers in a full row, which a slip in a query explains as well.
    Word,
}

impl Stack {
    pub(super) fn read(
        above: Option<&Record>,
        header: &Record,
        below: &[Record],
        width: usize,
        expectation: Expectation<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let mut names = cells(header, width);
        // NumPy writes its header as a comment.
        if let Some(name) = names[0].strip_prefix("# ") {
            names[0] = name.trim().into();
        }
        if let Some((declared, depth)) = orange::rows(header, below, width) {
            notices.push(Notice::note(format!(
                "{}: read as Orange's types and roles, not as data",
                below[0].line
            )));
            return Ok(Self { names, declared, depth });
        }
        let declared = orange::marks(&mut names).unwrap_or_default();
        if let Some(groups) = above.filter(|row| row.filled() > 1 && !are_distinct(&names)) {
            names = join(&cells(groups, width), &names);
        }
        let mut depth = 0;
        while let Some((row, body)) = below[depth..].split_first().filter(|_| depth < MOST_ROWS) {
            // Under several rows of names, pandas gives its index's name a row of its own.
            let names_index = (above.is_some() || depth > 0)
                && names.iter().take(row.extent()).all(String::is_empty)
                && !row.cells().any(cell::is_quantity);
            let what = match sort(row, &body[..body.len().min(BODY_ROWS)], width, expectation) {
                _ if is_rule(row) || names_index => None,
                _ if header.cells().eq(row.cells()) => break,
                None => break,
                Some(Sort::Units) if are_distinct(&names) => {
                    Some("skipped a row of units or types under the header")
                }
                Some(sort) => {
                    let joined = join(&names, &cells(row, width));
                    match (prefers(&joined, &names, row, expectation), expectation, sort) {
                        (true, ..) => {
                            names = joined;
                            Some("the columns take their names from this second header row")
                        }
                        (_, Expectation::New(..), _) | (_, _, Sort::Units) => {
                            Some("skipped a second header row")
                        }
                        (_, _, Sort::Word) => break,
                        _ => {
                            let problem = "words stand where the dataset has numbers; if this row holds \
                                           units or a second header, remove it, or else fix it";
                            return Err(Error::on(row.line, problem));
                        }
                    }
                }
            };
            notices.extend(what.map(|what| {
                Notice::note(format!("{}: {what}; if it is data, fix its cells", row.line))
            }));
            depth += 1;
        }
        Ok(Self { names, declared, depth })
    }
}

/// `None` for a row that may be data, be it broken.
fn sort(row: &Record, body: &[Record], width: usize, expectation: Expectation<'_>) -> Option<Sort> {
    let (mut misfits, mut units, mut gaps, mut dashes) = (0, 0, 0, 0);
    for (at, text) in row.cells().enumerate().take(width) {
        let values = body.iter().map(|row| row.get(at)).filter(|text| !expectation.is_gap(text));
        let is_above_quantities = || {
            let quantities = values.clone().filter(|text| cell::is_quantity(text)).count();
            quantities > 0 && quantities * 2 >= values.clone().count()
        };
        if expectation.is_gap(text) {
            gaps += 1;
            dashes += usize::from(
                text.starts_with(['-', '\u{2013}', '\u{2014}'])
                    && !cell::is_quantity(text)
                    && is_above_quantities(),
            );
            continue;
        }
        // `4O` and `12 kg` are broken numbers, but `1/s` is a unit.
        let is_numeral =
            text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(['/', '^']);
        let is_known = matches!(expectation, Expectation::Known(known) if known.is_value(text));
        if cell::is_quantity(text)
            || cell::is_infinite(text)
            || is_numeral
            || is_known
            || cell::plain_truth(text).is_some()
            || values.clone().any(|other| other == text)
        {
            return None;
        }
        if is_above_quantities() {
            misfits += 1;
            units += usize::from(is_unit(text));
        }
    }
    match misfits {
        // A dash stands for no unit.
        0 => (dashes > 0 && gaps == row.len().min(width) && width > 1).then_some(Sort::Units),
        _ if units * 2 > misfits || (units * 2 == misfits && gaps > 0) => Some(Sort::Units),
        1 if gaps == 0 => (body.len() >= 5).then_some(Sort::Word),
        _ => Some(Sort::Words),
    }
}

/// Whether the names that take in the lower row are better than those above it.
fn prefers(
    joined: &[String],
    upper: &[String],
    lower: &Record,
    expectation: Expectation<'_>,
) -> bool {
    match expectation {
        Expectation::Known(known) => {
            let rate = |names: &[String]| {
                let mut row = Record::default();
                names
                    .iter()
                    .try_for_each(|name| row.push(name))
                    .map_or(0, |()| known.rate_header(&row))
            };
            rate(joined) > rate(upper)
        }
        Expectation::New(mentioned, _) => {
            let mentions = |names: &[String]| {
                let names = Names::new(names);
                mentioned.iter().filter(|name| !names.find(name).is_empty()).count()
            };
            let is_complete = are_distinct(&cells(lower, upper.len()));
            mentions(joined) >= mentions(upper) && (is_complete || !are_distinct(upper))
        }
    }
}

/// The lower names. A blank one takes its group's, and one that recurs gets its group's before it.
fn join(groups: &[String], names: &[String]) -> Vec<String> {
    let mut times = HashMap::<_, usize>::new();
    names.iter().for_each(|name| *times.entry(name).or_default() += 1);
    let mut group = "";
    let joined = groups.iter().zip(names).map(|(own, name)| {
        group = if own.is_empty() { group } else { own };
        match name.as_str() {
            "" => own.clone(),
            _ if times[name] > 1 => format!("{group} {name}").trim().into(),
            _ => name.clone(),
        }
    });
    joined.collect()
}

/// Whether each column has a name of its own, but for an index at the start.
fn are_distinct(names: &[String]) -> bool {
    let mut seen = std::collections::HashSet::new();
    names
        .iter()
        .skip_while(|name| name.is_empty())
        .all(|name| !name.is_empty() && seen.insert(name))
}

fn cells(row: &Record, width: usize) -> Vec<String> {
    (0..width).map(|at| row.get(at).into()).collect()
}

/// The dashes under a header in Markdown or in a database's output.
fn is_rule(row: &Record) -> bool {
    row.cells().any(|text| text.contains("---"))
        && row.cells().all(|text| text.bytes().all(|byte| b"-+:".contains(&byte)))
}
