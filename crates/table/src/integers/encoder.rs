//! Encodes the features of rows, on all cores.

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::field::{Field, Purpose, beyond_codebook, encode_all};
use crate::cell::Row;
use crate::codebook::Axis;
use crate::columns::Plan;
use crate::error::Line;
use crate::sightings::Sightings;
use crate::{Codebook, Error, Missing, Notice, Result, limits};

/// Fewer values are not worth another core.
const SHARE_VALUES: usize = 1 << 12;

#[derive(Clone)]
pub(super) struct Encoder<'a> {
    fields: Vec<Field<'a>>,
    purpose: Purpose,
    drops_gaps: bool,
    sphere: Option<&'a Axis>,
    /// Rows whose direction the sphere's axis cannot hold.
    clamped: Sightings,
    /// Queries without a direction.
    zeros: Sightings,
    point: Zeroizing<Vec<f64>>,
}

/// The encoded rows so far, and what they met.
pub(super) struct Output<'a> {
    /// It has met nothing, and each core takes a copy.
    blank: Encoder<'a>,
    all: Encoder<'a>,
    values: Zeroizing<Vec<u32>>,
}

impl<'a> Output<'a> {
    /// With room for the plan's rows.
    pub(super) fn new(codebook: &'a Codebook, plan: &'a Plan, purpose: Purpose) -> Result<Self> {
        let (rows, features) = (plan.rows, codebook.weights().len());
        let too_large = |why: &str| {
            Error::table(format!(
                "{rows} rows of {features} features are {why}; use fewer rows or columns"
            ))
        };
        if rows.saturating_mul(features) > limits::VALUES {
            return Err(too_large("past the limit of 1073741824 encoded values"));
        }
        // Growing the vector later would leave copies of the table in freed memory.
        let mut values = Zeroizing::new(Vec::new());
        values.try_reserve_exact(rows * features).map_err(|_| too_large("too many for memory"))?;
        let blank = Encoder::new(codebook, plan, purpose);
        Ok(Self { all: blank.clone(), blank, values })
    }

    /// Whether the row is to be dropped for a missing value.
    pub(super) fn drops(&self, row: Row<'_>) -> bool {
        self.blank.drops_gaps && self.blank.fields.iter().any(|field| field.is_missing(row))
    }

    pub(super) fn push(&mut self, rows: &[Row<'_>]) -> Result<()> {
        let (start, features) = (self.values.len(), self.blank.point.len());
        if start + rows.len() * features > self.values.capacity() {
            return Err(Error::changed());
        }
        self.values.resize(start + rows.len() * features, 0);
        let share = self.blank.share_of(rows.len());
        let shares =
            rows.par_chunks(share).zip(self.values[start..].par_chunks_mut(share * features));
        let encode = |(rows, out): (&[Row<'_>], &mut [u32])| {
            let mut encoder = self.blank.clone();
            let mut rows = rows.iter().zip(out.chunks_mut(features));
            rows.try_for_each(|(&row, out)| encoder.encode(row, out)).map(|()| encoder)
        };
        for encoder in shares.map(encode).collect::<Vec<_>>() {
            self.all.take_from(&mut encoder?);
        }
        Ok(())
    }

    pub(super) fn finish(
        self,
        plan: &Plan,
        skipped: Vec<Notice>,
    ) -> (Zeroizing<Vec<u32>>, Vec<Notice>) {
        let notices = plan.notices.iter().cloned().chain(skipped).chain(self.all.notices());
        (self.values, notices.collect())
    }
}

impl<'a> Encoder<'a> {
    pub(super) fn new(codebook: &'a Codebook, plan: &'a Plan, purpose: Purpose) -> Self {
        let columns = codebook.stored.columns.iter().enumerate();
        let fields = columns.filter(|(_, column)| column.coding.is_feature());
        Self {
            fields: fields.map(|(column, _)| Field::new(codebook, plan, column, purpose)).collect(),
            purpose,
            drops_gaps: codebook.stored.missing == Missing::Drop,
            sphere: codebook.stored.sphere.as_ref(),
            clamped: Sightings::default(),
            zeros: Sightings::default(),
            point: Zeroizing::new(vec![0.0; codebook.weights().len()]),
        }
    }

    /// How many of so many rows one core takes.
    pub(super) fn share_of(&self, rows: usize) -> usize {
        rows.div_ceil(rayon::current_num_threads()).max(SHARE_VALUES.div_ceil(self.point.len()))
    }

    /// The row's features in their columns' own units or, under cosine, at length 1.
    pub(super) fn unrounded(&mut self, row: Row<'_>) -> Result<&[f64]> {
        let mut rest = &mut self.point[..];
        for field in &mut self.fields {
            field.unrounded(
                row,
                rest.split_off_mut(..field.features()).expect("a row has each field's features"),
            )?;
        }
        if self.sphere.is_some() {
            // Dividing by the greatest first keeps tiny squares from vanishing.
            let greatest = self.point.iter().fold(0.0, |most, value| value.abs().max(most));
            if greatest == 0.0 {
                return self.note_zero(row.line()).map(|()| &self.point[..]);
            }
            self.point.iter_mut().for_each(|value| *value /= greatest);
            let length = self.point.iter().map(|value| value * value).sum::<f64>().sqrt();
            self.point.iter_mut().for_each(|value| *value /= length);
        }
        Ok(&self.point)
    }

    /// One query of a file must not keep the others from their answers.
    fn note_zero(&mut self, line: Line) -> Result<()> {
        if self.purpose != Purpose::Query || line == Line::Query {
            let problem =
                "a zero vector has no direction, which cosine needs; fix the row or remove it";
            return Err(Error::on(line, problem));
        }
        self.zeros.add(line, "");
        Ok(())
    }

    fn encode(&mut self, row: Row<'_>, mut out: &mut [u32]) -> Result<()> {
        let Some(sphere) = self.sphere else {
            return self.fields.iter_mut().try_for_each(|field| {
                field.encode(
                    row,
                    out.split_off_mut(..field.features()).expect("a row has each field's features"),
                )
            });
        };
        if !encode_all(sphere, sphere.top(), self.unrounded(row)?, out) {
            if self.purpose == Purpose::Append {
                return Err(Error::on(row.line(), beyond_codebook(&off_sphere(sphere))));
            }
            self.clamped.add(row.line(), "");
        }
        Ok(())
    }

    fn take_from(&mut self, later: &mut Self) {
        self.fields
            .iter_mut()
            .zip(&mut later.fields)
            .for_each(|(field, later)| field.take_from(later));
        self.clamped.take_from(&mut later.clamped);
        self.zeros.take_from(&mut later.zeros);
    }

    fn notices(&self) -> impl Iterator<Item = Notice> {
        let clamped = self.sphere.and_then(|sphere| {
            self.clamped.at_first_row(&format!(
                "{}, unlike the table's, and it was clamped",
                off_sphere(sphere)
            ))
        });
        let zeros = self.zeros.at_first_row(
            "a zero vector has no direction, so it is equally \
         far from every row, and its answer means nothing",
        );
        self.fields
            .iter()
            .flat_map(Field::notices)
            .chain([clamped, zeros].into_iter().flatten().map(Notice::warning))
    }
}

fn off_sphere(sphere: &Axis) -> String {
    format!("at length 1 the row has a number outside {}", sphere.show_range(sphere.reach()))
}
