//! What the text of one cell means.

mod date;
mod number;

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

pub(crate) use self::date::{date, show_date};
pub(crate) use self::number::{number, unit};
use crate::{DateOrder, Decimal};

/// Strips spaces, and the invisible marks that exports and web pages leave.
pub(crate) fn trim(text: &str) -> &str {
    let bytes = text.as_bytes();
    if bytes.first().is_some_and(u8::is_ascii_graphic) && bytes[bytes.len() - 1].is_ascii_graphic()
    {
        return text;
    }
    text.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c, '\0' | '\x1a' | '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
    })
}

/// Missing in a column of any kind.
pub(crate) fn is_missing(text: &str) -> bool {
    matches!(text, "" | "?" | "NA" | "N/A" | "n/a" | "#N/A" | "<NA>" | "\\N")
        || matches!(text, "NaN" | "nan" | "NaT" | "NULL" | "null")
}

/// Missing among numbers or dates. Elsewhere `-` or `None` may well be a category.
pub(crate) fn is_missing_quantity(text: &str) -> bool {
    const WORDS: [&str; 7] = ["na", "n/a", "n.a.", "nan", "null", "missing", "unknown"];
    is_missing(text)
        || matches!(text, "None" | "-" | "--" | "\u{2013}" | "\u{2014}" | ".")
        || matches!(text, "#DIV/0!" | "#VALUE!" | "#REF!" | "#NUM!" | "#NAME?" | "#NULL!")
        || WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether the text is a number or a date in any notation.
pub(crate) fn is_quantity(text: &str) -> bool {
    any_number(text).is_some()
        || date(text, DateOrder::DayFirst).is_some()
        || date(text, DateOrder::MonthFirst).is_some()
}

pub(crate) fn any_number(text: &str) -> Option<f64> {
    number(text, Decimal::Point).or_else(|| number(text, Decimal::Comma))
}

/// Equal for spellings that are surely one category: `2` and `2.0`, `TRUE` and `true`, either
/// form of an accent, any kind of space.
pub(crate) fn key(text: &str) -> Cow<'_, str> {
    if let Some(word) = ["true", "false"].iter().find(|word| word.eq_ignore_ascii_case(text)) {
        return Cow::Borrowed(word);
    }
    if text.ends_with('0')
        && let Some((whole, zeros)) = text.split_once(['.', ','])
        // Three zeros may be a thousand.
        && zeros.len() != 3
        && zeros.bytes().all(|byte| byte == b'0')
        && whole.parse::<i64>().is_ok()
    {
        return Cow::Borrowed(whole);
    }
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) && !text.contains("  ") {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect())
}

/// Equal for spellings that are probably one category: also by case, width or a final period.
pub(crate) fn loose_key(text: &str) -> String {
    match any_number(text) {
        // Longer digit strings are codes, which a float would round together.
        Some(value) if value.abs() < 1e15 => value.to_string(),
        _ => key(text).nfkc().collect::<String>().to_lowercase().trim_end_matches('.').into(),
    }
}
