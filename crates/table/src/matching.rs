//! Lines up the columns of queries, or of more rows, with those of a codebook.

use std::collections::HashSet;

use crate::codebook::{Coding, Column, Reason};
use crate::encode::Plan;
use crate::error::{counted, quote, quote_some};
use crate::names::{self, Names};
use crate::notation::{Clues, Notation, Quantity};
use crate::read::{Expectation, Grid, Known, Record};
use crate::{Codebook, Error, Notice, ReadOptions, Result, Source, cell};

/// For each column of the codebook, its index in the file.
type Places = Vec<Option<usize>>;

/// Opens a file, finds its columns, and passes over it once for its notation and its length.
pub(crate) fn plan(codebook: &Codebook, source: &Source, read: &ReadOptions) -> Result<Plan> {
    let matcher = Matcher::new(codebook);
    let mut notices = Vec::new();
    let grid = Grid::open(source, read, Expectation::Known(&matcher), &mut notices)?;
    let is_row = matches!(source, Source::Row(_));
    let places = match &grid.names {
        Some(names) if matcher.is_named || is_row => matcher.by_name(names, is_row)?,
        Some(_) => {
            let note = "the dataset's columns have no names, so these are taken in their order";
            notices.push(Notice::note(note.into()));
            matcher.by_position(&grid)?
        }
        None => matcher.by_position(&grid)?,
    };
    let titles: Vec<_> = (matcher.columns.iter().zip(&places).enumerate())
        .map(|(index, (column, place))| {
            names::title(&column.name, place.filter(|_| !is_row).unwrap_or(index))
        })
        .collect();

    let mut axes = Vec::new();
    for ((column, place), title) in matcher.columns.iter().zip(&places).zip(&titles) {
        if let (Coding::Axis(axis), Some(place)) = (&column.coding, place) {
            axes.push((title.as_str(), axis.quantity, *place, Clues::default()));
        }
    }
    let mut rows = 0;
    grid.scan(|row| {
        rows += 1;
        for (_, quantity, place, clues) in &mut axes {
            match quantity {
                Quantity::Number => clues.number(row.line, row.get(*place)),
                Quantity::Date => clues.date(row.line, row.get(*place)),
            };
        }
        Ok(())
    })?;
    let clues: Vec<_> = axes.iter().map(|(title, _, _, clues)| (*title, clues)).collect();
    let notation = Notation::settle(&clues, read, grid.delimiter(), &mut notices)?;
    Ok(Plan { grid, places, titles, notation, rows, notices })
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

    fn by_name(&self, names: &[String], allows_numbers: bool) -> Result<Places> {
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
                    return Err(Error::Table(problem));
                }
                _ => {
                    places.push(None);
                    absent
                        .extend(column.coding.is_feature().then(|| names::title(&column.name, at)));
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
            false => "add it or rename it, or pass --no-header if the first row is data",
        };
        Err(Error::Table(format!(
            "the dataset needs column {first}{others}, which is not among {}; {mend}",
            quote_some(names)
        )))
    }

    /// The table's columns in order, with or without the label and those that were left out.
    fn by_position(&self, grid: &Grid) -> Result<Places> {
        let all: fn(&Coding) -> bool = |_| true;
        let wanted: fn(&Coding) -> bool =
            |coding| !matches!(coding, Coding::LeftOut(reason) if *reason != Reason::Constant);
        let layouts = [(all, true), (all, false), (wanted, true), (wanted, false)].map(
            |(is_kept, has_label)| {
                let mut next = 0..;
                let is_present =
                    |c: &Coding| is_kept(c) && (has_label || !matches!(c, Coding::Label));
                let places =
                    self.columns.iter().map(|c| is_present(&c.coding).then(|| next.next())?);
                (places.collect::<Places>(), next.start)
            },
        );
        let mut fitting =
            layouts.iter().filter(|(_, n)| (grid.width..=grid.padded_width).contains(n));
        // An empty last cell is a missing value or a trailing separator; the label tells which.
        let label = self.codebook.label();
        let has_classes = |place: usize| {
            let is_class =
                |text| cell::is_missing(text) || self.codebook.stored.classes.find(text).is_some();
            grid.head.iter().all(|row| is_class(row.get(place)))
        };
        let plausible = fitting.clone().find(|(places, _)| places[label].is_none_or(has_classes));
        let is_exact = grid.width == grid.padded_width
            && fitting.clone().any(|(_, n)| *n + 1 >= self.columns.len());
        let chosen = if is_exact { fitting.next() } else { plausible.or_else(|| fitting.next()) };
        chosen.map(|(places, _)| places.clone()).ok_or_else(|| {
            let problem = format!(
                "{} where the dataset has {} columns, or {} without the label; {}",
                counted(grid.width, "cell"),
                layouts[0].1,
                layouts[1].1,
                if self.is_named {
                    "give them in order, or name them"
                } else {
                    "give them in order"
                }
            );
            match grid.head.first() {
                Some(row) => Error::on(row.line, problem),
                None => Error::Table(problem),
            }
        })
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
        let has_numbers = features().any(|(column, _)| matches!(column.coding, Coding::Axis(_)));
        let is_full = row.filled() >= features().count().max(if has_numbers { 1 } else { 3 });
        usize::from(data == 0 && named.is_empty() && is_full && row.filled() == row.extent())
    }

    fn is_value(&self, text: &str) -> bool {
        cell::is_quantity(text)
            || cell::is_missing_quantity(text)
            || self.known_values.contains(&cell::loose_key(text))
    }
}
