//! Finding a column by its name.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use ppknn_message::{Message, Setting, message};

use crate::error::{quote, quote_some};
use crate::{Error, Result, cell};

/// Ways to compare names, strictest first, so that `x` and `X` can still be two columns.
const FOLDS: [fn(&str) -> String; 3] = [
    |name| cell::key(name).into(),
    |name| cell::key(name).to_lowercase(),
    |name| name.nfkc().filter(|c| !" \t\n_-.".contains(*c)).collect::<String>().to_lowercase(),
];

/// The names of some columns, ready for look-up.
pub(crate) struct Names([HashMap<String, Vec<usize>>; 3]);

impl Names {
    pub(crate) fn new(names: &[impl AsRef<str>]) -> Self {
        Self(FOLDS.map(|fold| {
            let mut columns = HashMap::<_, Vec<_>>::new();
            for (index, name) in names.iter().enumerate() {
                columns.entry(fold(name.as_ref())).or_default().push(index);
            }
            columns
        }))
    }

    /// The columns that match most closely.
    pub(crate) fn find(&self, name: &str) -> &[usize] {
        let name = cell::trim(name);
        let found = self.0.iter().zip(FOLDS).find_map(|(columns, fold)| columns.get(&fold(name)));
        found.map_or(&[], Vec::as_slice)
    }

    /// The column that an option gives by name or by number. `names` are those given to `new`.
    pub(crate) fn resolve(&self, names: &[String], setting: Setting, given: &str) -> Result<usize> {
        let width = names.len();
        let problem = match (self.find(given), given.trim().parse::<usize>()) {
            (&[index], _) => return Ok(index),
            (_, Ok(number)) if (1..=width).contains(&number) => return Ok(number - 1),
            ([_, _, ..], _) => "several columns have that name; give its number".into(),
            (_, Ok(_)) => format!("the columns are numbered from 1 to {width}").into(),
            _ if names.iter().all(String::is_empty) => message!["the table has no header"]
                .mend(format!("give a number from 1 to {width}"))
                .mend(Setting::Header),
            _ => format!("no such column among {}", quote_some(names)).into(),
        };
        Err(Error::usage(Message::join([
            message![setting, format!(" {}: ", quote(given))],
            problem,
        ])))
    }
}
