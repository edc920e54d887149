//! Numbers that are not amounts: row numbers and ids, which say nothing, and codes, which are names.

use std::collections::HashSet;

use crate::cell::{self, Value};

/// Repeats are looked for among this many values.
const REMEMBERED: usize = 4096;
/// Text with more different values is taken for ids.
pub(super) const MOST_CATEGORIES: usize = 1000;
/// Fewer rows may count without a gap by chance.
const FEWEST_COUNTED: usize = 20;
/// Card numbers lie above this, at the end of a float's digits, and times in microseconds below.
const LONG: f64 = 2e15;
const INDEX_NAMES: [&str; 22] = [
    "#",
    "id",
    "ids",
    "idx",
    "index",
    "key",
    "level0",
    "no",
    "nr",
    "num",
    "pk",
    "record",
    "rn",
    "row",
    "rowname",
    "rownames",
    "rowno",
    "rownum",
    "rownumber",
    "serial",
    "serialno",
    "sno",
];
const TIME_NAMES: [&str; 12] =
    ["age", "date", "day", "epoch", "hour", "min", "month", "sec", "step", "time", "week", "year"];
const SCALE_NAMES: [&str; 8] =
    ["count", "depth", "dose", "height", "length", "rank", "score", "size"];

/// How much a column's name and place suggest that it only tells rows apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Suspicion {
    None,
    /// The first column, under no name of a measure.
    First,
    /// Named as ids are.
    Named,
    /// Named, or left unnamed, as pandas and R save their index.
    Saved,
}

impl Suspicion {
    pub(super) fn of_all(names: &[String]) -> Vec<Self> {
        let is_blank = |name: &&String| name.is_empty() || name.starts_with("Unnamed: ");
        // With no header, all are blank.
        let blanks = names.iter().take_while(is_blank).count() % names.len();
        (0..names.len()).map(|column| Self::of(names, column, column < blanks)).collect()
    }

    fn of(names: &[String], column: usize, is_leading_blank: bool) -> Self {
        let (name, words) = (names[column].as_str(), words(&names[column]));
        if is_leading_blank || name.starts_with("Unnamed: 0") || name.starts_with("__index_level_")
        {
            return Self::Saved;
        }
        let is_id = |word: &String| ["id", "idx", "uid", "rowid"].contains(&word.as_str());
        let ends_as_id = words.last().is_some_and(is_id) || words.first().is_some_and(is_id);
        if ends_as_id || name == "#" || name == "...1" || INDEX_NAMES.contains(&&*words.concat()) {
            return Self::Named;
        }
        // R reads its own unnamed index back as X.
        let is_from_r = name == "X" && !names.iter().any(|name| name == "Y");
        let is_variable = name.trim_end_matches(|c: char| c.is_ascii_digit()).len() == 1;
        let is_measure =
            is_variable || has_any(&words, &TIME_NAMES) || has_any(&words, &SCALE_NAMES);
        if column == 0 && (is_from_r || !is_measure) { Self::First } else { Self::None }
    }
}

/// The whole numbers of a suspected column.
#[derive(Default)]
pub(super) struct Serials {
    count: usize,
    has_fraction: bool,
    range: Option<(f64, f64)>,
    different: HashSet<u64>,
}

impl Serials {
    pub(super) fn add(&mut self, value: f64) {
        self.count += 1;
        let (low, high) = self.range.unwrap_or((value, value));
        self.range = Some((low.min(value), high.max(value)));
        if self.count <= REMEMBERED {
            self.has_fraction |= value.fract() != 0.0;
            self.different.insert(value.to_bits());
        }
    }

    pub(super) fn are_whole(&self) -> bool {
        !self.has_fraction && self.count > 1
    }

    /// Whether they repeat too seldom to be categories.
    pub(super) fn are_rare(&self) -> bool {
        are_ids(self.different.len(), self.count.min(REMEMBERED))
    }

    pub(super) fn are_ids(&self, suspicion: Suspicion) -> bool {
        let (different, seen) = (self.different.len(), self.count.min(REMEMBERED));
        // So many values in so few places, with no repeat, are no measurements.
        let is_dense = self.range.is_some_and(|(low, high)| {
            low >= 0.0 && high - low < 2.0 * self.count as f64 && self.count >= FEWEST_COUNTED
        });
        self.are_whole()
            && match suspicion {
                Suspicion::None => false,
                Suspicion::First => different == seen && is_dense,
                Suspicion::Named | Suspicion::Saved => different * 10 >= seen * 9,
            }
    }
}

/// How a column's numbers are spelled, while all are bare digits.
#[derive(Default)]
pub(super) struct Numerals {
    count: usize,
    has_others: bool,
    first_length: usize,
    is_uneven: bool,
    padded: usize,
    /// With more digits than a float holds.
    long: usize,
}

impl Numerals {
    #[inline]
    pub(super) fn add(&mut self, cell: Value<'_>, value: f64) {
        if self.has_others {
            return;
        }
        let Value::Text(text) = cell else {
            // A typed number has no spelling that could mark it, unless it is very long.
            self.has_others =
                !matches!(cell, Value::Number(0.0.., 0)) || value != value as u64 as f64;
            self.count += 1;
            self.long += usize::from(value >= LONG && value % 1e4 != 0.0);
            return;
        };
        self.has_others = !cell::is_digits(text);
        if self.count == 0 {
            self.first_length = text.len();
        }
        self.count += 1;
        self.is_uneven |= text.len() != self.first_length;
        self.padded += usize::from(text.len() > 1 && text.starts_with('0'));
        self.long += usize::from(value >= LONG && !text.ends_with("0000"));
    }

    pub(super) fn are_bare(&self) -> bool {
        !self.has_others && self.count > 0
    }

    /// What marks them as codes, if anything does.
    pub(super) fn sign_of_codes(&self, name: &str) -> Option<&'static str> {
        // Months and hours are padded too.
        let is_clock = self.first_length <= 2 && has_any(&words(name), &TIME_NAMES);
        let is_padded = self.padded > 0 && (!self.is_uneven || self.padded * 10 >= self.count);
        match self.are_bare() {
            true if self.long * 2 > self.count => Some("16 or more digits"),
            true if is_padded && !is_clock => Some("leading zeros"),
            _ => None,
        }
    }
}

/// Whether so many different values in so many cells are too seldom repeated to be categories.
pub(super) fn are_ids(distinct: usize, cells: usize) -> bool {
    distinct > MOST_CATEGORIES
        || (distinct == cells && cells >= 5)
        || (distinct > 20 && distinct * 2 > cells)
}

/// `PassengerId` and `passenger_id` are both "passenger", "id".
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut follows_lower) = (String::new(), false);
    for c in name.chars() {
        if follows_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        follows_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn has_any(words: &[String], starts: &[&str]) -> bool {
    words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)))
}
