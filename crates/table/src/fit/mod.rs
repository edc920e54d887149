//! Infers a codebook from the owner's table.
//!
//! The file is read three times, so that only its encoded form is ever held: to tell what each
//! column is, to measure it, and to encode it.

mod draft;
mod roles;
mod scale;
mod survey;
mod tally;

use self::draft::Draft;
use self::roles::{Role, Roles};
use self::survey::{Kind, Survey};
use self::tally::Tally;
use crate::codebook::{Stored, Vocabulary};
use crate::encode::{self, Plan};
use crate::error::Line;
use crate::notation::{Cell, Notation};
use crate::read::{Expectation, Grid};
use crate::{
    Codebook, EncodeOptions, Encoded, Error, Missing, Notice, ReadOptions, Result, Source, cell,
    limits,
};

/// Reads a table, infers its codebook, and encodes its rows.
pub fn encode_table(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<(Codebook, Encoded)> {
    if !(1..=24).contains(&options.bits) {
        return Err(Error::Usage(format!("--bits must be 1 to 24, not {}", options.bits)));
    }
    let mut notices = Vec::new();
    let mentioned: Vec<_> = roles::requests(options).into_iter().map(|request| request.1).collect();
    let grid = Grid::open(source, read, Expectation::Mentioned(&mentioned), &mut notices)?;
    let roles = Roles::assign(&grid, options)?;
    let (kinds, notation) = classify(&grid, &roles, read, options, &mut notices)?;
    let Measured { drafts, rows, dropped } = measure(&grid, &roles, kinds, notation, options)?;
    notices
        .extend(drafts.iter().zip(&roles.titles).filter_map(|(draft, title)| draft.notice(title)));

    let Draft::Label(classes) = &drafts[roles.label] else { unreachable!("roles keep their kind") };
    notices.extend(doubt_label(classes, &roles.titles[roles.label], rows));
    check_features(&drafts, &roles)?;
    let columns = scale::columns(&roles.names, &drafts, options, &mut notices)?;
    let codebook =
        Codebook::new(Stored { columns, classes: classes.clone(), missing: options.missing })?;
    let places = (0..grid.width).map(Some).collect();
    let plan = Plan { grid, places, titles: roles.titles, notation, rows, notices };
    let encoded = encode::table(&codebook, plan, &dropped, options.keep_order)?;
    Ok((codebook, encoded))
}

fn classify(
    grid: &Grid,
    roles: &Roles,
    read: &ReadOptions,
    options: &EncodeOptions,
    notices: &mut Vec<Notice>,
) -> Result<(Vec<Kind>, Notation)> {
    let mut surveys: Vec<_> = roles.roles.iter().map(|_| Survey::default()).collect();
    let (mut labelled, mut unlabelled) = (0, 0);
    grid.scan(|row| {
        if cell::is_missing(row.get(roles.label)) {
            unlabelled += 1;
            return Ok(());
        }
        labelled += 1;
        for ((survey, role), text) in surveys.iter_mut().zip(&roles.roles).zip(row.cells()) {
            if matches!(role, Role::Guess | Role::Range(..)) {
                survey.add(row.line, text);
            }
        }
        Ok(())
    })?;
    if labelled == 0 || (options.label.is_none() && unlabelled > labelled) {
        return Err(Error::Table(format!(
            "column {} is taken for the label, but {unlabelled} of {} rows have no value there; \
             name the column of classes with --label",
            roles.titles[roles.label],
            labelled + unlabelled
        )));
    }
    let (mut kinds, mut clues) = (Vec::new(), Vec::new());
    for ((survey, role), title) in surveys.iter().zip(&roles.roles).zip(&roles.titles) {
        let kind = survey.kind(role, title, notices)?;
        if let Kind::Quantity(..) = kind {
            clues.push((title.as_str(), &survey.clues));
        }
        kinds.push(kind);
    }
    Ok((kinds, Notation::settle(&clues, read, grid.delimiter(), notices)?))
}

struct Measured {
    drafts: Vec<Draft>,
    rows: usize,
    /// The rows that `--missing drop` took out, in order.
    dropped: Vec<Line>,
}

fn measure(
    grid: &Grid,
    roles: &Roles,
    kinds: Vec<Kind>,
    notation: Notation,
    options: &EncodeOptions,
) -> Result<Measured> {
    let mut tallies: Vec<_> = kinds.into_iter().map(Tally::new).collect();
    let (mut rows, mut dropped) = (0, Vec::new());
    grid.scan(|row| {
        if cell::is_missing(row.get(roles.label)) {
            return Ok(());
        }
        let has_gap = || tallies.iter().zip(0..).any(|(tally, at)| tally.is_missing(row.get(at)));
        if options.missing == Missing::Drop && has_gap() {
            dropped.push(row.line);
            return Ok(());
        }
        rows += 1;
        for ((tally, column), text) in tallies.iter_mut().zip(&roles.titles).zip(row.cells()) {
            tally.add(notation, Cell { line: row.line, column, text })?;
        }
        Ok(())
    })?;
    if rows == 0 {
        return Err(Error::Table(
            "every row has a missing value; pass --missing fill, or --ignore the sparse columns"
                .into(),
        ));
    }
    let drafts = (tallies.into_iter().zip(&roles.titles))
        .map(|(tally, title)| Draft::new(tally, title, rows, notation.decimal));
    Ok(Measured { drafts: drafts.collect::<Result<_>>()?, rows, dropped })
}

fn doubt_label(classes: &Vocabulary, title: &str, rows: usize) -> Option<Notice> {
    let found = match classes.len() {
        1 => "only one class".into(),
        count if count > 10 && count * 3 > rows => format!("{count} classes in {rows} rows"),
        _ => return None,
    };
    Some(Notice::warning(format!(
        "the label, column {title}, has {found}; if another column holds the classes, pass --label"
    )))
}

fn check_features(drafts: &[Draft], roles: &Roles) -> Result<()> {
    let counts: Vec<_> = drafts.iter().map(Draft::features).collect();
    match counts.iter().sum() {
        0 => Err(Error::Table(
            "no column is left to compare rows by: all but the label are ignored, empty, \
             constant or free text; --categorical keeps a column of text, and --range a \
             constant number"
                .into(),
        )),
        1..=limits::COLUMNS => Ok(()),
        features => Err(Error::Table(format!(
            "the table encodes to {features} features, past the limit of 16384; pass --ignore {}, \
             which has the most",
            roles.titles[crate::knn::first_greatest(&counts)]
        ))),
    }
}
