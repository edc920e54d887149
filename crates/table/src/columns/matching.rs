//! Lines up the columns of queries, or of more rows, with those of a codebook.

use std::collections::HashSet;

use ppknn_message::{Title, message};
use rayon::prelude::*;

use super::plan::Plan;
use super::positions::{Places, by_position};
use super::roles::if_first_row_is_data;
use super::sparse::by_index;
use crate::cell::{self, Clues, Notation, Quantity, Record, Value};
use crate::codebook::{Axis, Coding, Column};
use crate::error::{quote, quote_some};
use crate::formats::{Declared, Hint};
use crate::grid::{Expectation, Grid, Known, Names};
use crate::{Codebook, Error, Notice, ReadOptions, Result, Source};

/// Opens a file, finds its columns, and passes over it once for its notation and its length.
pub(crate) fn line_up(codebook: &Codebook, source: &Source, read: &ReadOptions) -> Result<Plan> {
    let matcher = Matcher::new(codebook);
    let mut notices = Vec::new();
    let mut grid = Grid::open(source, read, Expectation::Known(&matcher), &mut notices)?;
    let is_row = matches!(source, Source::Row(_));
    let (places, is_spread) = match grid.names() {
        Some(names) if *grid.declared(1) == Declared::Features => {
            (by_index(codebook, &grid, names, read, &mut notices)?, false)
        }
        Some(names) if grid.is_numbered() => match matcher.by_name(names, false, &grid) {
            Ok(places) if matcher.is_named => (places, false),
            _ => by_position(codebook, &grid)?,
        },
        Some(names) if matcher.is_named || is_row => {
            (matcher.by_name(names, is_row, &grid)?, false)
        }
        Some(_) => {
            let note = "the dataset's columns have no names, so these are taken in their order";
            notices.push(Notice::note(note));
            by_position(codebook, &grid)?
        }
        None => by_position(codebook, &grid)?,
    };
    let titles: Vec<_> = (matcher.columns.iter().zip(&places).enumerate())
        .map(|(index, (column, place))| {
            Title::new(&column.name, place.filter(|_| !is_row).unwrap_or(index))
        })
        .collect();

    let mut axes = Vec::new();
    for ((column, place), title) in matcher.columns.iter().zip(&places).zip(&titles) {
        let Some(place) = *place else { continue };
        let axis = match &column.coding {
            Coding::Axis(axis) => Some(axis),
            Coding::Label => codebook.stored.target.as_ref(),
            Coding::LeftOut(_) => continue,
            _ => None,
        };
        let hint = hint(column, axis, &grid, place);
        if hint == Some(Hint::Counts) && axis.is_some() {
            let note = format!(
                "column {title}: the dataset holds bare numbers there, so each duration is read \
                 as a count of its own unit"
            );
            notices.push(Notice::note(note));
        }
        if let Some(hint) = hint {
            grid.take_hint(place, hint);
        }
        axes.extend(axis.map(|axis| (title, axis.quantity, place, Clues::default())));
    }
    // Some column is read, so that the count of rows does not rest on the file's word.
    let (mut rows, spare) =
        (0, (0..grid.width()).find(|&at| !grid.has_vector_type(at)).unwrap_or(0));
    let read_places: HashSet<_> = axes.iter().map(|axis| axis.2).chain([spare]).collect();
    grid.scan_columns(&|at| read_places.contains(&at), |block| {
        rows += block.len();
        axes.par_iter_mut().for_each(|(_, quantity, place, clues)| {
            for row in block.rows() {
                match (row.get(*place), *quantity) {
                    (cell, _) if codebook.gaps.lists(cell) => None,
                    (Value::Text(text), Quantity::Number) => clues.number(row.line(), text),
                    (Value::Text(text), Quantity::Date) => clues.date(row.line(), text),
                    _ => None,
                };
            }
        });
        Ok(())
    })?;
    let clues: Vec<_> = axes.iter().map(|(title, _, _, clues)| (*title, clues)).collect();
    let notation = Notation::settle(&clues, read, grid.delimiter(), &mut notices)?;
    Ok(Plan { grid, places, is_spread, titles, notation, rows, notices })
}

/// How the file's column must be read to mean what the dataset's does.
fn hint(column: &Column, axis: Option<&Axis>, grid: &Grid, place: usize) -> Option<Hint> {
    let size = axis.map_or(f64::INFINITY, |axis| axis.low.abs().max(axis.high.abs()));
    // Earlier versions stored a file's durations as counts, and a frame's as days.
    let as_counts = grid.head.rows().filter_map(|row| match row.get(place) {
        Value::Duration(count, per_day) if per_day != 1.0 && count != 0.0 => {
            Some(count.abs() <= 100.0 * size)
        }
        _ => None,
    });
    let (fitting, all) =
        as_counts.fold((0, 0), |(fitting, all), fits| (fitting + usize::from(fits), all + 1));
    Some(match axis.map(|axis| axis.quantity) {
        Some(Quantity::Date) if size < 366.0 => Hint::Times,
        Some(Quantity::Date) => Hint::Dates,
        _ if column.durations.is_none() && fitting * 2 > all => Hint::Counts,
        // Version 0.1 took a date such as 240131 for a number, and its datasets still do.
        Some(Quantity::Number) => Hint::Numbers,
        None => return None,
    })
}

