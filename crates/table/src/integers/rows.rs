//! The last pass: rows and queries become integers under a codebook.

use std::fmt;

use ppknn_message::{Setting, message};
use zeroize::Zeroizing;

use super::encoder::Output;
use super::field::Purpose;
use super::idle::Idle;
use super::labels::{Blurred, Labels};
use super::shuffle;
use super::slots::{Reader, Slots};
use super::texts::Texts;
use crate::cell::Value;
use crate::columns::{self, Draft, Inferred, Plan};
use crate::error::Line;
use crate::sightings::Sightings;
use crate::{Codebook, Error, Missing, Notice, ReadOptions, Result, Source, Task};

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
    /// Their ids and returned text.
    pub texts: Texts,
    /// What they can be filtered by.
    pub slots: Slots,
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

impl Encoded {
    /// Whether the row at this index has none of the `barred` slots, which rise.
    pub fn passes(&self, row: usize, barred: &[u16]) -> bool {
        barred.is_empty()
            || self
                .slots
                .of(self.numbers[row])
                .iter()
                .all(|slot| barred.binary_search(slot).is_err())
    }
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
        let plan = columns::line_up(self, source, read)?;
        let mut encoded = rows(self, &plan, None, keep_order)?;
        if let Some(reader) = Reader::new(self, (&plan, read), (&encoded.numbers, encoded.dropped))?
        {
            encoded.slots = reader.slots(self)?;
        }
        Ok(encoded)
    }

    /// Encodes one query for each row of data.
    pub fn encode_queries(&self, source: &Source, read: &ReadOptions) -> Result<Queries> {
        let plan = columns::line_up(self, source, read)?;
        let (mut output, reader) =
            (Output::new(self, &plan, Purpose::Query)?, Labels::new(self, &plan));
        let (mut labels, mut targets) =
            (Vec::with_capacity(plan.rows), Vec::with_capacity(plan.rows));
        let mut strangers = Sightings::default();
        let skipped = plan.grid.scan(|block| {
            output.push(&block.rows().collect::<Vec<_>>())?;
            for cell in block.rows().map(|row| reader.cell(row)) {
                let known = match self.task() {
                    Task::Classification => (reader.read(cell)).map(|class| {
                        (class.map(|class| self.classes()[class.code as usize].clone()), None)
                    }),
                    Task::Regression => reader
                        .amount(cell)
                        .map(|value| (value.map(|_| cell.value.to_string()), value)),
                };
                let (label, target) = known.unwrap_or_else(|_| {
                    strangers.add(cell.line, cell.value);
                    (Some(cell.value.to_string()), None)
                });
                labels.push(label);
                targets.push(target);
            }
            Ok(())
        })?;
        let (values, mut notices) = output.finish(&plan, skipped);
        let fate = match self.task() {
            Task::Classification => "is no class of the dataset, so no answer can match it",
            Task::Regression => "is no finite number, so no answer is compared with it",
        };
        notices.extend(strangers.of_cells(reader.title, fate).map(Notice::warning));
        Ok(Queries { values, labels, targets, notices })
    }
}

/// Encodes the table that the codebook was made from.
pub(super) fn table(codebook: &Codebook, table: &Inferred, keep_order: bool) -> Result<Encoded> {
    let encoded = rows(codebook, &table.plan, Some(table), keep_order)?;
    if encoded.classes.len() == table.plan.rows { Ok(encoded) } else { Err(Error::changed()) }
}

/// Without the `table` that the codebook was made from, they are rows to append.
fn rows(
    codebook: &Codebook,
    plan: &Plan,
    table: Option<&Inferred>,
    keep_order: bool,
) -> Result<Encoded> {
    let labels = Labels::new(codebook, plan);
    if !labels.are_present() {
        return Err(Error::table(format!(
            "the rows lack the label, column {}; add it",
            labels.title
        )));
    }
    let (purpose, dropped, mut idle): (_, &[Line], _) = match table {
        Some(table) => (Purpose::Table, &table.dropped, Vec::new()),
        None => (Purpose::Append, &[], Idle::all(codebook, plan)),
    };
    let mut blurred = Blurred::new(
        labels,
        match table.map(|table| &table.drafts[codebook.label()]) {
            Some(&Draft::Target(_, bulk)) => bulk,
            _ => None,
        },
    );
    let mut output = Output::new(codebook, plan, purpose)?;
    let mut classes = Zeroizing::new(Vec::with_capacity(plan.rows));
    let mut numbers = Zeroizing::new(Vec::with_capacity(plan.rows));
    let [mut unlabelled, mut marked, mut incomplete] = <[Sightings; 3]>::default();
    let mut number = 0;
    let skipped = plan.grid.scan(|block| {
        let mut kept = Vec::with_capacity(block.len());
        let outcome = block.rows().try_for_each(|row| {
            number += 1;
            let cell = labels.cell(row);
            match labels.read(cell).transpose() {
                None if cell.value == Value::Text("") => unlabelled.add(cell.line, ""),
                None => marked.add(cell.line, cell.value),
                _ if dropped.binary_search(&cell.line).is_ok() || output.drops(row) => {
                    incomplete.add(cell.line, "");
                }
                Some(label) => {
                    let label = label?;
                    blurred.see(label, cell);
                    classes.push(label.code);
                    numbers.push(number);
                    kept.push(row);
                }
            }
            Ok(())
        });
        idle.iter_mut().for_each(|column| column.see(&kept));
        // The rows above a bad label may hold an earlier fault.
        output.push(&kept).and(outcome)
    })?;
    if classes.is_empty() {
        return Err(Error::table("no row is left: each lacks its label or a value"));
    }
    let (mut values, mut notices) = output.finish(plan, skipped);
    notices.extend(unlabelled.of_rows("dropped a row with no label"));
    let may_be_class =
        table.is_some() && codebook.gaps.are_usual() && codebook.task() == Task::Classification;
    notices.extend(marked.of_cells(labels.title, "means no label, so its row was dropped").map(
        |cause| {
            Notice::warning(
                cause.mend_if(
                    may_be_class,
                    message![Setting::MissingValues, " sets the words that do"],
                ),
            )
        },
    ));
    if codebook.stored.missing == Missing::Drop {
        notices.extend(incomplete.of_rows("dropped a row with a missing value"));
    }
    notices.extend(idle.iter().filter_map(Idle::notice).chain(blurred.notice(classes.len())));
    let texts = Texts::read(codebook, plan, &numbers, table.is_none())?;
    if !keep_order {
        shuffle::rows(&mut values, &mut classes, &mut numbers);
    }
    Ok(Encoded {
        dropped: number as usize - classes.len(),
        values,
        classes,
        numbers,
        texts,
        slots: Slots::default(),
        notices,
    })
}
