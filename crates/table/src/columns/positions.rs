//! Lines up a file whose columns have no names, by their order or their indexes.

use crate::cell;
use crate::codebook::{Coding, Found, Reason};
use crate::error::counted;
use crate::formats::{Declared, feature_index};
use crate::grid::Grid;
use crate::{Codebook, Error, Result, Task};

/// For each column of the codebook, its index in the file.
pub(super) type Places = Vec<Option<usize>>;

/// One way in which a file may hold the table's columns.
struct Layout {
    places: Places,
    width: usize,
    is_spread: bool,
}

/// The table's columns in order, with or without the label and those that were left out. Also
/// tells whether each number of a vector has a cell of its own.
pub(super) fn by_position(codebook: &Codebook, grid: &Grid) -> Result<(Places, bool)> {
    let columns = &codebook.stored.columns;
    // A saved index comes before the data, or after it.
    let is_index = |at: &usize| *grid.declared(*at) == Declared::Index;
    let leading = (0..grid.width()).take_while(is_index).count();
    let indexes = (0..grid.width()).filter(is_index).count();
    let has_vector_cells = grid.head.iter().any(|row| row.cells().any(cell::is_vector));
    let is_spread = !has_vector_cells
        && columns.iter().any(|column| matches!(column.coding, Coding::Vector { .. }));
    let layouts = [(true, true), (true, false), (false, true), (false, false)]
        .map(|(has_all, has_label)| Layout::new(codebook, leading, has_all, has_label, is_spread));

    let widths = grid.width() - indexes..=grid.padded_width() - indexes;
    let mut fitting = layouts.iter().filter(|layout| widths.contains(&layout.width));
    // An empty last cell is a missing value or a trailing separator; the label tells which.
    let is_label = |text: &str| match codebook.task() {
        Task::Classification => {
            codebook.stored.classes.find(text, &codebook.gaps) != Found::Unknown
        }
        Task::Regression => codebook.gaps.has_quantity(text) || cell::any_number(text).is_some(),
    };
    let has_labels = |place: usize| grid.head.iter().all(|row| is_label(row.get(place)));
    let plausible =
        fitting.clone().find(|layout| layout.places[codebook.label()].is_none_or(has_labels));
    let is_exact = grid.width() == grid.padded_width()
        && fitting.clone().any(|layout| layout.width >= layouts[1].width);
    let chosen = if is_exact { fitting.next() } else { plausible.or_else(|| fitting.next()) };
    chosen.map(|layout| (layout.places.clone(), layout.is_spread)).ok_or_else(|| {
        let is_named = columns.iter().any(|column| !column.name.is_empty());
        let problem = format!(
            "{} where the dataset has {} columns, or {} without the label{}; give them in order{}",
            counted(*widths.start(), "cell"),
            layouts[0].width,
            layouts[1].width,
            if is_spread { ", counting a vector by its length" } else { "" },
            if is_named { ", or name them" } else { "" },
        );
        match grid.head.first() {
            Some(row) => Error::on(row.line, problem),
            None => Error::Table(problem),
        }
    })
}

/// The columns of a sparse file, whose label comes first. A dataset that was not made from such a
/// file has its other columns counted from 1, or from 0 if the file has that index.
pub(super) fn by_index(codebook: &Codebook, names: &[String]) -> Result<Places> {
    let (columns, label) = (&codebook.stored.columns, codebook.label());
    let indexes: Vec<_> = names.iter().filter_map(|name| feature_index(name)).collect();
    let others = || columns.iter().enumerate().filter(|&(at, _)| at != label);
    let own: Option<Vec<_>> = others().map(|(_, column)| feature_index(&column.name)).collect();
    let (first, count) = (indexes[0].min(1), columns.len() - 1);
    let last = indexes[indexes.len() - 1];
    if others().any(|(_, column)| matches!(column.coding, Coding::Vector { .. })) {
        return Err(Error::Table(
            "the dataset has a vector, which LIBSVM cannot name; give it as a list".into(),
        ));
    }
    if own.is_none() && last >= first + count {
        let count = counted(count, "column");
        return Err(Error::Table(format!(
            "the file has index {last}, but the dataset only {count} beside its label"
        )));
    }
    let own = own.unwrap_or_else(|| (first..first + count).collect());
    let mut places: Places =
        own.iter().map(|index| indexes.binary_search(index).ok().map(|at| at + 1)).collect();
    places.insert(label, Some(0));
    Ok(places)
}

impl Layout {
    fn new(
        codebook: &Codebook,
        start: usize,
        has_all: bool,
        has_label: bool,
        is_spread: bool,
    ) -> Self {
        let (mut places, mut width) = (Vec::new(), 0);
        for column in &codebook.stored.columns {
            let cells = match &column.coding {
                Coding::Label => usize::from(has_label),
                Coding::LeftOut(reason) => usize::from(has_all || *reason == Reason::Constant),
                Coding::Vector { fills, .. } if is_spread => fills.len(),
                _ => 1,
            };
            places.push((cells > 0).then_some(start + width));
            width += cells;
        }
        Self { places, width, is_spread }
    }
}
