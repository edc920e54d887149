//! When two texts are one value.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::date::date;
use super::number::any_number;
use super::vector::is_vector;
use crate::DateOrder;

/// False and true, in each family of words for them.
const TRUTHS: [[&str; 2]; 6] =
    [["0", "1"], ["false", "true"], ["no", "yes"], ["off", "on"], ["f", "t"], ["n", "y"]];

/// Strips spaces, and the invisible marks that exports and web pages leave.
#[inline]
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

/// Whether the text is a number, a date or a vector in any notation.
pub(crate) fn is_quantity(text: &str) -> bool {
    any_number(text).is_some()
        || date(text, DateOrder::DayFirst).is_some()
        || date(text, DateOrder::MonthFirst).is_some()
        || is_vector(text)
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

/// Equal for spellings that are probably one category: also by case, width or a final period,
/// or as one number or one ISO date.
pub(crate) fn loose_key(text: &str) -> String {
    let is_iso = text.as_bytes().get(4) == Some(&b'-');
    if let Some(days) = is_iso.then(|| date(text, DateOrder::DayFirst)).flatten() {
        return format!("day {days}");
    }
    match any_number(text) {
        // Longer digit strings are codes, which a float would round together.
        Some(value) if value.abs() < 1e15 => value.to_string(),

        _ => key(text).nfkc().collect::<String>().to_lowercase().trim_end_matches('.').into(),
    }
}

/// Whether the text says true or false.
pub(crate) fn truth(text: &str) -> Option<bool> {
    let key = key(text);
    let place = |words: &[&str; 2]| words.iter().position(|word| word.eq_ignore_ascii_case(&key));
    TRUTHS.iter().find_map(place).map(|place| place == 1)
}

/// The same but for single letters, which are as often codes for something else.
pub(crate) fn plain_truth(text: &str) -> Option<bool> {
    let is_letter = text.len() == 1 && text.as_bytes()[0].is_ascii_alphabetic();
    truth(text).filter(|_| !is_letter)
}
