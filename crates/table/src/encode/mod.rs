//! The last pass: rows and queries become integers under a codebook.

mod field;

use std::fmt;

use zeroize::Zeroizing;

use self::field::{Field, Purpose};
use crate::error::Line;
use crate::notation::{Cell, Notation};
use crate::notice::Sightings;
use crate::read::{self, Grid, Record};
use crate::{
    Codebook, Error, Notice, ReadOptions, Result, Source, cell, limits, matching, shuffle,
};

/// A table's rows, ready to be encrypted.
#[derive(Clone)]
#[non_exhaustive]
pub struct Encoded {
    /// The features, row after row.
    pub values: Zeroizing<Vec<u32>>,
    /// Each row's index in [`Codebook::classes`].
    pub classes: Zeroizing<Vec<u32>>,
    /// Each row's number among the data rows of its file, from 1, counting dropped ones.
    pub numbers: Zeroizing<Vec<u32>>,
    /// How many data rows of the file were dropped.
    pub dropped: usize,
    /// What the owner should be told.
    pub notices: Vec<Notice>,
}

/// Queries in the order of their file, ready to be encrypted.
#[derive(Clone)]
#[non_exhaustive]
pub struct Queries {
    /// The features, query after query.
    pub values: Zeroizing<Vec<u32>>,
    /// For each query, the label that it carries, if any. A known class is spelled as in the table.
    pub labels: Vec<Option<String>>,
    /// What the analyst should be told.
    pub notices: Vec<Notice>,
}

impl fmt::Debug for Encoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoded").field("rows", &self.classes.len()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Queries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queries").field("count", &self.labels.len()).finish_non_exhaustive()
    }
}

/// What the earlier passes found out about a file.
pub(crate) struct Plan {
    pub(crate) grid: Grid,
    /// For each column of the codebook, its index in the file.
    pub(crate) places: Vec<Option<usize>>,
    pub(crate) titles: Vec<String>,
    pub(crate) notation: Notation,
    /// No more rows than this will be kept.
    pub(crate) rows: usize,
    pub(crate) notices: Vec<Notice>,
}

impl Codebook {
    /// Encodes rows to append. A class, category or number that the codebook cannot hold is an error.
    pub fn encode_more(
        &self,
        source: &Source,
        read: &ReadOptions,
        keep_order: bool,
    ) -> Result<Encoded> {
        rows(self, matching::plan(self, source, read)?, Purpose::Append, &[], keep_order)
    }

    /// Encodes one query for each row of data.
    pub fn encode_queries(&self, source: &Source, read: &ReadOptions) -> Result<Queries> {
        let plan = matching::plan(self, source, read)?;
        let mut encoder = Encoder::new(self, &plan, Purpose::Query)?;
        let (label, mut labels) = (plan.places[self.label()], Vec::with_capacity(plan.rows));
        let mut strangers = Sightings::default();
        let skipped = plan.grid.scan(|row| {
            encoder.push(row)?;
            let text = label.map(|place| row.get(place)).filter(|text| !cell::is_missing(text));
            labels.push(text.map(|text| match self.stored.classes.find(text) {
                Some(class) => self.classes()[class as usize].clone(),
                None => {
                    strangers.add(row.line, text);
                    text.into()
                }
            }));
            Ok(())
        })?;
        let (values, mut notices) = encoder.finish(skipped);
        let fate = "is no class of the dataset, so no answer can match it";
        notices.extend(strangers.of_cells(&plan.titles[self.label()], fate).map(Notice::warning));
        Ok(Queries { values, labels, notices })
    }
}

/// Encodes the table that the codebook was made from, without the `dropped` rows.
pub(crate) fn table(
    codebook: &Codebook,
    plan: Plan,
    dropped: &[Line],
    keep_order: bool,
) -> Result<Encoded> {
    let expected = plan.rows;
    let encoded = rows(codebook, plan, Purpose::Table, dropped, keep_order)?;
    if encoded.classes.len() == expected { Ok(encoded) } else { Err(read::changed()) }
}

