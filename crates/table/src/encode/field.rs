//! Encodes the cells of one column, and remembers those that it had to bend.

use crate::codebook::{Axis, Coding, Vocabulary, show_number};
use crate::error::{quote, quote_some};
use crate::notation::{Cell, Notation};
use crate::notice::Sightings;
use crate::read::Record;
use crate::{Error, Missing, Notice, Result, cell};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Table,
    /// A stored row that was bent would skew every later answer, so it is refused.
    Append,
    Query,
}

pub(super) struct Field<'a> {
    coding: &'a Coding,
    place: usize,
    title: &'a str,
    purpose: Purpose,
    missing: Missing,
    /// An axis's greatest code.
    top: f64,
    filled: Sightings,
    /// Numbers out of reach, or unseen categories.
    outside: Sightings,
    rounded: Sightings,
}

impl<'a> Field<'a> {
    pub(super) fn new(
        coding: &'a Coding,
        place: usize,
        title: &'a str,
        purpose: Purpose,
        missing: Missing,
    ) -> Self {
        let top = if let Coding::Axis(axis) = coding { axis.top() } else { 0.0 };
        let [filled, outside, rounded] = Default::default();
        Self { coding, place, title, purpose, missing, top, filled, outside, rounded }
    }

    pub(super) fn is_missing(&self, row: &Record) -> bool {
        let text = row.get(self.place);
        match self.coding {
            Coding::Axis(_) => cell::is_missing_quantity(text),
            Coding::Ordinal { levels, .. } => cell::is_missing(text) && levels.find(text).is_none(),
            _ => cell::is_missing(text),
        }
    }

    pub(super) fn push(
        &mut self,
        row: &Record,
        notation: Notation,
        out: &mut Vec<u32>,
    ) -> Result<()> {
        let cell = Cell { line: row.line, column: self.title, text: row.get(self.place) };
        match self.coding {
            Coding::Label | Coding::LeftOut(_) => {}
            Coding::Axis(axis) => out.push(match notation.read(axis.quantity, cell)? {
                Some(value) => self.step(axis, value, cell)?,
                None => {
                    self.fill(cell)?;
                    axis.position(axis.fill).round().clamp(0.0, self.top.max(0.0)) as u32
                }
            }),
            Coding::Ordinal { levels, stride, fill, .. } => {
                let level = self.code(levels, *fill, cell)?.ok_or_else(|| {
                    cell.error(&format!("is not one of {}; fix it", quote_some(levels.values())))
                })?;
                out.push((f64::from(level) * stride).round() as u32);
            }
            Coding::OneHot { values, fill, .. } => {
                let start = out.len();
                out.resize(start + values.len(), 0);
                match self.code(values, *fill, cell)? {
                    Some(code) => out[start + code as usize] = 1,
                    None if self.purpose == Purpose::Query => {
                        self.outside.add(cell.line, cell.text)
                    }
                    None => return Err(beyond_codebook(cell, "is a new category")),
                }
            }
        }
        Ok(())
    }

    fn step(&mut self, axis: &Axis, value: f64, cell: Cell<'_>) -> Result<u32> {
        let position = axis.position(value);
        let step = position.round();
        if !(0.0..=self.top).contains(&step) {
            if self.purpose == Purpose::Append && !axis.is_declared {
                let problem = format!("is outside {}", axis.show_range(axis.reach()));
                return Err(beyond_codebook(cell, &problem));
            }
            self.outside.add(cell.line, cell.text);
            return Ok(step.min(self.top).max(0.0) as u32);
        }
        if axis.is_exact && self.purpose != Purpose::Table && (position - step).abs() > 1e-3 {
            self.rounded.add(cell.line, cell.text);
        }
        Ok(step as u32)
    }

    /// `None` for a value that is neither known nor missing.
    fn code(&mut self, values: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<Option<u32>> {
        match values.find(cell.text) {
            None if cell::is_missing(cell.text) => self.fill(cell).map(|()| Some(fill)),
            found => Ok(found),
        }
    }

    fn fill(&mut self, cell: Cell<'_>) -> Result<()> {
        if self.missing != Missing::Fill {
            let mend = match self.purpose {
                Purpose::Table => "give one, or pass --missing fill or --missing drop",
                _ => "give one, since this dataset was not uploaded with --missing fill",
            };
            return Err(cell.error(&format!("is a missing value; {mend}")));
        }
        self.filled.add(cell.line, cell.text);
        Ok(())
    }

    pub(super) fn notices(&self) -> Vec<Notice> {
        let (fill, outside, step) = match self.coding {
            Coding::Label | Coding::LeftOut(_) => return Vec::new(),
            Coding::Axis(axis) => (
                format!("the mean, {}", axis.show(axis.fill)),
                format!("is outside {} and was clamped", axis.show_range(axis.reach())),
                show_number(axis.density.recip()),
            ),
            Coding::Ordinal { levels: values, fill, .. } | Coding::OneHot { values, fill, .. } => (
                format!("the commonest value, {}", quote(&values.values()[*fill as usize])),
                "is not in the table, so it is equally far from every row".into(),
                String::new(),
            ),
        };
        let filled = format!("is a missing value, filled with {fill}");
        let rounded = format!("was rounded to the table's step of {step}");
        let notices = [
            self.filled.of_cells(self.title, &filled).map(Notice::note),
            self.outside.of_cells(self.title, &outside).map(Notice::warning),
            self.rounded.of_cells(self.title, &rounded).map(Notice::note),
        ];
        notices.into_iter().flatten().collect()
    }
}

pub(super) fn beyond_codebook(cell: Cell<'_>, problem: &str) -> Error {
    cell.error(&format!(
        "{problem}, which the dataset's codebook cannot hold; fix it, or upload the whole table \
         with --replace"
    ))
}
