//! The codebook in words.

use std::fmt;

use super::{Axis, Codebook, Coding, Reason, Vocabulary};
use crate::cell;
use crate::error::quote_some;
use crate::notation::Quantity;

/// How one column of the table is read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnSummary {
    /// Its name, or its number from 1 if it has none.
    pub name: String,
    /// What it was taken for.
    pub kind: ColumnKind,
    /// Its range, its values, or why it is left out.
    pub detail: String,
}

/// What a column was taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// The classes.
    Label,
    /// Numbers.
    Number,
    /// Dates or times.
    Date,
    /// Ordered values.
    Ordinal,
    /// Values without an order.
    Category,
    /// No part of a distance.
    LeftOut,
}

impl fmt::Display for ColumnKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Label => "label",
            Self::Number => "number",
            Self::Date => "date",
            Self::Ordinal => "ordinal",
            Self::Category => "category",
            Self::LeftOut => "left out",
        })
    }
}

impl Codebook {
    /// Every column of the table, in its order.
    pub fn columns(&self) -> Vec<ColumnSummary> {
        let list = |values: &Vocabulary, noun: &str| {
            format!("{} {noun}: {}", values.len(), quote_some(values.values()))
        };
        let summaries = self.stored.columns.iter().enumerate().map(|(index, column)| {
            let (kind, detail) = match &column.coding {
                Coding::Label => (ColumnKind::Label, list(&self.stored.classes, "classes")),
                Coding::LeftOut(reason) => (ColumnKind::LeftOut, reason.to_string()),
                Coding::Axis(axis) => (axis.kind(), axis.show_range((axis.low, axis.high))),
                Coding::Ordinal { levels, .. } => (ColumnKind::Ordinal, list(levels, "levels")),
                Coding::OneHot { values, .. } => (ColumnKind::Category, list(values, "values")),
            };
            let name =
                if column.name.is_empty() { (index + 1).to_string() } else { column.name.clone() };
            ColumnSummary { name, kind, detail }
        });
        summaries.collect()
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ignored => "by --ignore",
            Self::Empty => "no values",
            Self::Constant => "the same in every row",
            Self::FreeText => "free text or ids",
        })
    }
}

impl Axis {
    pub(crate) fn show(&self, value: f64) -> String {
        match self.quantity {
            Quantity::Date => cell::show_date(value),
            Quantity::Number => show_number(value),
        }
    }

    pub(crate) fn show_range(&self, (low, high): (f64, f64)) -> String {
        format!("{} to {}", self.show(low), self.show(high))
    }

    fn kind(&self) -> ColumnKind {
        if self.quantity == Quantity::Date { ColumnKind::Date } else { ColumnKind::Number }
    }
}

/// Without the noise in a float's last digits.
pub(crate) fn show_number(value: f64) -> String {
    let value = format!("{value:.13e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-6..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
