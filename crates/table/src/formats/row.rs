//! The one query of `--query`: values in order, or `NAME=VALUE` pairs.

use super::format::{Format, Schema, Visit, sample};
use crate::cell::Record;
use crate::error::{Line, quote};
use crate::{Error, Result};

pub(super) struct Row {
    values: Record,
    schema: Option<Schema>,
    delimiter: Option<u8>,
}

impl Row {
    pub(super) fn open(text: &dyn Format) -> Result<Self> {
        let (rows, outcome) = sample(text, 2);
        outcome?;
        let [cells] = rows.as_slice() else {
            return Err(Error::on(Line::Query, "give one row, as 5.1,3.5 or age=41,city=Lyon"));
        };
        let mut schema = pair(cells.get(0)).map(|_| Schema::default());
        let mut values = Record::default();
        for cell in cells.cells() {
            match (&mut schema, pair(cell)) {
                (None, _) => values.push(cell)?,
                (Some(schema), Some((name, value))) => {
                    schema.names.push(name.trim().into());
                    values.push(value)?;
                }
                (Some(_), None) if cell.is_empty() => {}
                (Some(_), None) => {
                    let problem = format!(
                        "{} is not NAME=VALUE; put a pair that holds a comma in double quotes",
                        quote(cell)
                    );
                    return Err(Error::on(Line::Query, problem));
                }
            }
        }
        Ok(Self { values, schema, delimiter: text.delimiter() })
    }
}

impl Format for Row {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        visit(&self.values).map(drop)
    }

    fn schema(&self) -> Option<&Schema> {
        self.schema.as_ref()
    }

    fn delimiter(&self) -> Option<u8> {
        self.delimiter
    }
}

/// A value such as `0<=X<200` is no pair.
fn pair(cell: &str) -> Option<(&str, &str)> {
    cell.split_once('=').filter(|(name, _)| !name.is_empty() && !name.ends_with(['<', '>']))
}
