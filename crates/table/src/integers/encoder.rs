//! Encodes the features of one row after another.

use zeroize::Zeroizing;

use super::field::{Field, Purpose};
use crate::cell::Record;
use crate::codebook::Axis;
use crate::columns::Plan;
use crate::notice::Sightings;
use crate::{Codebook, Error, Missing, Notice, Result, limits};

pub(super) struct Encoder<'a> {
    plan: &'a Plan,
    fields: Vec<Field<'a>>,
    purpose: Purpose,
    drops_gaps: bool,
    sphere: Option<&'a Axis>,
    /// Rows whose direction the sphere's axis cannot hold.
    clamped: Sightings,
    point: Zeroizing<Vec<f64>>,
    values: Zeroizing<Vec<u32>>,
}

impl<'a> Encoder<'a> {
    /// With room for so many rows.
    pub(super) fn new(
        codebook: &'a Codebook,
        plan: &'a Plan,
        purpose: Purpose,
        rows: usize,
    ) -> Result<Self> {
        let features = codebook.weights().len();
        let too_large = |why: &str| {
            Error::Table(format!(
                "{rows} rows of {features} features are {why}; use fewer rows or columns"
            ))
        };
        if rows.saturating_mul(features) > limits::VALUES {
            return Err(too_large("past the limit of 1073741824 encoded values"));
        }
        // Growing the vector later would leave copies of the table in freed memory.
        let mut values = Zeroizing::new(Vec::new());
        values.try_reserve_exact(rows * features).map_err(|_| too_large("too many for memory"))?;
        let columns = codebook.stored.columns.iter().enumerate();
        let fields = columns.filter(|(_, column)| column.coding.is_feature());
        Ok(Self {
            plan,
            fields: fields.map(|(column, _)| Field::new(codebook, plan, column, purpose)).collect(),
            purpose,
            drops_gaps: codebook.stored.missing == Missing::Drop,
            sphere: codebook.stored.sphere.as_ref(),
            clamped: Sightings::default(),
            point: Zeroizing::new(Vec::with_capacity(features)),
            values,
        })
    }

    pub(super) fn drops(&self, row: &Record) -> bool {
        self.drops_gaps && self.fields.iter().any(|field| field.is_missing(row))
    }

    pub(super) fn push(&mut self, row: &Record) -> Result<()> {
        let Some(sphere) = self.sphere else {
            return self.fields.iter_mut().try_for_each(|field| field.push(row, &mut self.values));
        };
        self.unrounded(row)?;
        let top = sphere.top();
        let steps = self.point.iter().map(|&value| sphere.position(value).round());
        if !steps.clone().all(|step| (0.0..=top).contains(&step)) {
            if self.purpose == Purpose::Append {
                let problem = format!(
                    "at length 1 the row has a number outside {}, which the dataset's codebook \
                     cannot hold; fix it, or upload the whole table with --replace",
                    sphere.show_range(sphere.reach())
                );
                return Err(Error::on(row.line, problem));
            }
            self.clamped.add(row.line, "");
        }
        self.values.extend(steps.map(|step| step.clamp(0.0, top) as u32));
        Ok(())
    }

    /// The row's features in their columns' own units or, under cosine, at length 1.
    pub(super) fn unrounded(&mut self, row: &Record) -> Result<&[f64]> {
        self.point.clear();
        self.fields.iter_mut().try_for_each(|field| field.push_unrounded(row, &mut self.point))?;
        if self.sphere.is_some() {
            // Dividing by the greatest first keeps tiny squares from vanishing.
            let greatest = self.point.iter().fold(0.0, |most, value| value.abs().max(most));
            if greatest == 0.0 {
                let problem =
                    "a zero vector has no direction, which cosine needs; fix the row or remove it";
                return Err(Error::on(row.line, problem));
            }
            self.point.iter_mut().for_each(|value| *value /= greatest);
            let length = self.point.iter().map(|value| value * value).sum::<f64>().sqrt();
            self.point.iter_mut().for_each(|value| *value /= length);
        }
        Ok(&self.point)
    }

    pub(super) fn finish(self, skipped: Vec<Notice>) -> (Zeroizing<Vec<u32>>, Vec<Notice>) {
        let mut notices: Vec<_> = self.plan.notices.iter().cloned().chain(skipped).collect();
        notices.extend(self.fields.iter().flat_map(Field::notices));
        if let (Some(sphere), Some(first)) = (self.sphere, &self.clamped.first) {
            notices.push(Notice::warning(format!(
                "{}: at length 1 the row has a number outside {}, unlike the table's, and it was clamped{}",
                first.line,
                sphere.show_range(sphere.reach()),
                self.clamped.others()
            )));
        }
        (self.values, notices)
    }
}
