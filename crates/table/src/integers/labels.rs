//! Encodes the label of each row: its class, or its value in 25 bits.

use ppknn_message::{NoticeKind, Title, message};

use super::field::beyond_codebook;
use crate::cell::{Cell, Notation, Quantity, Row, Value, show_number};
use crate::codebook::Found;
use crate::columns::{Plan, rounded};
use crate::sightings::Sightings;
use crate::{Codebook, Notice, Result};

/// A mean may move by this share, and this share of the values may move further.
pub(super) const TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Labels<'a> {
    codebook: &'a Codebook,
    pub(super) title: &'a Title,
    place: Option<usize>,
    notation: Notation,
}

/// A row's class, or its value.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub(super) code: u32,
    /// Before any rounding. For a class, its code.
    pub(super) exact: f64,
}

impl<'a> Labels<'a> {
    pub(super) fn new(codebook: &'a Codebook, plan: &'a Plan) -> Self {
        let at = codebook.label();
        Self { codebook, title: &plan.titles[at], place: plan.places[at], notation: plan.notation }
    }

    pub(super) fn are_present(&self) -> bool {
        self.place.is_some()
    }

    pub(super) fn cell<'r>(&self, row: Row<'r>) -> Cell<'r>
    where
        'a: 'r,
    {
        let value = self.place.map_or(Value::Text(""), |place| row.get(place));
        Cell { line: row.line(), column: self.title, value }
    }

    /// A regression's value, be it out of the codebook's reach. `None` if it is missing.
    pub(super) fn amount(&self, cell: Cell<'_>) -> Result<Option<f64>> {
        self.notation.read(Quantity::Number, cell, &self.codebook.gaps)
    }

    /// `None` if it is missing.
    pub(super) fn read(&self, cell: Cell<'_>) -> Result<Option<Label>> {
        let Some(axis) = &self.codebook.stored.target else {
            return match self.codebook.stored.classes.find(&cell.value.text(), &self.codebook.gaps)
            {
                Found::Code(code) => Ok(Some(Label { code, exact: code.into() })),
                Found::Gap => Ok(None),
                Found::Unknown => Err(cell.error(beyond_codebook("is a new class"))),
            };
        };
        let Some(exact) = self.amount(cell)? else { return Ok(None) };
        let step = axis.position(exact).round();
        if !(0.0..=axis.top()).contains(&step) {
            return Err(cell
                .error(beyond_codebook(&format!("is outside {}", axis.show_range(axis.reach())))));
        }
        Ok(Some(Label { code: step as u32, exact }))
    }
}

/// The values of a regression that its step is too coarse for.
pub(super) struct Blurred<'a> {
    labels: Labels<'a>,
    /// The range of the bulk of the values, if it is known.
    bulk: Option<(f64, f64)>,
    moved: Sightings,
}

impl<'a> Blurred<'a> {
    pub(super) fn new(labels: Labels<'a>, bulk: Option<(f64, f64)>) -> Self {
        Self { labels, bulk, moved: Sightings::default() }
    }

    pub(super) fn see(&mut self, label: Label, cell: Cell<'_>) {
        let Some(axis) = &self.labels.codebook.stored.target else { return };
        let error = (axis.position(label.exact) - f64::from(label.code)).abs() / axis.density;
        let value = label.exact;
        let spread =
            self.bulk.map_or(f64::INFINITY, |(low, high)| high.max(value) - low.min(value));
        let size = if value == 0.0 { spread } else { value.abs().min(spread) };
        if error > TOLERANCE * size {
            self.moved.add(cell.line, cell.value);
        }
    }

    /// A warning, unless nearly all of so many values are kept well.
    pub(super) fn notice(&self, rows: usize) -> Option<Notice> {
        let axis = self.labels.codebook.stored.target.as_ref()?;
        let first = self
            .moved
            .first
            .as_ref()
            .filter(|_| self.moved.count as f64 > TOLERANCE * rows as f64)?;
        let cause = format!(
            "rounding moves {} of the {rows} values to predict by over 1% of their size or spread, \
             and their means with them, such as {} ({}, column {}): in 25 bits, the range of {} \
             has steps of about {}",
            self.moved.count,
            first.quoted,
            first.line,
            self.labels.title,
            axis.show_range((axis.low, axis.high)),
            show_number(rounded(axis.density.recip(), 2)),
        );
        let problem =
            message![cause].mend("fix or remove any outlier").mend("predict the values' logarithm");
        Some(Notice::warning(problem).about(NoticeKind::Rounding))
    }
}
