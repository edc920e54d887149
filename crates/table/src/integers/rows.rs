//! The last pass: rows and queries become integers under a codebook.

use std::fmt;

use zeroize::Zeroizing;

use super::encoder::Encoder;
use super::field::{Purpose, beyond_codebook};
use super::shuffle;
use crate::cell::{Cell, Notation, Quantity};
use crate::codebook::Found;
use crate::columns::{self, Plan};
use crate::error::Line;
use crate::notice::Sightings;
use crate::{Codebook, Error, Notice, ReadOptions, Result, Source, Task};

/// A table's rows, ready to be encrypted.
#[derive(Clone)]
#[non_exhaustive]
pub struct Encoded {
    /// The features, row after row.
    pub values: Zeroizing<Vec<u32>>,
    /// Each row's index in [`Codebook::classes`] or, for regression, its value as an integer of
    /// [`crate::VALUE_BITS`] bits, which [`Codebook::value`] reads.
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
    /// For each query to a regression table, the true value that it carries, if any.
    pub targets: Vec<Option<f64>>,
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

impl Codebook {
    /// Encodes rows to append. A class, category or number that the codebook cannot hold is an error.
    pub fn encode_more(
        &self,
        source: &Source,
        read: &ReadOptions,
        keep_order: bool,
    ) -> Result<Encoded> {
        rows(self, columns::line_up(self, source, read)?, Purpose::Append, &[], keep_order)
    }

    /// Encodes one query for each row of data.
    pub fn encode_queries(&self, source: &Source, read: &ReadOptions) -> Result<Queries> {
        let plan = columns::line_up(self, source, read)?;
        let mut encoder = Encoder::new(self, &plan, Purpose::Query, plan.rows)?;
        let (place, column) = (plan.places[self.label()], &plan.titles[self.label()]);
        let (mut labels, mut targets) =
            (Vec::with_capacity(plan.rows), Vec::with_capacity(plan.rows));
        let mut strangers = Sightings::default();
        let skipped = plan.grid.scan(|row| {
            encoder.push(row)?;
            let text = place.map_or("", |at| row.get(at));
            let cell = Cell { line: row.line, column, text, unspelled: None };
            let known = match self.task() {
                Task::Classification => label(self, plan.notation, cell)
                    .map(|class| (class.map(|class| self.classes()[class as usize].clone()), None)),
                Task::Regression => (plan.notation.read(Quantity::Number, cell, &self.gaps))
                    .map(|value| (value.map(|_| cell.text.into()), value)),
            };
            let (label, target) = known.unwrap_or_else(|_| {
                strangers.add(row.line, cell.text);
                (Some(cell.text.into()), None)
            });
            labels.push(label);
            targets.push(target);
            Ok(())
        })?;
        let (values, mut notices) = encoder.finish(skipped);
        let fate = match self.task() {
            Task::Classification => "is no class of the dataset, so no answer can match it",
            Task::Regression => "is no finite number, so no answer is compared with it",
        };
        notices.extend(strangers.of_cells(column, fate).map(Notice::warning));
        Ok(Queries { values, labels, targets, notices })
    }
}

/// Encodes the table that the codebook was made from, without the `dropped` rows.
pub(super) fn table(
    codebook: &Codebook,
    plan: Plan,
    dropped: &[Line],
    keep_order: bool,
) -> Result<Encoded> {
    let expected = plan.rows;
    let encoded = rows(codebook, plan, Purpose::Table, dropped, keep_order)?;
    if encoded.classes.len() == expected { Ok(encoded) } else { Err(Error::changed()) }
}

fn rows(
    codebook: &Codebook,
    plan: Plan,
    purpose: Purpose,
    dropped: &[Line],
    keep_order: bool,
) -> Result<Encoded> {
    let column = &plan.titles[codebook.label()];
    let place = plan.places[codebook.label()]
        .ok_or_else(|| Error::Table(format!("the rows lack the label, column {column}; add it")))?;
    let mut encoder = Encoder::new(codebook, &plan, purpose, plan.rows)?;
    let mut classes = Zeroizing::new(Vec::with_capacity(plan.rows));
    let mut numbers = Zeroizing::new(Vec::with_capacity(plan.rows));
    let [mut unlabelled, mut marked, mut incomplete] = <[Sightings; 3]>::default();
    let mut number = 0;
    let skipped = plan.grid.scan(|row| {
        number += 1;
        let (text, unspelled) = (row.get(place), row.unspelled(place));
        let cell = Cell { line: row.line, column, text, unspelled };
        match label(codebook, plan.notation, cell) {
            Ok(None) if cell.text.is_empty() => unlabelled.add(row.line, ""),
            Ok(None) => marked.add(row.line, cell.text),
            _ if dropped.binary_search(&row.line).is_ok() || encoder.drops(row) => {
                incomplete.add(row.line, "");
            }
            class => {
                classes.extend(class?);
                numbers.push(number);
                encoder.push(row)?;
            }
        }
        Ok(())
    })?;
    if classes.is_empty() {
        return Err(Error::Table("no row is left: each lacks its label or a value".into()));
    }
    let (mut values, mut notices) = encoder.finish(skipped);
    notices.extend(unlabelled.of_rows("dropped a row with no label"));
    let fate = match purpose {
        Purpose::Table if codebook.gaps.are_usual() && codebook.task() == Task::Classification => {
            "means no label, so its row was dropped; --missing-values sets the words that do"
        }
        _ => "means no label, so its row was dropped",
    };
    notices.extend(marked.of_cells(column, fate).map(Notice::warning));
    notices.extend(incomplete.of_rows("dropped a row with a missing value"));
    if !keep_order {
        shuffle::rows(&mut values, &mut classes, &mut numbers);
    }
    Ok(Encoded { dropped: number as usize - classes.len(), values, classes, numbers, notices })
}

/// A row's class or its encoded value; `None` if it has neither.
fn label(codebook: &Codebook, notation: Notation, cell: Cell<'_>) -> Result<Option<u32>> {
    let Some(axis) = &codebook.stored.target else {
        return match codebook.stored.classes.find(cell.text, &codebook.gaps) {
            Found::Code(class) => Ok(Some(class)),
            Found::Gap => Ok(None),
            Found::Unknown => Err(beyond_codebook(cell, "is a new class")),
        };
    };
    let value = notation.read(Quantity::Number, cell, &codebook.gaps)?;
    match value.map(|value| axis.position(value).round()) {
        Some(step) if !(0.0..=axis.top()).contains(&step) => {
            Err(beyond_codebook(cell, &format!("is outside {}", axis.show_range(axis.reach()))))
        }
        step => Ok(step.map(|step| step as u32)),
    }
}
