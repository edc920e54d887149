//! The values of a column of categories or classes.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::cell;

/// Values in the order of their codes, spelled as in the table.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub(crate) struct Vocabulary {
    values: Vec<String>,
    exact: HashMap<String, u32>,
    /// `None` where two values look alike.
    loose: HashMap<String, Option<u32>>,
}

impl Vocabulary {
    pub(crate) fn values(&self) -> &[String] {
        &self.values
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// The code of this value, or else of the only one that looks like it.
    pub(crate) fn find(&self, text: &str) -> Option<u32> {
        self.find_exact(text).or_else(|| {
            if cell::is_missing(text) { None } else { *self.loose.get(&cell::loose_key(text))? }
        })
    }

    fn find_exact(&self, text: &str) -> Option<u32> {
        self.exact.get(&*cell::key(text)).copied()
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
        Self { values, exact, loose }
    }
}

impl From<Vocabulary> for Vec<String> {
    fn from(vocabulary: Vocabulary) -> Self {
        vocabulary.values
    }
}
