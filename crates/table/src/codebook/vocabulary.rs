//! The values of a column of categories or classes.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::cell::{self, Gaps};

/// Values in the order of their codes, spelled as in the table.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub(crate) struct Vocabulary {
    values: Vec<String>,
    exact: HashMap<String, u32>,
    /// `None` where two values look alike.
    loose: HashMap<String, Option<u32>>,
    /// The codes of false and of true, if the values are such.
    truths: Option<[u32; 2]>,
}

/// What a cell is to a vocabulary.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Found {
    Code(u32),
    Gap,
    Unknown,
}

impl Vocabulary {
    pub(crate) fn values(&self) -> &[String] {
        &self.values
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// The code of this value, or else of the only one that looks like it or means the same.
    pub(crate) fn find(&self, text: &str, gaps: &Gaps) -> Found {
        if let found @ (Found::Code(_) | Found::Gap) = self.find_exactly(text, gaps) {
            return found;
        }
        let alike = self.loose.get(&cell::loose_key(text)).copied().flatten();
        let synonym = || Some(self.truths?[usize::from(cell::truth(text)?)]);
        alike.or_else(synonym).map_or(Found::Unknown, Found::Code)
    }

    /// With no look-alikes, as where `007` and `7` may be two tenants.
    pub(crate) fn find_exactly(&self, text: &str, gaps: &Gaps) -> Found {
        match self.exact.get(&*cell::key(text)) {
            Some(&code) => Found::Code(code),
            None if gaps.has(text) => Found::Gap,
            None => Found::Unknown,
        }
    }

    /// Two values that may be one, spelled in two ways.
    pub(crate) fn look_alikes(&self) -> Option<[&str; 2]> {
        let mut seen = HashMap::new();
        let mut values = self.values.iter().map(String::as_str);
        values.find_map(|value| Some([seen.insert(cell::loose_key(value), value)?, value]))
    }
}

impl From<Vec<String>> for Vocabulary {
    fn from(values: Vec<String>) -> Self {
        let (mut exact, mut loose) = (HashMap::new(), HashMap::new());
        for (value, code) in values.iter().zip(0..) {
            exact.insert(cell::key(value).into(), code);
            loose
                .entry(cell::loose_key(value))
                .and_modify(|slot| *slot = None)
                .or_insert(Some(code));
        }
        Self { truths: truths(&values), values, exact, loose }
    }
}

impl From<Vocabulary> for Vec<String> {
    fn from(vocabulary: Vocabulary) -> Self {
        vocabulary.values
    }
}

/// `no` and `yes` are truths beside `maybe`, but not `0` and `1` beside `2`, nor `F` beside `M`.
fn truths(values: &[String]) -> Option<[u32; 2]> {
    let mut found = [None; 2];
    for (value, code) in values.iter().zip(0..) {
        match cell::truth(value) {
            Some(is_true) if found[usize::from(is_true)].is_some() => return None,
            Some(is_true) => found[usize::from(is_true)] = Some(code),
            None if value.len() == 1 || cell::any_number(value).is_some() => return None,
            None => {}
        }
    }
    Some([found[0]?, found[1]?])
}
