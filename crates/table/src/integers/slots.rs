//! Reads each row's value or bin in the columns that the table can be filtered by.

use std::collections::BTreeMap;

use ppknn_message::{Message, Setting, Title, message};
use zeroize::Zeroizing;

use crate::cell::{self, Cell, Clues, Notation, Quantity, Row, Value};
use crate::codebook::{By, Coding, Filter, Found, Vocabulary};
use crate::columns::Plan;
use crate::error::quote_some;
use crate::{Codebook, Error, ReadOptions, Result, limits};

/// The [slots](Codebook::slots) of a file's rows, by their [numbers](crate::Encoded::numbers).
#[derive(Clone, Default)]
pub struct Slots {
    all: Zeroizing<Vec<u16>>,
    columns: usize,
}

impl Slots {
    /// A row's slot in each column.
    pub fn of(&self, number: u32) -> &[u16] {
        &self.all[(number as usize - 1) * self.columns..][..self.columns]
    }
}

/// The filters' columns in one file, and the rows of it that were kept.
pub(super) struct Reader<'a> {
    plan: &'a Plan,
    read: &'a ReadOptions,
    places: Vec<usize>,
    is_kept: Vec<bool>,
}

impl<'a> Reader<'a> {
    /// `None` if the table has no filters.
    pub(super) fn new(
        codebook: &Codebook,
        (plan, read): (&'a Plan, &'a ReadOptions),
        (kept, dropped): (&[u32], usize),
    ) -> Result<Option<Self>> {
        let places =
            plan.places_of(codebook.stored.carried.filters.iter().map(|filter| filter.column))?;
        Ok((!places.is_empty()).then(|| {
            let mut is_kept = vec![false; kept.len() + dropped];
            kept.iter().for_each(|&number| is_kept[number as usize - 1] = true);
            Self { plan, read, places, is_kept }
        }))
    }

    /// Gives each column without bins its values: those that the codebook has for it, or else the file's.
    pub(super) fn find_values(&self, codebook: &mut Codebook) -> Result<()> {
        let mut filters = codebook.stored.carried.filters.clone();
        for (filter, &place) in filters.iter_mut().zip(&self.places) {
            let By::Values(values) = &mut filter.by else { continue };
            *values = match &codebook.stored.columns[filter.column].coding {
                Coding::OneHot { values, .. } | Coding::Ordinal { levels: values, .. } => {
                    values.clone()
                }
                Coding::Label if codebook.stored.target.is_none() => {
                    codebook.stored.classes.clone()
                }
                _ => self.distinct(codebook, place)?.into(),
            };
            if values.len() == 0 {
                let cause =
                    format!("column {} has no value to filter by", self.plan.titles[filter.column]);
                return Err(Error::table(
                    message![cause].mend(message!["take it out of ", Setting::Filter]),
                ));
            }
        }
        match filters.iter().max_by_key(|filter| filter.len()) {
            Some(widest)
                if filters.iter().map(Filter::len).sum::<usize>() > limits::FILTER_VALUES =>
            {
                Err(too_many(&self.plan.titles[widest.column], &codebook.name_of(widest.column)))
            }
            _ => {
                codebook.stored.carried.filters = filters;
                Ok(())
            }
        }
    }

    /// A value that the codebook lacks is an error.
    pub(super) fn slots(&self, codebook: &Codebook) -> Result<Slots> {
        let (columns, titles) = (self.places.len(), &self.plan.titles);
        let mut all = Zeroizing::new(vec![0; self.is_kept.len() * columns]);
        for (at, (filter, slots)) in codebook.slot_ranges().enumerate() {
            let (place, notation) =
                (self.places[at], self.notation(codebook, filter, self.places[at])?);
            // Levels are declared, so a look-alike is no new one.
            let is_ordinal =
                matches!(codebook.stored.columns[filter.column].coding, Coding::Ordinal { .. });
            let find = if is_ordinal { Vocabulary::find } else { Vocabulary::find_exactly };
            self.scan(place, |index, row| {
                let cell = Cell {
                    line: row.line(),
                    column: &titles[filter.column],
                    value: row.get(place),
                };
                let own = match &filter.by {
                    By::Bins { quantity, edges } => notation
                        .read(*quantity, cell, &codebook.gaps)?
                        .map(|value| edges.partition_point(|&edge| edge <= value)),
                    By::Values(values) => match find(values, &cell.value.text(), &codebook.gaps) {
                        Found::Code(code) => Some(code as usize),
                        Found::Gap => None,
                        Found::Unknown => {
                            let cause = format!(
                                "is none of the values that the dataset is filtered by, {}",
                                quote_some(values.values())
                            );
                            let again =
                                message!["upload the whole table again with ", Setting::Replace];
                            return Err(
                                cell.error(Message::from(cause).mend("correct it").mend(again))
                            );
                        }
                    },
                };
                all[index * columns + at] = (slots.start + own.unwrap_or(filter.len())) as u16;
                Ok(())
            })?;
        }
        Ok(Slots { all, columns })
    }

    /// A column's different values, numbers first and by size, up to one more than a table may have.
    fn distinct(&self, codebook: &Codebook, place: usize) -> Result<Vec<String>> {
        let mut seen = BTreeMap::new();
        self.scan(place, |_, row| {
            let text = row.get(place).text();
            if seen.len() <= limits::FILTER_VALUES
                && !codebook.gaps.has(row.get(place))
                && !seen.contains_key(&*cell::key(&text))
            {
                seen.insert(cell::key(&text).into_owned(), text.into_owned());
            }
            Ok(())
        })?;
        let mut values = Vec::from_iter(seen.into_values());
        let size = |text: &String| cell::any_number(text).unwrap_or(f64::INFINITY);
        values.sort_by(|a, b| size(a).total_cmp(&size(b)));
        Ok(values)
    }

    /// A column that is no feature played no part in settling the file's notation.
    fn notation(&self, codebook: &Codebook, filter: &Filter, place: usize) -> Result<Notation> {
        let (&By::Bins { quantity, .. }, false) =
            (&filter.by, matches!(codebook.stored.columns[filter.column].coding, Coding::Axis(_)))
        else {
            return Ok(self.plan.notation);
        };
        let mut clues = Clues::default();
        self.scan(place, |_, row| {
            match (row.get(place), quantity) {
                (cell, _) if codebook.gaps.lists(cell) => None,
                (Value::Text(text), Quantity::Number) => clues.number(row.line(), text),
                (Value::Text(text), Quantity::Date) => clues.date(row.line(), text),
                _ => None,
            };
            Ok(())
        })?;
        let column = [(&self.plan.titles[filter.column], &clues)];
        Notation::settle(&column, self.read, self.plan.grid.delimiter(), &mut Vec::new())
    }

    /// Shows each kept row, with its index in the file.
    fn scan(
        &self,
        place: usize,
        mut visit: impl FnMut(usize, Row<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let mut rows = self.is_kept.iter().enumerate();
        self.plan.grid.scan_columns(&|at| at == place, |block| {
            block.rows().try_for_each(|row| match rows.next().ok_or_else(Error::changed)? {
                (index, true) => visit(index, row),
                _ => Ok(()),
            })
        })?;
        rows.next().map_or(Ok(()), |_| Err(Error::changed()))
    }
}

fn too_many(title: &Title, name: &str) -> Error {
    let cause = format!(
        "a table can be filtered by at most {} values and bins in all, and column {title} has too many",
        limits::FILTER_VALUES
    );
    let bins = message!["cut it into bins, as in ", Setting::Filter.to(format!("{name}=10,20,50"))];
    Error::table(message![cause].mend(bins).mend("filter by a coarser column"))
}
