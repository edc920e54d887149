//! Encodes the cells of one column, and remembers those that it had to bend.

use zeroize::Zeroizing;

use crate::cell::{self, Cell, Gaps, Notation, Quantity, Record, show_number};
use crate::codebook::{Axis, Coding, Found, Vocabulary};
use crate::columns::Plan;
use crate::error::{quote, quote_some};
use crate::notice::Sightings;
use crate::{Codebook, Error, Metric, Missing, Notice, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Table,
    /// A stored row that was bent would skew every later answer, so it is refused.
    Append,
    Query,
}

pub(super) struct Field<'a> {
    coding: &'a Coding,
    place: Option<usize>,
    is_spread: bool,
    title: &'a str,
    purpose: Purpose,
    notation: Notation,
    gaps: &'a Gaps,
    missing: Missing,
    metric: Metric,
    /// An axis's greatest code.
    top: f64,
    /// The last vector.
    numbers: Zeroizing<Vec<f64>>,
    filled: Sightings,
    /// Numbers out of reach, or unseen categories.
    outside: Sightings,
    rounded: Sightings,
}

impl<'a> Field<'a> {
    pub(super) fn new(
        codebook: &'a Codebook,
        plan: &'a Plan,
        column: usize,
        purpose: Purpose,
    ) -> Self {
        let coding = &codebook.stored.columns[column].coding;
        let (top, numbers) = match coding {
            Coding::Axis(axis) => (axis.top(), Vec::new()),
            Coding::Vector { axis, fills } => (axis.top(), fills.clone()),
            _ => (0.0, Vec::new()),
        };
        Self {
            coding,
            place: plan.places[column],
            is_spread: plan.is_spread,
            title: &plan.titles[column],
            purpose,
            notation: plan.notation,
            gaps: &codebook.gaps,
            missing: codebook.stored.missing,
            metric: codebook.metric(),
            top,
            numbers: numbers.into(),
            filled: Sightings::default(),
            outside: Sightings::default(),
            rounded: Sightings::default(),
        }
    }

    pub(super) fn is_missing(&self, row: &Record) -> bool {
        let text = self.cell(row, 0).text;
        match self.coding {
            Coding::Ordinal { levels: values, .. } | Coding::OneHot { values, .. } => {
                values.find(text, self.gaps) == Found::Gap
            }
            _ => self.gaps.has_quantity(text),
        }
    }

    pub(super) fn push(&mut self, row: &Record, out: &mut Vec<u32>) -> Result<()> {
        let cell = self.cell(row, 0);
        match self.coding {
            Coding::Label | Coding::LeftOut(_) => {}
            Coding::Axis(axis) => out.push(match self.amount(axis, cell)? {
                Some(value) => self.step(axis, value, cell)?,
                None => axis.position(axis.fill).round().clamp(0.0, self.top.max(0.0)) as u32,
            }),
            Coding::Vector { axis, fills } => {
                self.read_vector(row, fills)?;
                for place in 0..fills.len() {
                    let cell = if self.is_spread { self.cell(row, place) } else { cell };
                    out.push(self.step(axis, self.numbers[place], cell)?);
                }
            }
            Coding::Ordinal { levels, stride, fill, .. } => {
                out.push((self.level(levels, *fill, cell)? * stride).round() as u32);
            }
            Coding::OneHot { values, fill, .. } => {
                let code = self.category(values, *fill, cell)?;
                out.extend((0..values.len() as u32).map(|value| u32::from(Some(value) == code)));
            }
        }
        Ok(())
    }

    /// The same before any step: a number as it is, a level's index, or 1 for a category.
    pub(super) fn push_unrounded(&mut self, row: &Record, out: &mut Vec<f64>) -> Result<()> {
        let cell = self.cell(row, 0);
        match self.coding {
            Coding::Label | Coding::LeftOut(_) => {}
            Coding::Axis(axis) => {
                let value = self.amount(axis, cell)?.unwrap_or(axis.fill);
                let kept = if axis.is_declared { value.clamp(axis.low, axis.high) } else { value };
                if kept != value {
                    self.outside.add(cell.line, cell.text);
                }
                out.push(kept);
            }
            Coding::Vector { fills, .. } => {
                self.read_vector(row, fills)?;
                out.extend_from_slice(&self.numbers);
            }
            Coding::Ordinal { levels, fill, .. } => out.push(self.level(levels, *fill, cell)?),
            Coding::OneHot { values, fill, .. } => {
                let code = self.category(values, *fill, cell)?;
                out.extend((0..values.len() as u32).map(|value| f64::from(Some(value) == code)));
            }
        }
        Ok(())
    }