fn rows(
    codebook: &Codebook,
    plan: Plan,
    purpose: Purpose,
    dropped: &[Line],
    keep_order: bool,
) -> Result<Encoded> {
    let column = &plan.titles[codebook.label()];
    let label = plan.places[codebook.label()]
        .ok_or_else(|| Error::Table(format!("the rows lack the label, column {column}; add it")))?;
    let mut encoder = Encoder::new(codebook, &plan, purpose)?;
    let mut classes = Zeroizing::new(Vec::with_capacity(plan.rows));
    let mut numbers = Zeroizing::new(Vec::with_capacity(plan.rows));
    let (mut unlabelled, mut incomplete) = (Sightings::default(), Sightings::default());
    let skipped = plan.grid.scan(|row| {
        let cell = Cell { line: row.line, column, text: row.get(label) };
        if cell::is_missing(cell.text) {
            unlabelled.add(row.line, "");
        } else if dropped.binary_search(&row.line).is_ok() || encoder.drops(row) {
            incomplete.add(row.line, "");
        } else {
            let class = codebook.stored.classes.find(cell.text);
            classes.push(class.ok_or_else(|| field::beyond_codebook(cell, "is a new class"))?);
            numbers.push((classes.len() + unlabelled.count + incomplete.count) as u32);
            encoder.push(row)?;
        }
        Ok(())
    })?;
    if classes.is_empty() {
        return Err(Error::Table("no row is left: each lacks its label or a value".into()));
    }
    let (mut values, mut notices) = encoder.finish(skipped);
    notices.extend(unlabelled.of_rows("dropped a row with no label"));
    notices.extend(incomplete.of_rows("dropped a row with a missing value"));
    if !keep_order {
        shuffle::rows(&mut values, &mut classes, &mut numbers);
    }
    Ok(Encoded { values, classes, numbers, dropped: unlabelled.count + incomplete.count, notices })
}

struct Encoder<'a> {
    plan: &'a Plan,
    fields: Vec<Field<'a>>,
    drops_gaps: bool,
    values: Zeroizing<Vec<u32>>,
}

impl<'a> Encoder<'a> {
    fn new(codebook: &'a Codebook, plan: &'a Plan, purpose: Purpose) -> Result<Self> {
        let (rows, features) = (plan.rows, codebook.weights().len());
        let too_large = |why: &str| {
            Error::Table(format!(
                "{rows} rows of {features} features are {why}; use fewer rows or columns"
            ))
        };
        if rows.saturating_mul(features) > limits::VALUES {
            return Err(too_large("past the limit of 1073741824 encoded values"));
        }
        // Growing the vector later would leave copies of the table in freed memory.
        let mut values = Zeroizing::new(Vec::new());
        values.try_reserve_exact(rows * features).map_err(|_| too_large("too many for memory"))?;
        let missing = codebook.stored.missing;
        let fields = (codebook.stored.columns.iter().zip(&plan.places).zip(&plan.titles))
            .filter(|((column, _), _)| column.coding.is_feature())
            .map(|((column, place), title)| {
                let place = place.expect("matching finds every feature");
                Field::new(&column.coding, place, title, purpose, missing)
            })
            .collect();
        Ok(Self { plan, fields, drops_gaps: missing == crate::Missing::Drop, values })
    }

    fn drops(&self, row: &Record) -> bool {
        self.drops_gaps && self.fields.iter().any(|field| field.is_missing(row))
    }

    fn push(&mut self, row: &Record) -> Result<()> {
        let notation = self.plan.notation;
        self.fields.iter_mut().try_for_each(|field| field.push(row, notation, &mut self.values))
    }

    fn finish(self, skipped: Vec<Notice>) -> (Zeroizing<Vec<u32>>, Vec<Notice>) {
        let earlier = self.plan.notices.iter().cloned().chain(skipped);
        (self.values, earlier.chain(self.fields.iter().flat_map(Field::notices)).collect())
    }
}
