//! LIBSVM's text: a label, then `INDEX:VALUE` for each feature that is not 0.

use std::collections::BTreeSet;

use ppknn_message::{Setting, message};

use super::format::{Declared, Format, Schema, Visit};
use crate::bytes::Text;
use crate::cell::{self, Record};
use crate::error::{Line, quote};
use crate::{Decimal, Error, IndexBase, ReadOptions, Result, limits};

const NAME: &str = "feature ";

pub(super) struct LibSvm {
    text: Text,
    decimal: Option<Decimal>,
    /// Of the columns after the label, rising.
    indexes: Vec<u32>,
    schema: Schema,
}

impl LibSvm {
    pub(super) fn open(text: Text, options: &ReadOptions) -> Result<Self> {
        let (mut used, mut rows, mut lines) = (BTreeSet::new(), 0_usize, text.lines()?);
        let mut index_base = options.index_base;
        while let Some((line, content)) = lines.next_line()? {
            let Some((_, pairs)) = split(content) else {
                index_base = index_base.or_else(|| stated_base(content));
                continue;
            };
            rows += 1;
            for text in pairs {
                used.insert(pair(text).ok_or_else(|| malformed(line, text))?.0);
                if used.len() >= limits::COLUMNS {
                    return Err(Error::on(line, "past the limit of 16384 columns"));
                }
            }
        }
        drop(lines);
        if used.contains(&0) && index_base == Some(IndexBase::One) {
            let cause = message!["the file has index 0, so it does not count from 1"];
            return Err(Error::table(cause.mend(Setting::IndexBase.at(0))));
        }
        // Unused indexes keep their places, for queries without names, unless they are the rule.
        let first = u32::from(!used.contains(&0) && index_base != Some(IndexBase::Zero));
        let last = used.last().map_or(0, |&last| last);
        let is_dense = (last as usize) < (4 * used.len() + 64).min(limits::COLUMNS - 1);
        let indexes: Vec<_> = if is_dense {
            (first..=last).collect()
        } else {
            used.extend((first == 0).then_some(0));
            used.into_iter().collect()
        };
        if rows.saturating_mul(indexes.len()) > limits::VALUES {
            return Err(Error::table(format!(
                "{rows} rows of {} features unpack past the limit of 1073741824 values; use fewer",
                indexes.len()
            )));
        }
        let mut schema =
            Schema { names: vec!["label".into()], declared: vec![Declared::Label], index_base };
        schema.names.extend(indexes.iter().map(|index| format!("{NAME}{index}")));
        schema.declared.resize(schema.names.len(), Declared::Features);
        Ok(Self { text, decimal: options.decimal, indexes, schema })
    }
}

impl Format for LibSvm {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let (mut record, mut lines) = (Record::default(), self.text.lines()?);
        while let Some((line, content)) = lines.next_line()? {
            let Some((label, pairs)) = split(content) else { continue };
            let mut values = vec![None; self.indexes.len()];
            for text in pairs {
                let (index, value) = pair(text).ok_or_else(|| malformed(line, text))?;
                let column = self.indexes.binary_search(&index).map_err(|_| Error::changed())?;
                if values[column].replace(value).is_some() {
                    return Err(Error::on(line, format!("index {index} comes twice; remove one")));
                }
            }
            record.start(line);
            record.push(label)?;
            for value in values {
                match value {
                    Some(value) => record.push_number(value, self.decimal),
                    None => record.push("0"),
                }?;
            }
            if visit(&record)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn schema(&self) -> Option<&Schema> {
        Some(&self.schema)
    }
}

/// The index of a column that this reader named.
pub(crate) fn feature_index(name: &str) -> Option<usize> {
    name.strip_prefix(NAME)?.parse().ok()
}

/// Whether the first lines are LIBSVM, and not, say, times of day between spaces.
pub(super) fn is_libsvm(opening: &[String]) -> bool {
    let rows = opening.iter().filter_map(|line| split(line));
    let rows: Vec<_> = rows.map(|(label, pairs)| (label, pairs.collect::<Vec<_>>())).collect();
    let Some((label, first)) = rows.iter().find(|(_, pairs)| !pairs.is_empty()) else {
        return false;
    };
    let are_pairs = |texts: &[&str]| texts.iter().all(|text| pair(text).is_some());
    // One pair a line may also be minutes and seconds.
    let is_lone = rows.iter().all(|(_, pairs)| pairs.len() == 1);
    let is_time = |text: &&str| {
        pair(text).is_some_and(|(hour, minute)| {
            (hour <= 24 || is_lone) && minute.len() == 2 && cell::is_digits(minute) && minute < "60"
        })
    };
    let is_numbered = label.is_empty() || cell::any_number(label).is_some();
    let counts =
        |pairs: &[&str]| pairs.iter().zip(1..).all(|(text, n)| text.starts_with(&format!("{n}:")));
    let are_times = rows.iter().all(|(_, pairs)| pairs.iter().all(is_time))
        && !(is_numbered && rows.iter().all(|(_, pairs)| counts(pairs)));
    are_pairs(first)
        && rows.iter().filter(|(_, pairs)| are_pairs(pairs)).count() * 2 > rows.len()
        && (is_numbered || (first.len() > 1 && !label.contains([',', ';', '|'])))
        && !rows[0].0.contains([';', '|'])
        && !are_times
}

/// scikit-learn says so above the rows, if it is given a comment to write.
fn stated_base(comment: &str) -> Option<IndexBase> {
    match comment.trim().strip_prefix("# Column indices are ")? {
        "zero-based" => Some(IndexBase::Zero),
        "one-based" => Some(IndexBase::One),
        _ => None,
    }
}

/// The label, which a query may lack, and the pairs. `None` for a line without either.
fn split(line: &str) -> Option<(&str, impl Iterator<Item = &str>)> {
    let line = cell::trim(line.split('#').next().filter(|_| !cell::is_comment(cell::trim(line)))?);
    let mut words = line.split_whitespace().peekable();
    words.peek()?;
    let label = words.next_if(|word| pair(word).is_none()).unwrap_or("");
    Some((label, words.filter(|word| !word.starts_with("qid:"))))
}

fn pair(text: &str) -> Option<(u32, &str)> {
    let (index, value) = text.split_once(':')?;
    let is_value = !value.contains(',') && (value.parse::<f64>().is_ok() || value == "?");
    index.parse().ok().filter(|_| is_value && cell::is_digits(index)).map(|index| (index, value))
}

fn malformed(line: Line, text: &str) -> Error {
    Error::on(line, format!("{} is not INDEX:VALUE, as LIBSVM needs; fix it", quote(text)))
}
