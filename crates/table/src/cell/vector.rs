//! A list of numbers in one cell, as JSON, Python, NumPy and PostgreSQL print it.

use super::number::{is_infinite, number};
use crate::Decimal;

/// The items of `[0.1, 0.2]`, `[0.1 0.2]` or `{0.1,0.2}`, unchecked but for the first.
pub(crate) fn vector_items(text: &str) -> Option<impl Iterator<Item = &str>> {
    let mut inner = match text.as_bytes() {
        [b'[', .., b']'] | [b'{', .., b'}'] => &text[1..text.len() - 1],
        _ => return None,
    };
    // A model returns a batch of one.
    if let Some(only) = inner.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        inner = only;
    }
    let items = inner.split([',', ';', ' ', '\n', '\t']).filter(|item| !item.is_empty());
    let items = items.map(without_type);
    let is_numeric = |item: &str| {
        number(item, Decimal::Point).is_some()
            || is_infinite(item)
            || ["null", "nan"].iter().any(|word| word.eq_ignore_ascii_case(item))
    };
    items.clone().next().is_none_or(is_numeric).then_some(items)
}

/// Whether the text is a list that starts with a number.
pub(crate) fn is_vector(text: &str) -> bool {
    vector_items(text).is_some_and(|mut items| items.next().is_some())
}

/// Python prints a list of NumPy's numbers as `[np.float32(0.1)]`.
fn without_type(item: &str) -> &str {
    let call = item.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('('));
    call.map_or(item, |(_, value)| value)
}
