//! The columns that a table can be filtered by.
//!
//! A column has a *slot* for each value or bin, and a last one for a missing value. Slots are
//! numbered through all columns. A row has one in each column, and a filter bars some.

use std::ops::Range;

use ppknn_message::{Message, Setting, message};

use super::book::Codebook;
use super::carried::{By, Filter};
use super::vocabulary::Found;
use crate::cell::Quantity;
use crate::conditions::{Condition, Edge, Operator};
use crate::error::{quote, quote_some};
use crate::grid::Names;
use crate::{Error, Result, Where};

/// A column that queries can be filtered by.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterSummary {
    /// Its name, or its number from 1 if it has none.
    pub name: String,
    /// Whether `choices` are the edges of bins, for `>=` and `<`, and not values, for `=` and `!=`.
    pub has_bins: bool,
    /// What a condition may name.
    pub choices: Vec<String>,
}

impl Filter {
    fn choices(&self) -> Vec<String> {
        match &self.by {
            By::Values(values) => values.values().into(),
            By::Bins { quantity: Quantity::Number, edges } => {
                edges.iter().map(f64::to_string).collect()
            }
            By::Bins { quantity, edges } => edges.iter().map(|&edge| quantity.show(edge)).collect(),
        }
    }
}

impl Codebook {
    /// The columns that queries can be filtered by.
    pub fn filters(&self) -> Vec<FilterSummary> {
        let summary = |filter: &Filter| FilterSummary {
            name: self.name_of(filter.column),
            has_bins: matches!(filter.by, By::Bins { .. }),
            choices: filter.choices(),
        };
        self.stored.carried.filters.iter().map(summary).collect()
    }

    /// How many slots those have: their values or bins, and one each for a missing value.
    pub fn slots(&self) -> usize {
        self.slot_ranges().last().map_or(0, |(_, slots)| slots.end)
    }

    /// The slots that some conditions bar, rising. A row passes if it has none of them.
    pub fn barred_slots(&self, conditions: &[Where]) -> Result<Vec<u16>> {
        let mut barred = Vec::new();
        for condition in conditions.iter().flat_map(|each| &each.0) {
            let (filter, slots) = self.filter_named(&condition.column)?;
            let passing = self.passing(filter, condition)?;
            barred.extend(
                slots
                    .zip(0..)
                    .filter(|(_, own)| !passing.contains(own))
                    .map(|(slot, _)| slot as u16),
            );
        }
        barred.sort_unstable();
        barred.dedup();
        Ok(barred)
    }

    /// In words, the rows that pass where these slots are barred.
    pub fn passing_rows(&self, barred: &[u16]) -> String {
        let named =
            self.slot_ranges().filter(|(_, slots)| barred.contains(&(slots.end as u16 - 1)));
        let conditions = named.flat_map(|(filter, slots)| {
            let passing = Vec::from_iter(
                (0..filter.len()).filter(|own| !barred.contains(&((slots.start + own) as u16))),
            );
            let (name, choices) = (self.name_of(filter.column), filter.choices());
            match (&filter.by, passing.first().zip(passing.last())) {
                (By::Bins { .. }, Some((&first, &last))) => {
                    let low = first.checked_sub(1).map(|edge| format!("{name}>={}", choices[edge]));
                    low.into_iter()
                        .chain(choices.get(last).map(|edge| format!("{name}<{edge}")))
                        .collect()
                }
                (_, None) => vec![format!("no {name}")],
                _ => vec![format!(
                    "{name}={}",
                    Vec::from_iter(passing.iter().map(|&own| &choices[own][..])).join(",")
                )],
            }
        });
        Vec::from_iter(conditions).join(" and ")
    }

    pub(crate) fn slot_ranges(&self) -> impl Iterator<Item = (&Filter, Range<usize>)> {
        self.stored.carried.filters.iter().scan(0, |end, filter| {
            Some((filter, std::mem::replace(end, *end + filter.len() + 1)..*end))
        })
    }

    fn filter_named(&self, given: &str) -> Result<(&Filter, Range<usize>)> {
        let names = Vec::from_iter(self.stored.columns.iter().map(|column| column.name.clone()));
        let column = Names::new(&names).resolve(&names, Setting::Where, given).ok();
        self.slot_ranges().find(|(filter, _)| Some(filter.column) == column).ok_or_else(|| {
            let cause = Message::from(format!("the table cannot be filtered by {}", quote(given)));
            let names = Vec::from_iter(self.filters().into_iter().map(|each| each.name));
            let cause =
                cause.mend_if(!names.is_empty(), format!("name one of {}", quote_some(&names)));
            Error::usage(cause.mend(message!["have its owner upload it with ", Setting::Filter]))
        })
    }

    /// The column's own slots that a condition lets through.
    fn passing(
        &self,
        filter: &Filter,
        Condition { operator, values: given, .. }: &Condition,
    ) -> Result<Vec<usize>> {
        let (name, all) = (quote(&self.name_of(filter.column)), 0..filter.len());
        let choices =
            Vec::from_iter(filter.choices().iter().map(|choice| quote(choice))).join(", ");
        match (&filter.by, operator) {
            (By::Values(values), Operator::Among | Operator::NotAmong) => {
                let find = |text: &String| match values.find_exactly(text, &self.gaps) {
                    Found::Code(code) => Ok(code as usize),
                    _ => Err(Error::usage(format!(
                        "column {name} has no value {}; name some of {choices}",
                        quote(text)
                    ))),
                };
                let named = given.iter().map(find).collect::<Result<Vec<_>>>()?;
                Ok(all
                    .filter(|own| named.contains(own) == (*operator == Operator::Among))
                    .collect())
            }
            (By::Values(_), _) => Err(Error::usage(format!(
                "column {name} has no bins; use = or != with some of {choices}"
            ))),
            (By::Bins { quantity, edges }, _) => {
                let bound = Edge::parse(&given[0])
                    .filter(|bound| bound.quantity == *quantity && given.len() == 1);
                match (
                    bound.and_then(|bound| edges.iter().position(|&edge| edge == bound.value)),
                    operator,
                ) {
                    (Some(edge), Operator::AtLeast) => Ok(all.skip(edge + 1).collect()),
                    (Some(edge), Operator::Below) => Ok(all.take(edge + 1).collect()),
                    _ => Err(Error::usage(format!(
                        "column {name} is filtered by whole bins; use >= or < with one of their edges: {choices}"
                    ))),
                }
            }
        }
    }
}
