//! What the user may settle in place of a guess. Each value parses from its flag's text.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::quote;
use crate::{Error, Result, limits};

/// How a file is written. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What separates cells.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether a row names the columns.
    pub header: Option<bool>,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// How to read 01/02/2024.
    pub date_order: Option<DateOrder>,
}

/// How a table becomes integers. A column is given by its name, or by its number from 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EncodeOptions {
    /// The column of classes; by default the last.
    pub label: Option<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// Columns to take as categories, whatever they look like.
    pub categorical: Vec<String>,
    /// Columns of ordered values.
    pub ordinals: Vec<Ordinal>,
    /// Declared ranges, which get no headroom.
    pub ranges: Vec<Range>,
    /// How columns are weighed against each other.
    pub scale: Scale,
    /// The precision of a scaled number, 1 to 24; 10 by default.
    pub bits: u32,
    /// What becomes of a missing value.
    pub missing: Missing,
    /// Keeps the rows in file order, which decides between equal distances.
    pub keep_order: bool,
}

impl Default for EncodeOptions {
    fn default() -> Self {
        Self {
            label: None,
            ignore: Vec::new(),
            categorical: Vec::new(),
            ordinals: Vec::new(),
            ranges: Vec::new(),
            scale: Scale::default(),
            bits: 10,
            missing: Missing::default(),
            keep_order: false,
        }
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
}

/// What becomes of a missing value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Missing {
    /// The column's mean or commonest value stands in.
    #[default]
    Fill,
    /// A table's row is dropped. A query is refused, since each needs its answer.
    Drop,
    /// The input is refused.
    Error,
}

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of day and month in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/2024
    DayFirst,
    /// 01/31/2024
    MonthFirst,
}

/// Parses an enum from its keywords. The first of each variant is the one that errors offer.
macro_rules! keywords {
    ($name:ident { $($variant:ident: $word:literal $(| $alias:literal)*),+ }) => {
        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text.to_ascii_lowercase().as_str() {
                    $($word $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(expected(&format!("one of {}", [$($word),+].join(", ")), text)),
                }
            }
        }
    };
}

keywords!(Scale { MinMax: "minmax", Standard: "standard", None: "none" });
keywords!(Missing { Fill: "fill", Drop: "drop", Error: "error" });
keywords!(Decimal { Point: "point" | "." | "dot", Comma: "comma" | "," });
keywords!(DateOrder { DayFirst: "dmy", MonthFirst: "mdy" });

/// One ASCII character between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self(match text.to_ascii_lowercase().as_bytes() {
            b"comma" => b',',
            b"semicolon" => b';',
            b"tab" | b"\\t" => b'\t',
            b"pipe" => b'|',
            b"space" | b"spaces" => b' ',
            &[mark] if !mark.is_ascii_alphanumeric() && !b"\"\r\n".contains(&mark) => mark,
            _ => return Err(expected("comma, semicolon, tab, pipe, space or one mark", text)),
        }))
    }
}

/// A text encoding, by its web name (`windows-1251`, `shift_jis`) or its code page (`cp932`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let label = match lower.as_str() {
            "cp874" => "windows-874",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "utf16" => "utf-16",
            other => other,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or_else(|| expected("an encoding such as utf-8, utf-16, cp1252 or gbk", text))
    }
}

/// `COL=a,b,c`: a column's values from least to greatest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ordinal {
    pub(crate) column: String,
    pub(crate) levels: Vec<String>,
}

impl FromStr for Ordinal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || expected("COL=a,b,c with two or more different values", text);
        let (column, levels) = text.split_once('=').ok_or_else(malformed)?;
        let levels = crate::read::split_list(levels).ok_or_else(malformed)?;
        let keys: std::collections::HashSet<_> =
            levels.iter().map(|level| crate::cell::key(level)).collect();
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
            let value = text.parse().ok().or_else(|| crate::cell::date(text, DateOrder::DayFirst));
            value.filter(|value: &f64| value.abs() <= limits::MAGNITUDE)
        };
        let parsed = text.rsplit_once('=').and_then(|(column, bounds)| {
            let (low, high) = bounds.split_once("..")?;
            Some(Self { column: column.trim().into(), low: bound(low)?, high: bound(high)? })
        });
        parsed
            .filter(|range| range.high - range.low >= 1.0 / limits::MAGNITUDE)
            .ok_or_else(|| expected("COL=LO..HI with LO below HI, such as age=0..120", text))
    }
}

fn expected(form: &str, text: &str) -> Error {
    Error::Usage(format!("expected {form}, not {}", quote(text)))
}
