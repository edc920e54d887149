//! Lines up a file whose columns have no names, by their order.

use crate::cell::{self, Value};
use crate::codebook::{Coding, Found, Reason};
use crate::error::counted;
use crate::formats::Declared;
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
    let is_list = |cell| match cell {
        Value::Text(text) => {
            cell::is_vector(text)
                || (cell::any_number(text).is_none() && cell::bare_items(text).is_some())
        }
        typed => matches!(typed, Value::Vector(_)),
    };
    let has_vector_cells =
        grid.head.rows().any(|row| (0..grid.width()).any(|at| is_list(row.get(at))));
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
    let has_labels = |place: usize| grid.head.rows().all(|row| is_label(&row.get(place).text()));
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
        match grid.head.rows().next() {
            Some(row) => Error::on(row.line(), problem),
            None => Error::table(problem),
        }
    })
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
