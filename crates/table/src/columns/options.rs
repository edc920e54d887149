//! What the owner may say of a table's columns. Each value parses from its flag's text.

use std::collections::HashSet;
use std::str::FromStr;

use ppknn_message::{Setting, message};

use crate::options::keywords;
use crate::{DateOrder, Error, Filterable, Metric, Missing, Result, Task, cell, limits};

const USUAL_BITS: u32 = 10;
const COSINE_BITS: u32 = 8;
const SHARED_BITS: u32 = 16;

/// How a table becomes integers. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// Whether the label is a class or a number.
    pub task: Task,
    /// How near two rows are.
    pub metric: Metric,
    /// The column to predict; by default the last.
    pub label: Option<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// The column that names each row, by which it can be updated or removed. It is no feature.
    pub id: Option<String>,
    /// Columns whose text comes back with each neighbour. They stay features if they would be.
    pub returned: Vec<String>,
    /// The room for those in each row, in bytes; by default what the longest row needs.
    pub returned_bytes: Option<usize>,
    /// Columns that queries can be filtered by. They stay features unless they are ignored.
    pub filters: Vec<Filterable>,
    /// Columns to take as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// Columns to take as numbers, even if they look like ids or codes.
    pub numeric: Vec<String>,
    /// Columns of ordered values.
    pub ordinals: Vec<Ordinal>,
    /// Declared ranges, which get no headroom.
    pub ranges: Vec<Range>,
    /// How columns are weighed against each other.
    pub scale: Scale,
    /// The precision of a scaled number, 1 to 24. Left at its default of 10, it is chosen: 10, or 8
    /// under cosine, and more where rounding would change answers.
    pub bits: u32,
    /// Holds `bits` at 10 as at any other value.
    pub fixed_bits: bool,
    /// Replaces the usual words that mean missing.
    pub missing_values: Option<MissingValues>,
    /// What becomes of a missing value.
    pub missing: Missing,
    /// Keeps the rows in file order, which decides between equal distances.
    pub keep_order: bool,
    /// Text that the codebook carries to the analysts' programs, such as the labels' types.
    pub annotation: Option<String>,
    /// Stands in for scikit-learn. No text of plain numbers is left out as ids, a zero row is
    /// dropped
    /// under cosine, and rounding must keep the lists of neighbours as well as the answers.
    pub like_scikit_learn: bool,
}

impl Default for EncodeOptions {
    fn default() -> Self {
        Self {
            task: Task::default(),
            metric: Metric::default(),
            label: None,
            ignore: Vec::new(),
            id: None,
            returned: Vec::new(),
            returned_bytes: None,
            filters: Vec::new(),
            categorical: Vec::new(),
            numeric: Vec::new(),
            ordinals: Vec::new(),
            ranges: Vec::new(),
            scale: Scale::default(),
            bits: USUAL_BITS,
            fixed_bits: false,
            missing_values: None,
            missing: Missing::default(),
            keep_order: false,
            annotation: None,
            like_scikit_learn: false,
        }
    }
}

impl EncodeOptions {
    pub(crate) fn check(&self) -> Result<()> {
        if !(1..=24).contains(&self.bits) {
            return Err(Error::usage(message![
                Setting::Bits,
                format!(" must be 1 to 24, not {}", self.bits)
            ]));
        }
        if self.metric == Metric::Cosine && self.scale == Scale::Standard {
            let cause = message![Setting::Metric.to(Metric::Cosine), " scales rows, not columns"];
            return Err(Error::usage(
                cause.mend(message!["leave out ", Setting::Scale.to(Scale::Standard)]),
            ));
        }
        match self.returned_bytes {
            Some(_) if self.returned.is_empty() => {
                Err(Error::usage(message![Setting::ReturnBytes, " needs ", Setting::Return]))
            }
            Some(bytes) if bytes > limits::RETURNED_BYTES => Err(Error::usage(message![
                Setting::ReturnBytes,
                format!(" can be at most {}, not {bytes}", limits::RETURNED_BYTES)
            ])),
            _ => Ok(()),
        }
    }

    pub(crate) fn are_bits_given(&self) -> bool {
        self.fixed_bits || self.bits != USUAL_BITS
    }

    pub(crate) fn least_bits(&self) -> u32 {
        match (self.scale, self.metric) {
            _ if self.are_bits_given() => self.bits,
            (Scale::Shared, _) => SHARED_BITS,
            (_, Metric::Cosine) => COSINE_BITS,
            _ => self.bits,
        }
    }

    pub(crate) fn missing_words(&self) -> Option<&[String]> {
        self.missing_values.as_ref().map(|words| words.0.as_slice())
    }
}

/// How columns are weighed against each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Each column's range counts as 1.
    #[default]
    MinMax,
    /// Each column's standard deviation counts as 1.
    Standard,
    /// Numbers count as they are.
    None,
    /// Numbers count as they are, but on the step that gives the widest column its `bits`, 16 if
    /// they are left at their default. Every column, even a constant one, has that one's headroom.
    Shared,
}

keywords!(Scale { MinMax: "minmax", Standard: "standard", None: "none", Shared: "shared" });

/// `COL=a,b,c`: a column's values from least to greatest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ordinal {
    pub(crate) column: String,
    pub(crate) levels: Vec<String>,
}

impl FromStr for Ordinal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::expected("COL=a,b,c with two or more different values", text);
        let (column, levels) = text.split_once('=').ok_or_else(malformed)?;
        let levels = cell::split_list(levels).ok_or_else(malformed)?;
        let keys: HashSet<_> = levels.iter().map(|level| cell::key(level)).collect();
        if keys.len() < levels.len().max(2) || keys.contains("") {
            return Err(malformed());
        }
        Ok(Self { column: column.trim().into(), levels })
    }
}

/// `COL=LO..HI`: the least and greatest number, or ISO date, that a column can hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    pub(crate) column: String,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl FromStr for Range {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bound = |text: &str| {
            let text = text.trim();
            let value = text.parse().ok().or_else(|| cell::date(text, DateOrder::DayFirst));
            value.filter(|value: &f64| value.abs() <= limits::MAGNITUDE)
        };
        let parsed = text.rsplit_once('=').and_then(|(column, bounds)| {
            let (low, high) = bounds.split_once("..")?;
            Some(Self { column: column.trim().into(), low: bound(low)?, high: bound(high)? })
        });
        parsed
            .filter(|range| range.high - range.low >= 1.0 / limits::MAGNITUDE)
            .ok_or_else(|| Error::expected("COL=LO..HI with LO below HI, such as age=0..120", text))
    }
}

/// `NA,-999`: the words and numbers that mean missing. An empty cell always does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissingValues(pub(crate) Vec<String>);

impl FromStr for MissingValues {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut words = cell::split_list(text)
            .ok_or_else(|| Error::expected("a list such as NA,-999, or nothing", text))?;
        words.retain(|word| !word.is_empty());
        Ok(Self(words))
    }
}