struct Matcher<'a> {
    codebook: &'a Codebook,
    columns: &'a [Column],
    names: Names,
    is_named: bool,
    /// The loose keys of all categories, levels and classes.
    known_values: HashSet<String>,
}

impl<'a> Matcher<'a> {
    fn new(codebook: &'a Codebook) -> Self {
        let columns = codebook.stored.columns.as_slice();
        let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
        let values = columns.iter().flat_map(|column| match &column.coding {
            Coding::Ordinal { levels: values, .. } | Coding::OneHot { values, .. } => {
                values.values()
            }
            Coding::Label => codebook.classes(),
            _ => &[],
        });
        Self {
            codebook,
            columns,
            names: Names::new(&names),
            is_named: names.iter().any(|name| !name.is_empty()),
            known_values: values.map(|value| cell::loose_key(value)).collect(),
        }
    }

    fn by_name(&self, names: &[String], allows_numbers: bool, grid: &Grid) -> Result<Places> {
        let index = Names::new(names);
        let (mut places, mut absent) = (Vec::new(), Vec::new());
        for (at, column) in self.columns.iter().enumerate() {
            let number = (at + 1).to_string();
            // Of `x` and `X`, a lone `x` in the file is not both.
            let is_ours = |place: &usize| self.names.find(&names[*place]).contains(&at);
            let mut found: Vec<_> =
                index.find(&column.name).iter().copied().filter(is_ours).collect();
            if found.is_empty() && allows_numbers && self.names.find(&number).is_empty() {
                found = index.find(&number).into();
            }
            // Namesakes, of which the table used at most one or had no name for, go by their order.
            let twins = self.names.find(&column.name);
            if twins.len() > 1 && twins.len() == found.len() {
                found = twins
                    .iter()
                    .zip(found)
                    .filter(|pair| *pair.0 == at)
                    .map(|pair| pair.1)
                    .collect();
            }
            match found[..] {
                [place] => places.push(Some(place)),
                [first, second, ..] if !matches!(column.coding, Coding::LeftOut(_)) => {
                    let (name, first, second) = (quote(&column.name), first + 1, second + 1);
                    let problem =
                        format!("columns {first} and {second} both match {name}; keep one");
                    return Err(Error::table(problem));
                }
                _ => {
                    places.push(None);
                    absent.extend(column.coding.is_feature().then(|| Title::new(&column.name, at)));
                }
            }
        }
        let Some(first) = absent.first() else { return Ok(places) };
        let others = match absent.len() - 1 {
            0 => String::new(),
            more => format!(" (and {more} more)"),
        };
        let mend = match allows_numbers {
            true => "add it, with nothing after the = if its value is unknown",
            false => "add it or rename it",
        };
        let cause = format!(
            "the dataset needs column {first}{others}, which is not among {}",
            quote_some(names)
        );
        Err(Error::table(
            message![cause].mend(mend).mend_if(grid.is_free_form(), if_first_row_is_data()),
        ))
    }
}

impl Known for Matcher<'_> {
    fn rate_header(&self, row: &Record) -> usize {
        let (mut named, mut named_words, mut data) = (HashSet::new(), 0, 0);
        for text in row.cells().filter(|text| !text.is_empty()) {
            let name = text.trim_start_matches("# ");
            let is_data = self.is_value(text);
            match self.names.find(name).first() {
                Some(&column) => named_words += usize::from(named.insert(column) && !is_data),
                None => data += usize::from(is_data),
            }
        }
        let features = || self.columns.iter().zip(0..).filter(|(c, _)| c.coding.is_feature());
        let has_all = features().all(|(column, at)| column.name.is_empty() || named.contains(&at));
        if (self.is_named && has_all && named.len() > data) || named_words > data {
            return 1 + named.len();
        }
        // Words alone, none of them known, where the dataset has numbers or several categories.
        let has_numbers = features()
            .any(|(column, _)| matches!(column.coding, Coding::Axis(_) | Coding::Vector { .. }));
        let is_full = row.filled() >= features().count().max(if has_numbers { 1 } else { 3 });
        usize::from(data == 0 && named.is_empty() && is_full && row.filled() == row.extent())
    }

    fn is_value(&self, text: &str) -> bool {
        cell::is_quantity(text)
            || cell::is_missing_quantity(text)
            || cell::is_infinite(text)
            || cell::plain_truth(text).is_some()
            || self.codebook.gaps.lists(text)
            || self.known_values.contains(&cell::loose_key(text))
    }
}
