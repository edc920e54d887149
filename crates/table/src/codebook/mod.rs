//! What an analyst needs to encode a query and to read an answer.

mod column;
mod summary;
mod vocabulary;

use std::fmt;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

pub(crate) use self::column::{Axis, Coding, Column, Reason, Widths};
pub(crate) use self::summary::show_number;
pub use self::summary::{ColumnKind, ColumnSummary};
pub(crate) use self::vocabulary::Vocabulary;
use crate::{Error, Missing, Result, limits};

/// The first byte of a stored codebook. JSON follows it.
const FORMAT: u8 = 1;

/// The columns' names, ranges, vocabularies and fill values, and the classes.
#[derive(Clone)]
pub struct Codebook {
    pub(crate) stored: Stored,
    widths: Widths,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stored {
    pub(crate) columns: Vec<Column>,
    pub(crate) classes: Vocabulary,
    pub(crate) missing: Missing,
}

impl Codebook {
    pub(crate) fn new(stored: Stored) -> Result<Self> {
        let codings = || stored.columns.iter().map(|column| &column.coding);
        let is_sound = codings().all(Coding::is_sound)
            && codings().filter(|coding| matches!(coding, Coding::Label)).count() == 1
            && (1..=limits::CLASSES).contains(&stored.classes.len());
        let widths = Widths::of(&stored.columns)
            .filter(|widths| is_sound && (1..=limits::COLUMNS).contains(&widths.weights.len()))
            .ok_or(Error::Codebook("its columns are inconsistent"))?;
        Ok(Self { stored, widths })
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

    /// The classes as the table spells them. Of equal votes, the earlier one wins.
    pub fn classes(&self) -> &[String] {
        self.stored.classes.values()
    }

    /// The name of the column of classes, or "label" if it has none.
    pub fn label_name(&self) -> &str {
        let name = &self.stored.columns[self.label()].name;
        if name.is_empty() { "label" } else { name }
    }

    /// The stored form, which every later version reads.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let mut bytes = Zeroizing::new(vec![FORMAT]);
        serde_json::to_writer(&mut *bytes, &self.stored).expect("plain data serialises to memory");
        bytes
    }

    /// Reads and checks what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let damaged = Error::Codebook("it is damaged");
        match bytes {
            [FORMAT, json @ ..] => Self::new(serde_json::from_slice(json).map_err(|_| damaged)?),
            [] | [0, ..] => Err(damaged),
            _ => Err(Error::Codebook("a later version wrote it; upgrade this program")),
        }
    }

    /// The index of the column of classes.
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
