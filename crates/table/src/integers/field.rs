//! Encodes the cells of one column, and remembers those that it had to bend.

use ppknn_message::{Message, Setting, Title, message};
use zeroize::Zeroizing;

use crate::cell::{self, Cell, Gaps, Notation, Quantity, Row, Value, nearest_whole, show_number};
use crate::codebook::{Axis, Coding, Found, Vocabulary};
use crate::columns::Plan;
use crate::error::{quote, quote_some};
use crate::sightings::Sightings;
use crate::{Codebook, DateOrder, Metric, Missing, Notice, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Table,
    /// A stored row that was bent would skew every later answer, so it is refused.
    Append,
    Query,
}

#[derive(Clone)]
pub(super) struct Field<'a> {
    coding: &'a Coding,
    place: Option<usize>,
    is_spread: bool,
    title: &'a Title,
    purpose: Purpose,
    notation: Notation,
    gaps: &'a Gaps,
    missing: Missing,
    metric: Metric,
    holds_durations: bool,
    /// An axis's greatest code.
    top: f64,
    /// For a vector that has to be parsed or gathered.
    room: Zeroizing<Vec<f64>>,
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
            holds_durations: codebook.stored.columns[column].durations.is_some(),
            top,
            room: numbers.into(),
            filled: Sightings::default(),
            outside: Sightings::default(),
            rounded: Sightings::default(),
        }
    }

    pub(super) fn features(&self) -> usize {
        self.coding.features()
    }

    pub(super) fn is_missing(&self, row: Row<'_>) -> bool {
        let value = self.cell(row, 0).value;
        match self.coding {
            Coding::Ordinal { levels: values, .. } | Coding::OneHot { values, .. } => {
                values.find(&value.text(), self.gaps) == Found::Gap
            }
            _ => self.gaps.has_quantity(value),
        }
    }

    /// Fills `out` with the cell's codes.
    #[inline]
    pub(super) fn encode(&mut self, row: Row<'_>, out: &mut [u32]) -> Result<()> {
        if let Coding::Axis(axis) = self.coding
            && self.purpose == Purpose::Table
            && let Some(position) = self.usual_amount(axis, row).map(|value| axis.position(value))
            && is_within(position, self.top)
        {
            out[0] = code(position, self.top);
            return Ok(());
        }
        let cell = self.cell(row, 0);
        match self.coding {
            Coding::Label | Coding::LeftOut(_) => {}
            Coding::Axis(axis) => {
                out[0] = match self.amount(axis, cell)? {
                    Some(value) => self.step(axis, value, cell)?,
                    None => code(axis.position(axis.fill), self.top),
                }
            }
            Coding::Vector { axis, fills } => self.with_vector(row, fills, |field, numbers| {
                let looks_between = axis.is_exact && field.purpose != Purpose::Table;
                if encode_all(axis, field.top, numbers, out) && !looks_between {
                    return Ok(());
                }
                numbers.iter().enumerate().try_for_each(|(place, &value)| {
                    let cell = if field.is_spread { field.cell(row, place) } else { cell };
                    field.step(axis, value, cell).map(drop)
                })
            })?,
            Coding::Ordinal { levels, stride, fill, .. } => {
                out[0] = (self.level(levels, *fill, cell)? * stride).round() as u32;
            }
            Coding::OneHot { values, fill, .. } => {
                let code = self.category(values, *fill, cell)?;
                out.iter_mut()
                    .zip(0..)
                    .for_each(|(out, value)| *out = u32::from(Some(value) == code));
            }
        }
        Ok(())
    }

    /// The same before any step: a number as it is, a level's index, or 1 for a category.
    #[inline]
    pub(super) fn unrounded(&mut self, row: Row<'_>, out: &mut [f64]) -> Result<()> {
        if let Coding::Axis(axis) = self.coding
            && !axis.is_declared
            && let Some(value) = self.usual_amount(axis, row)
        {
            out[0] = value;
            return Ok(());
        }
        let cell = self.cell(row, 0);
        match self.coding {
            Coding::Label | Coding::LeftOut(_) => {}
            Coding::Axis(axis) => {
                let value = self.amount(axis, cell)?.unwrap_or(axis.fill);
                out[0] = if axis.is_declared { value.clamp(axis.low, axis.high) } else { value };
                if out[0] != value {
                    self.outside.add(cell.line, cell.value);
                }
            }
            Coding::Vector { fills, .. } => self.with_vector(row, fills, |_, numbers| {
                out.copy_from_slice(numbers);
                Ok(())
            })?,
            Coding::Ordinal { levels, fill, .. } => out[0] = self.level(levels, *fill, cell)?,
            Coding::OneHot { values, fill, .. } => {
                let code = self.category(values, *fill, cell)?;
                out.iter_mut()
                    .zip(0..)
                    .for_each(|(out, value)| *out = f64::from(Some(value) == code));
            }
        }
        Ok(())
    }

    /// Takes over what the same field met in later rows.
    pub(super) fn take_from(&mut self, later: &mut Self) {
        self.filled.take_from(&mut later.filled);
        self.outside.take_from(&mut later.outside);
        self.rounded.take_from(&mut later.rounded);
    }

    #[inline]
    fn cell<'r>(&self, row: Row<'r>, offset: usize) -> Cell<'r>
    where
        'a: 'r,
    {
        let value = self.place.map_or(Value::Text("0"), |place| row.get(place + offset));
        Cell { line: row.line(), column: self.title, value }
    }

    /// The value of a cell that is neither missing nor wrong. It spares most cells the full path.
    #[inline(always)]
    fn usual_amount(&self, axis: &Axis, row: Row<'_>) -> Option<f64> {
        self.notation.usable(axis.quantity, row.get(self.place?), self.gaps)
    }

    /// `None` where the fill value stands in.
    fn amount(&mut self, axis: &Axis, cell: Cell<'_>) -> Result<Option<f64>> {
        match self.notation.read(axis.quantity, cell, self.gaps) {
            Ok(None) => self.fill(cell).map(|()| None),
            Err(error) if self.purpose != Purpose::Table => {
                self.other_spelling(axis, cell).map(Some).ok_or(error)
            }
            read => read,
        }
    }

    /// A truth among zeros and ones, or a clock's time among durations.
    #[cold]
    fn other_spelling(&self, axis: &Axis, cell: Cell<'_>) -> Option<f64> {
        let text = cell.value.text();
        if self.holds_durations {
            let time =
                || cell::date(&text, DateOrder::DayFirst).filter(|days| (0.0..1.0).contains(days));
            return cell::duration(&text).or_else(time);
        }
        cell::truth(&text).filter(|_| (axis.low, axis.high) == (0.0, 1.0)).map(f64::from)
    }

    fn with_vector(
        &mut self,
        row: Row<'_>,
        fills: &[f64],
        then: impl FnOnce(&mut Self, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (cell, mut room) = (self.cell(row, 0), std::mem::take(&mut self.room));
        let numbers = if self.is_spread {
            let number = |(place, slot): (usize, &mut f64)| {
                let cell = self.cell(row, place);
                let value = self.notation.read(Quantity::Number, cell, self.gaps)?;
                *slot = value.ok_or_else(|| cell.error("is a gap in a vector; fill it"))?;
                Ok(())
            };
            room.iter_mut().enumerate().try_for_each(number).map(|()| &room[..])
        } else if !self.gaps.has_quantity(cell.value) {
            cell.vector(&mut room)
        } else if self.metric == Metric::Cosine {
            let problem = message!["is a missing vector, which has no direction"].mend("give one");
            Err(cell.error(
                problem.mend_if(self.purpose == Purpose::Table, Setting::Missing.to(Missing::Drop)),
            ))
        } else {
            self.fill(cell).map(|()| fills)
        };
        let outcome = numbers.and_then(|numbers| then(self, numbers));
        self.room = room;
        outcome
    }

    #[inline]
    fn step(&mut self, axis: &Axis, value: f64, cell: Cell<'_>) -> Result<u32> {
        let position = axis.position(value);
        let step = code(position, self.top);
        if !is_within(position, self.top) {
            self.note_clamped(axis, cell)?;
        } else if axis.is_exact
            && self.purpose != Purpose::Table
            && (position - f64::from(step)).abs() > 1e-3
        {
            self.rounded.add(cell.line, cell.value);
        }
        Ok(step)
    }

    #[cold]
    fn note_clamped(&mut self, axis: &Axis, cell: Cell<'_>) -> Result<()> {
        if self.purpose == Purpose::Append && !axis.is_declared {
            let problem = format!("is outside {}", axis.show_range(axis.reach()));
            return Err(cell.error(beyond_codebook(&problem)));
        }
        self.outside.add(cell.line, cell.value);
        Ok(())
    }

    fn level(&mut self, levels: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<f64> {
        self.code(levels, fill, cell)?.map(f64::from).ok_or_else(|| {
            cell.error(format!("is not one of {}; fix it", quote_some(levels.values())))
        })
    }

    /// `None` for a query's unseen category.
    fn category(&mut self, values: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<Option<u32>> {
        let code = self.code(values, fill, cell)?;
        match code {
            Some(_) => {}
            None if self.purpose == Purpose::Query => self.outside.add(cell.line, cell.value),
            None => return Err(cell.error(beyond_codebook("is a new category"))),
        }
        Ok(code)
    }

    /// `None` for a value that is neither known nor missing.
    fn code(&mut self, values: &Vocabulary, fill: u32, cell: Cell<'_>) -> Result<Option<u32>> {
        match values.find(&cell.value.text(), self.gaps) {
            Found::Code(code) => Ok(Some(code)),
            Found::Gap => self.fill(cell).map(|()| Some(fill)),
            Found::Unknown => Ok(None),
        }
    }

    fn fill(&mut self, cell: Cell<'_>) -> Result<()> {
        if self.missing != Missing::Fill {
            let cause = message!["is a missing value"];
            let fill = Setting::Missing.to(Missing::Fill);
            return Err(cell.error(match self.purpose {
                Purpose::Table => {
                    cause.mend("give one").mend(fill).mend(Setting::Missing.to(Missing::Drop))
                }
                _ => cause.mend("give one").mend(message!["upload the table with ", fill]),
            }));
        }
        self.filled.add(cell.line, cell.value);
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

/// The refusal of something that an appended row holds.
pub(super) fn beyond_codebook(problem: &str) -> Message {
    let cause = message![format!("{problem}, which the dataset's codebook cannot hold")];
    cause.mend("fix it").mend(upload_whole())
}

pub(super) fn upload_whole() -> Message {
    message!["upload the whole table with ", Setting::Replace]
}

/// Fills `out` with the numbers' codes, and returns whether none was clamped.
pub(super) fn encode_all(axis: &Axis, top: f64, numbers: &[f64], out: &mut [u32]) -> bool {
    let mut are_within = true;
    for (out, &value) in out.iter_mut().zip(numbers) {
        let position = axis.position(value);
        are_within &= is_within(position, top);
        *out = code(position, top);
    }
    are_within
}

#[inline]
fn is_within(position: f64, top: f64) -> bool {
    (position > -0.5) & (position < top + 0.5)
}

/// The nearest code from 0 to `top`, halves up. It has no branch, so that a vector's go at once.
#[inline]
pub(super) fn code(position: f64, top: f64) -> u32 {
    let position = if position > 0.0 { position } else { 0.0 };
    let position = if position < top { position } else { top };
    let even = nearest_whole(position);
    let rounded = even + if position - even == 0.5 { 1.0 } else { 0.0 };
    // Beside 2^52, a whole number is the low bits of the float.
    (rounded + cell::EXACT / 2.0).to_bits() as u32
}
