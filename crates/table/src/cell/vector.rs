//! A list of numbers in one cell, as JSON, Python, NumPy, PyTorch, R and PostgreSQL print it.

use super::number::{is_infinite, number};
use crate::Decimal;

/// The items of `[0.1, 0.2]`, `[0.1 0.2]`, `{0.1,0.2}`, `(0.1, 0.2)` or `array([0.1, 0.2])`,
/// unchecked but for the first.
pub(crate) fn vector_items(text: &str) -> Option<impl Iterator<Item = &str>> {
    let mut inner = match text.as_bytes() {
        [b'[', .., b']'] | [b'{', .., b'}'] => &text[1..text.len() - 1],
        [.., b')'] => within_call(text)?,
        _ => return None,
    };
    // A model returns a batch of one.
    if let Some(only) = inner.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        inner = only;
    }
    let items = items(inner);
    let is_numeric = |item: &str| {
        number(item, Decimal::Point).is_some()
            || is_infinite(item)
            || ["null", "nan"].iter().any(|word| word.eq_ignore_ascii_case(item))
    };
    items.clone().next().is_none_or(is_numeric).then_some(items)
}

/// The items of `0.1 0.2`, unchecked but for the first two. Only a whole column of such cells
/// makes them vectors.
pub(crate) fn bare_items(text: &str) -> Option<impl Iterator<Item = &str> + Clone> {
    let numbers = items(text).take(2).map_while(|item| number(item, Decimal::Point));
    let starts_so = text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    (starts_so && numbers.count() == 2).then(|| items(text))
}

/// Whether the text is a list that starts with a number.
pub(crate) fn is_vector(text: &str) -> bool {
    vector_items(text).is_some_and(|mut items| items.next().is_some())
}

fn items(list: &str) -> impl Iterator<Item = &str> + Clone {
    list.split([',', ';', '|', ' ', '\n', '\t']).filter(|item| !item.is_empty()).map(without_type)
}

/// The list in `tensor([0.1, 0.2], device='cpu')`, in `c(0.1, 0.2)` or in a tuple.
fn within_call(text: &str) -> Option<&str> {
    let (name, arguments) = text[..text.len() - 1].split_once('(')?;
    if name == "c" || (name.is_empty() && arguments.contains(", ")) {
        return Some(arguments);
    }
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphabetic() || b"._".contains(&byte));
    Some(arguments.strip_prefix('[').filter(|_| is_name)?.rsplit_once(']')?.0)
}

/// Python prints a list of NumPy's numbers as `[np.float32(0.1)]`.
fn without_type(item: &str) -> &str {
    let call = item.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split_once('('));
    call.map_or(item, |(_, value)| value)
}