    fn cell<'r>(&self, row: &'r Record, offset: usize) -> Cell<'r>
    where
        'a: 'r,
    {
        let text = self.place.map_or("0", |place| row.get(place + offset));
        let unspelled = self.place.and_then(|place| row.unspelled(place + offset));
        Cell { line: row.line, column: self.title, text, unspelled }
    }

    /// `None` where the fill value stands in.
    #[inline]
    fn amount(&mut self, axis: &Axis, cell: Cell<'_>) -> Result<Option<f64>> {
        match self.notation.read(axis.quantity, cell, self.gaps) {
            Ok(None) => self.fill(cell).map(|()| None),
            Err(error) if (axis.low, axis.high) == (0.0, 1.0) && self.purpose != Purpose::Table => {
                cell::truth(cell.text).map(|is_true| Some(is_true.into())).ok_or(error)
            }
            read => read,
        }
    }

    fn read_vector(&mut self, row: &Record, fills: &[f64]) -> Result<()> {
        let cell = self.cell(row, 0);
        if self.is_spread {
            for place in 0..fills.len() {
                let cell = self.cell(row, place);
                let value = self.notation.read(Quantity::Number, cell, self.gaps)?;
                self.numbers[place] =
                    value.ok_or_else(|| cell.error("is a gap in a vector; fill it"))?;
            }
        } else if !self.gaps.has_quantity(cell.text) {
            cell.read_vector(&mut self.numbers)?;
        } else if self.metric == Metric::Cosine {
            let mend = if self.purpose == Purpose::Table { ", or pass --missing drop" } else { "" };
            return Err(
                cell.error(&format!("is a missing vector, which has no direction; give one{mend}"))
            );
        } else {
            self.fill(cell)?;
            self.numbers.copy_from_slice(fills);
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, axis: &Axis, value: f64, cell: Cell<'_>) -> Result<u32> {
        let position = axis.position(value);
        if !(position > -0.5 && position < self.top + 0.5) {
            return self.clamp(axis, position, cell);
        }
        // This is `round`, without its call into the C library.
        let below = position as u32;
        let step = below + u32::from(position - f64::from(below) >= 0.5);
        let is_between = || (position - f64::from(step)).abs() > 1e-3;
        if axis.is_exact && self.purpose != Purpose::Table && is_between() {
            self.rounded.add(cell.line, cell.text);
        }
        Ok(step)
    }

    #[cold]
    fn clamp(&mut self, axis: &Axis, position: f64, cell: Cell<'_>) -> Result<u32> {
        if self.purpose == Purpose::Append && !axis.is_declared {
            let problem = format!("is outside {}", axis.show_range(axis.reach()));
            return Err(beyond_codebook(cell, &problem));
        }
        self.outside.add(cell.line, cell.text);
        Ok(position.round().min(self.top).max(0.0) as u32)
    }

    fn level(&mut self, levels: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<f64> {
        self.code(levels, fill, cell)?.map(f64::from).ok_or_else(|| {
            cell.error(&format!("is not one of {}; fix it", quote_some(levels.values())))
        })
    }

    /// `None` for a query's unseen category.
    fn category(&mut self, values: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<Option<u32>> {
        let code = self.code(values, fill, cell)?;
        match code {
            Some(_) => {}
            None if self.purpose == Purpose::Query => self.outside.add(cell.line, cell.text),
            None => return Err(beyond_codebook(cell, "is a new category")),
        }
        Ok(code)
    }

    /// `None` for a value that is neither known nor missing.
    fn code(&mut self, values: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<Option<u32>> {
        match values.find(cell.text, self.gaps) {
            Found::Code(code) => Ok(Some(code)),
            Found::Gap => self.fill(cell).map(|()| Some(fill)),
            Found::Unknown => Ok(None),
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
        let of_axis = |axis: &Axis, fill| {
            let outside = format!("is outside {} and was clamped", axis.show_range(axis.reach()));
            (fill, outside, show_number(axis.density.recip()))
        };
        let (fill, outside, step) = match self.coding {
            Coding::Label | Coding::LeftOut(_) => return Vec::new(),
            Coding::Axis(axis) => {
                of_axis(axis, format!("the mean, {}", axis.quantity.show(axis.fill)))
            }
            Coding::Vector { axis, .. } => of_axis(axis, "the mean vector".into()),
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
