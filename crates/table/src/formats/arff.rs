//! Weka's ARFF, dense or sparse.

use super::format::{Declared, Format, Schema, Visit};
use crate::bytes::Text;
use crate::cell::Record;
use crate::cell::Splitter;
use crate::error::{Line, quote};
use crate::{Error, Result, limits};

pub(super) struct Arff {
    text: Text,
    schema: Schema,
    /// What a sparse row leaves unsaid: 0, or a nominal attribute's first value.
    defaults: Vec<String>,
    data_line: Line,
}

impl Arff {
    pub(super) fn open(text: Text) -> Result<Self> {
        let (mut schema, mut defaults) = (Schema::default(), Vec::new());
        let mut lines = text.lines()?;
        let data_line = loop {
            let Some((line, content)) = lines.next_line()? else {
                return Err(Error::Table(
                    "the ARFF file has no @data line; is it cut short?".into(),
                ));
            };
            let content = content.trim();
            if after_keyword(content, "@data").is_some() {
                break line;
            } else if let Some(declaration) = after_keyword(content, "@attribute") {
                if defaults.len() == limits::COLUMNS {
                    return Err(Error::on(line, "past the limit of 16384 columns"));
                }
                let (name, first_value) = attribute(line, declaration)?;
                schema.declared.push(match first_value {
                    Some(_) => Declared::Categories(Vec::new()),
                    None if declaration.to_lowercase().ends_with("string") => Declared::Text,
                    None => Declared::Amounts,
                });
                schema.names.push(name);
                defaults.push(first_value.unwrap_or_else(|| "0".into()));
            } else if !is_remark(content) && after_keyword(content, "@relation").is_none() {
                return Err(Error::on(line, "expected @attribute or @data"));
            }
        };
        drop(lines);
        Ok(Self { text, schema, defaults, data_line })
    }

    /// Spells out `{1 x, 3 'y z'}`.
    fn expand(&self, line: Line, pairs: &str, record: &mut Record) -> Result<()> {
        let malformed = || Error::on(line, "expected {INDEX VALUE, ...} with rising indexes");
        let mut rest = pairs.strip_suffix('}').ok_or_else(malformed)?.trim();
        record.start(line);
        while !rest.is_empty() {
            let (index, after) = rest.split_once([' ', '\t']).ok_or_else(malformed)?;
            let index = index.parse().ok().filter(|&index| index < self.defaults.len());
            let skipped = index.and_then(|index| self.defaults.get(record.len()..index));
            skipped.ok_or_else(malformed)?.iter().try_for_each(|value| record.push(value))?;
            let (value, after) = word(line, after.trim_start(), &[','])?;
            record.push(&value)?;
            rest = after.trim_start_matches([',', ' ', '\t']);
        }
        self.defaults[record.len()..].iter().try_for_each(|value| record.push(value))
    }
}

impl Format for Arff {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut record = Record::default();
        let (mut commas, mut spaces) = (Splitter::arff(b','), Splitter::arff(b' '));
        let mut lines = self.text.lines()?;
        while let Some((line, content)) = lines.next_line()? {
            let content = content.trim();
            if line <= self.data_line || is_remark(content) {
                continue;
            }
            if let Some(pairs) = content.strip_prefix('{') {
                self.expand(line, pairs, &mut record)?;
            } else {
                commas.whole(line, without_comment(content), &mut record)?;
                if record.len() == 1 && self.defaults.len() > 1 {
                    spaces.whole(line, without_comment(content), &mut record)?;
                }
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

pub(super) fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    let is_whole = rest.chars().next().is_none_or(char::is_whitespace);
    (is_whole && start.eq_ignore_ascii_case(keyword)).then(|| rest.trim())
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with('%') || line.starts_with("```")
}

/// Outside quotes, a `%` starts a comment.
fn without_comment(line: &str) -> &str {
    let unquoted = line.rfind(['\'', '"']).unwrap_or(0);
    line[unquoted..].find('%').map_or(line, |at| &line[..unquoted + at])
}

/// An attribute's name and, if it is nominal, its first value.
fn attribute(line: Line, declaration: &str) -> Result<(String, Option<String>)> {
    let (name, kind) = word(line, declaration, &[' ', '\t', '{'])?;
    let kind = kind.trim_start();
    if let Some(values) = kind.strip_prefix('{') {
        return Ok((name, Some(word(line, values.trim_start(), &[',', '}'])?.0)));
    }
    let lower = kind.to_ascii_lowercase();
    if !["numeric", "real", "integer", "string", "date"].iter().any(|k| lower.starts_with(k)) {
        let problem = format!("the type {} is not numeric, nominal, string or date", quote(kind));
        return Err(Error::on(line, problem));
    }
    Ok((name, None))
}

/// The first word, which is quoted or runs up to one of `ends`, and the text after it.
fn word<'a>(line: Line, text: &'a str, ends: &[char]) -> Result<(String, &'a str)> {
    let length = match text.bytes().next() {
        Some(quote @ (b'\'' | b'"')) => {
            let mut is_escaped = false;
            let closing = text.bytes().skip(1).position(|byte| {
                let closes = byte == quote && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            });
            closing.map_or(text.len(), |at| at + 2)
        }
        _ => text.find(ends).unwrap_or(text.len()),
    };
    let mut record = Record::default();
    Splitter::arff(b',').whole(line, &text[..length], &mut record)?;
    Ok((record.get(0).into(), &text[length..]))
}
