//! The codebook, and its stored form: one byte for the format, and then JSON.

use std::fmt;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::carried::Carried;
use super::choices::{Metric, Missing, Task};
use super::column::{Axis, Coding, Column, Durations};
use super::vocabulary::Vocabulary;
use super::widths::Widths;
use crate::cell::{self, Gaps};
use crate::{Error, Result, limits};

/// The columns' names, ranges, vocabularies and fill values, and the classes.
#[derive(Clone)]
pub struct Codebook {
    pub(crate) stored: Stored,
    pub(crate) gaps: Gaps,
    widths: Widths,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stored {
    pub(crate) columns: Vec<Column>,
    pub(crate) classes: Vocabulary,
    pub(crate) missing: Missing,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) missing_values: Option<Vec<String>>,
    /// The steps in a Euclidean distance of 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) unit: Option<f64>,
    /// For regression, the label's axis. There are then no classes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) target: Option<Axis>,
    /// Under cosine, the axis of every feature once its row has length 1. The columns' own steps
    /// and weights then play no part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sphere: Option<Axis>,
    /// No encoding depends on it, so format 1 can hold it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) annotation: Option<String>,
    #[serde(default, skip_serializing_if = "Carried::is_empty")]
    pub(crate) carried: Carried,
}

impl Codebook {
    pub(crate) fn new(stored: Stored) -> Result<Self> {
        let codings = || stored.columns.iter().map(|column| &column.coding);
        let has_labels = match &stored.target {
            None => (1..=limits::CLASSES).contains(&stored.classes.len()),
            Some(axis) => axis.is_sound() && axis.top() < f64::from(1 << limits::VALUE_BITS),
        };
        let is_sound = codings().all(Coding::is_sound)
            && codings().filter(|coding| matches!(coding, Coding::Label)).count() == 1
            && stored.sphere.as_ref().is_none_or(Axis::is_sound)
            && stored.unit.is_none_or(|unit| unit > 0.0)
            && stored.carried.is_sound(stored.columns.len())
            && has_labels;
        let widths = Widths::of(&stored.columns, stored.sphere.as_ref())
            .filter(|widths| is_sound && (1..=limits::COLUMNS).contains(&widths.weights.len()))
            .ok_or(Error::Codebook("its columns are inconsistent"))?;
        Ok(Self { gaps: Gaps::new(stored.missing_values.as_deref()), stored, widths })
    }

    /// Whether the label is a class or a number.
    pub fn task(&self) -> Task {
        if self.stored.target.is_some() { Task::Regression } else { Task::Classification }
    }

    /// How near two rows are.
    pub fn metric(&self) -> Metric {
        if self.stored.sphere.is_some() { Metric::Cosine } else { Metric::Euclidean }
    }

    /// The format of [`to_bytes`](Self::to_bytes): 1, which every version reads; 2 for what
    /// version 0.1 would misread: regression, cosine, vectors, and new words for a missing value;
    /// or 3 for a file's durations, and for filters.
    pub fn format(&self) -> u8 {
        let Stored { columns, missing_values, target, sphere, .. } = &self.stored;
        let is_read = |column: &&Column| !matches!(column.coding, Coding::LeftOut(_));
        if columns.iter().filter(is_read).any(|column| column.durations == Some(Durations::File))
            || self.slots() > 0
        {
            return 3;
        }
        let is_new = target.is_some()
            || sphere.is_some()
            || columns.iter().any(|column| matches!(column.coding, Coding::Vector { .. }))
            || missing_values.iter().flatten().any(|word| !cell::is_missing(word));
        1 + u8::from(is_new)
    }

    /// Feature `j` of any row or query is below `2^feature_bits()[j]`.
    pub fn feature_bits(&self) -> &[u8] {
        &self.widths.feature_bits
    }

    /// The squared distance is the sum of `(weights()[j] * (x[j] - y[j]))^2`.
    pub fn weights(&self) -> &[u64] {
        &self.widths.weights
    }

    /// The squared distance between any two rows or queries is below `2^distance_bits()`.
    pub fn distance_bits(&self) -> u32 {
        self.widths.distance_bits
    }

    /// The same for any two points whose features fit [`feature_bits`](Self::feature_bits), be
    /// they rows or not. `None` above 62 bits, which only a codebook of an earlier version reaches.
    pub fn box_distance_bits(&self) -> Option<u32> {
        self.widths.box_distance_bits
    }

    /// The classes as the table spells them. Of equal votes, the earlier one wins. A regression
    /// table has none.
    pub fn classes(&self) -> &[String] {
        self.stored.classes.values()
    }

    /// The mean of `count` encoded values that sum to `total`, in the label's own unit and without
    /// digits finer than its step. `None` for classification, and for a sum that no values have.
    ///
    /// `count` is k for the uniform answer of [`crate::regress`], and 1 for its weighted answer or
    /// for one row's value.
    pub fn value(&self, total: u64, count: usize) -> Option<f64> {
        let axis = self.stored.target.as_ref()?;
        let mean = Some(total as f64 / count as f64).filter(|&mean| mean <= axis.top())?;
        let value = axis.low + (mean - f64::from(axis.headroom)) / axis.density;
        let is_coarser = |places: &i32| {
            format!("1e{places}").parse().is_ok_and(|power: f64| power < axis.density)
        };
        let rough = axis.density.log10() as i32;
        let places = (rough - 1..rough + 3).find(|places| !is_coarser(places))?;
        let shown = match usize::try_from(places) {
            Ok(places) => format!("{value:.places$}"),
            Err(_) => format!("{}e{}", (value * 10_f64.powi(places)).round(), -places),
        };
        shown.parse().ok().map(|value: f64| value + 0.0)
    }

    /// A squared integer distance in scikit-learn's units: the Euclidean distance between the
    /// scaled rows, or 1 minus their cosine. `None` for a codebook of version 0.1, which has no unit.
    pub fn distance(&self, squared: u64) -> Option<f64> {
        match &self.stored.sphere {
            Some(sphere) => Some(squared as f64 / (2.0 * sphere.density * sphere.density)),
            None => Some((squared as f64).sqrt() * self.widths.common as f64 / self.stored.unit?),
        }
    }

    /// The name of the label's column, or "label" if it has none.
    pub fn label_name(&self) -> &str {
        let name = &self.stored.columns[self.label()].name;
        if name.is_empty() { "label" } else { name }
    }

    /// What the owner gave as [`EncodeOptions::annotation`](crate::EncodeOptions::annotation).
    pub fn annotation(&self) -> Option<&str> {
        self.stored.annotation.as_deref()
    }

    /// The stored form, which every later version reads.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut bytes = Zeroizing::new(vec![self.format()]);
        serde_json::to_writer(&mut *bytes, &self.stored).expect("plain data serialises to memory");
        bytes
    }

    /// Reads and checks what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = Error::Codebook("it is damaged");
        match bytes {
            [1..=3, json @ ..] => Self::new(serde_json::from_slice(json).map_err(|_| damaged)?),
            [] | [0, ..] => Err(damaged),
            _ => Err(Error::Codebook("a later version wrote it; upgrade this program")),
        }
    }

    /// The index of the label's column.
    pub(crate) fn label(&self) -> usize {
        let is_label = |column: &Column| matches!(column.coding, Coding::Label);
        self.stored.columns.iter().position(is_label).expect("checked by `new`")
    }
}

impl fmt::Debug for Codebook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Codebook").field("features", &self.weights().len()).finish_non_exhaustive()
    }
}
