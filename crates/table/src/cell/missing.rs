//! Which cells hold no value.

use super::number::{any_number, infinity};
use super::spelling::key;
use super::value::Value;

/// The words that mean missing in one dataset or column: the usual ones, or the owner's list.
#[derive(Clone, Default)]
pub(crate) struct Gaps {
    /// Each word, with its value if it is a number, so that `-999` covers `-999.0`.
    listed: Option<Vec<(String, Option<f64>)>>,
    /// Values of the column that only look missing.
    spared: Vec<String>,
}

impl Gaps {
    pub(crate) fn new(listed: Option<&[String]>) -> Self {
        let entry = |word: &String| (key(word).into(), value(word));
        Self { listed: listed.map(|words| words.iter().map(entry).collect()), spared: Vec::new() }
    }

    /// The same for a column that is known to hold these values. The owner's list still prevails.
    pub(crate) fn sparing(&self, values: &[String]) -> Self {
        let spared = values.iter().filter(|text| !text.is_empty());
        Self { spared: spared.filter(|text| is_missing(text)).cloned().collect(), ..self.clone() }
    }

    /// Missing in a column of any kind.
    #[inline]
    pub(crate) fn has<'a>(&self, cell: impl Into<Value<'a>>) -> bool {
        match (cell.into(), &self.listed) {
            (Value::Text(text), None) => {
                is_missing(text) && !self.spared.iter().any(|value| value == text)
            }
            (Value::Text(text), _) if text.is_empty() || is_sheet_error(text) => true,
            (cell, _) => self.lists(cell),
        }
    }

    /// Missing among numbers or dates.
    #[inline]
    pub(crate) fn has_quantity<'a>(&self, cell: impl Into<Value<'a>>) -> bool {
        match cell.into() {
            Value::Text(text) if self.listed.is_none() => is_missing_quantity(text),
            cell => self.has(cell),
        }
    }

    /// On the owner's list, which may hold numbers and dates too.
    #[inline]
    pub(crate) fn lists<'a>(&self, cell: impl Into<Value<'a>>) -> bool {
        self.listed.as_ref().is_some_and(|words| is_among(words, cell.into()))
    }

    pub(crate) fn are_usual(&self) -> bool {
        self.listed.is_none()
    }
}

fn is_among(words: &[(String, Option<f64>)], cell: Value<'_>) -> bool {
    let text = match cell {
        Value::Number(number, _) => return words.iter().any(|word| word.1 == Some(number)),
        Value::Vector(_) => return false,
        other => other.text(),
    };
    let (key, value) = (key(&text), value(&text));
    words.iter().any(|word| word.0 == key || (value.is_some() && word.1 == value))
}

fn value(text: &str) -> Option<f64> {
    any_number(text).or_else(|| infinity(text))
}

/// Usually missing in a column of any kind.
pub(crate) fn is_missing(text: &str) -> bool {
    matches!(text, "" | "?" | "NA" | "N/A" | "n/a" | "<NA>" | "\\N")
        || matches!(text, "NaN" | "nan" | "NaT" | "NULL" | "null")
        || is_sheet_error(text)
}

/// Usually missing among numbers or dates. Elsewhere `-` or `None` may well be a category.
pub(crate) fn is_missing_quantity(text: &str) -> bool {
    const WORDS: [&str; 7] = ["na", "n/a", "n.a.", "nan", "null", "missing", "unknown"];
    is_missing(text)
        || matches!(text, "None" | "-" | "--" | "\u{2013}" | "\u{2014}" | ".")
        || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// `#DIV/0!`, `#SPILL!`, `#WERT!`, `Err:502`: by their form, since each language has its own.
fn is_sheet_error(text: &str) -> bool {
    const UNMARKED: [&str; 10] =
        ["N/A", "N/D", "N/B", "NV", "Н/Д", "I/T", "SAKNAS", "PUUTTUU", "YOK", "GETTING_DATA"];
    let Some(name) = text.strip_prefix('#') else {
        let code = text.strip_prefix("Err:");
        return code.is_some_and(|code| code.len() == 3 && code.parse::<u16>().is_ok());
    };
    let is_shouted = name.chars().filter(|c| c.is_uppercase()).count() >= 3
        && !name.contains(char::is_lowercase);
    (is_shouted && name.ends_with(['!', '?'])) || UNMARKED.contains(&name)
}
