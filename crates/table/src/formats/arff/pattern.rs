//! Dates in the patterns of Java's `SimpleDateFormat`.

use jiff::civil::{Date, Time};
use jiff::fmt::strtime;

use crate::cell;

pub(super) struct Pattern {
    pub(super) java: String,
    strptime: String,
}

impl Pattern {
    /// `None` if it has a letter that is not known.
    pub(super) fn new(java: &str) -> Option<Self> {
        let (mut strptime, mut is_quoted, mut rest) = (String::new(), false, java);
        while let Some(c) = rest.chars().next() {
            let run = rest.len() - rest.trim_start_matches(c).len();
            let is_field = c.is_ascii_alphabetic() && !is_quoted;
            rest = &rest[if is_field { run } else { c.len_utf8() }..];
            match c {
                _ if is_field => strptime.push_str(field(c, run)?),
                '\'' if rest.starts_with('\'') => (strptime, rest) = (strptime + "'", &rest[1..]),
                '\'' => is_quoted = !is_quoted,
                '%' => strptime.push_str("%%"),
                _ => strptime.push(c),
            }
        }
        Some(Self { java: java.into(), strptime })
    }

    /// The ISO form. As in Java, what the pattern leaves out is the first of its kind.
    pub(super) fn read(&self, text: &str) -> Option<String> {
        let parts = strtime::parse(&self.strptime, text).ok()?;
        // A year is at least needed to tell the 29th of February.
        let year = parts.year().unwrap_or(if parts.month().is_some() { 1972 } else { 1970 });
        let date = match parts.day_of_year() {
            Some(day) => Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok()?,
            None => Date::new(year, parts.month().unwrap_or(1), parts.day().unwrap_or(1)).ok()?,
        };
        let time = if parts.hour().is_some() { parts.to_time().ok()? } else { Time::midnight() };
        let offset = parts.offset().map_or(0, |offset| offset.seconds());
        Some(cell::show_instant(
            cell::nanoseconds(date.to_datetime(time)) - i128::from(offset) * 1_000_000_000,
        ))
    }
}

fn field(letter: char, times: usize) -> Option<&'static str> {
    Some(match (letter, times) {
        ('y' | 'Y' | 'u', 2) => "%y",
        ('y' | 'Y' | 'u', _) => "%Y",
        ('M' | 'L', ..=2) => "%m",
        ('M' | 'L', 3) => "%b",
        ('M' | 'L', _) => "%B",
        ('d', _) => "%d",
        ('D', _) => "%j",
        ('E', ..=3) => "%a",
        ('E', _) => "%A",
        ('H', _) => "%H",
        ('h', _) => "%I",
        ('m', _) => "%M",
        ('s', _) => "%S",
        ('S', _) => "%f",
        ('a', _) => "%p",
        ('X', 3) => "%:z",
        ('Z' | 'X', _) => "%z",
        _ => return None,
    })
}
