//! The codebook in words.

use std::fmt;

use ppknn_message::{Message, Setting, message};

use super::book::Codebook;
use super::column::{Axis, Coding, Guess, Reason};
use super::vocabulary::Vocabulary;
use crate::cell::Quantity;
use crate::error::{counted, quote_some};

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
    /// The same, for a program that words options in its own terms.
    pub message: Message,
    /// The numbers that it adds to a row: a vector's length, or a category's values.
    pub features: usize,
}

/// What a column was taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKind {
    /// The classes, or the numbers to predict.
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
    /// Equally long lists of numbers.
    Vector,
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
            Self::Vector => "vector",
        })
    }
}

impl Codebook {
    /// The name of the column of ids, if there is one.
    pub fn id_column(&self) -> Option<String> {
        self.stored.carried.id.map(|column| self.name_of(column))
    }

    /// The names of the columns that come back with a neighbour.
    pub fn returned_columns(&self) -> Vec<String> {
        self.stored.carried.returned.iter().map(|&column| self.name_of(column)).collect()
    }

    /// The most bytes that those have in one row.
    pub fn returned_bytes(&self) -> usize {
        self.stored.carried.returned_bytes
    }

    /// Its name, or its number from 1 if it has none.
    pub(crate) fn name_of(&self, column: usize) -> String {
        let name = &self.stored.columns[column].name;
        if name.is_empty() { (column + 1).to_string() } else { name.clone() }
    }

    /// Every column of the table, in its order.
    pub fn columns(&self) -> Vec<ColumnSummary> {
        let list = |values: &Vocabulary, noun: &str| {
            format!("{} {noun}: {}", values.len(), quote_some(values.values()))
        };
        let range = |axis: &Axis| axis.show_range((axis.low, axis.high));
        let summaries = self.stored.columns.iter().enumerate().map(|(index, column)| {
            let (kind, detail) = match &column.coding {
                Coding::Label => match &self.stored.target {
                    Some(axis) => (ColumnKind::Label, format!("numbers, {}", range(axis))),
                    None => (ColumnKind::Label, list(&self.stored.classes, "classes")),
                },
                Coding::LeftOut(reason) => (ColumnKind::LeftOut, reason.to_string()),
                Coding::Axis(axis) => (axis.kind(), range(axis)),
                Coding::Ordinal { levels, .. } => (ColumnKind::Ordinal, list(levels, "levels")),
                Coding::OneHot { values, .. } => (ColumnKind::Category, list(values, "values")),
                Coding::Vector { axis, fills } => {
                    let length = counted(fills.len(), "number");
                    (ColumnKind::Vector, format!("{length}, {}", range(axis)))
                }
            };
            let message = match (column.guess, &column.coding) {
                _ if self.stored.carried.id == Some(index) => "each row's id".into(),
                (None, Coding::LeftOut(Reason::Ignored)) => message!["by ", Setting::Ignore],
                (None, _) => detail.into(),
                (Some(Guess::Index), _) => message!["an index or ids"].mend(message![
                    Setting::Numeric,
                    " or ",
                    Setting::Categorical,
                    " keeps it"
                ]),
                (Some(Guess::Codes), _) => {
                    message![detail].mend(message![Setting::Numeric, " reads them as amounts"])
                }
                (Some(Guess::BesideVector), _) => "cosine compares the vectors alone".into(),
            };
            ColumnSummary {
                name: self.name_of(index),
                kind,
                detail: message.to_string(),
                message,
                features: column.coding.features(),
            }
        });
        summaries.collect()
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ignored => "ignored",
            Self::Empty => "no values",
            Self::Constant => "the same in every row",
            Self::FreeText => "free text or ids",
        })
    }
}

impl Axis {
    fn kind(&self) -> ColumnKind {
        if self.quantity == Quantity::Date { ColumnKind::Date } else { ColumnKind::Number }
    }
}
