//! The rows of an ARFF file.

use std::cell::RefCell;

use ppknn_message::Title;

use super::attribute::{Attribute, quoted_length, word};
use crate::bytes::Text;
use crate::cell::{self, Cell, Record, Splitter};
use crate::error::{Line, quote};
use crate::formats::format::{Format, Hint, Schema, Visit};
use crate::sightings::Sightings;
use crate::{DateOrder, Error, Notice, Result, limits};

pub(crate) struct Arff {
    text: Text,
    schema: Schema,
    attributes: Vec<Attribute>,
    data_line: Line,
    weighted: RefCell<Sightings>,
}

impl Arff {
    pub(crate) fn open(text: Text) -> Result<Self> {
        let (mut schema, mut attributes) = (Schema::default(), Vec::new());
        let mut lines = text.lines()?;
        let data_line = loop {
            let Some((line, content)) = lines.next_line()? else {
                return Err(Error::table("the ARFF file has no @data line; is it cut short?"));
            };
            let content = without_comment(content);
            if after_keyword(content, "@data").is_some() {
                break line;
            } else if let Some(declaration) = after_keyword(content, "@attribute") {
                if attributes.len() == limits::COLUMNS {
                    return Err(Error::on(line, "past the limit of 16384 columns"));
                }
                let attribute = Attribute::parse(line, declaration)?;
                schema.names.push(attribute.name.clone());
                schema.declared.push(attribute.declared.clone());
                attributes.push(attribute);
            } else if !is_remark(content) && after_keyword(content, "@relation").is_none() {
                return Err(Error::on(line, "expected @attribute or @data"));
            }
        };
        drop(lines);
        Ok(Self { text, schema, attributes, data_line, weighted: RefCell::default() })
    }

    fn with_iso_dates(&self, record: &Record, dated: &mut Record) -> Result<()> {
        dated.start(record.line);
        for (at, text) in record.cells().enumerate() {
            let pattern = self.attributes.get(at).and_then(|attribute| attribute.pattern.as_ref());
            let Some(pattern) = pattern.filter(|_| !cell::is_missing_quantity(text)) else {
                dated.push(text)?;
                continue;
            };
            let is_iso =
                || text.find('-') == Some(4) && cell::date(text, DateOrder::DayFirst).is_some();
            match pattern.read(text) {
                Some(iso) => dated.push(&iso)?,
                None if is_iso() => dated.push(text)?,
                None => {
                    let column = &Title::new(&self.schema.names[at], at);
                    let cell = Cell { line: record.line, column, value: text.into() };
                    let pattern = quote(&pattern.java);
                    return Err(cell.error(format!(
                        "is no date of the declared pattern {pattern}; fix either"
                    )));
                }
            }
        }
        Ok(())
    }

    /// Spells out `{1 x, 3 'y z'}`.
    fn expand(&self, line: Line, pairs: &str, record: &mut Record) -> Result<()> {
        let malformed = || Error::on(line, "expected {INDEX VALUE, ...} with rising indexes");
        let mut rest = pairs.strip_suffix('}').ok_or_else(malformed)?.trim();
        record.start(line);
        while !rest.is_empty() {
            let (index, after) = rest.split_once([' ', '\t']).ok_or_else(malformed)?;
            let index = index.parse().ok().filter(|&index| index < self.attributes.len());
            let skipped = index.and_then(|index| self.attributes.get(record.len()..index));
            skipped
                .ok_or_else(malformed)?
                .iter()
                .try_for_each(|unsaid| record.push(&unsaid.default))?;
            let is_bare = quoted_length(after.trim_start()).is_none();
            let (value, after) = word(line, after.trim_start(), &[','])?;
            let is_gap = is_bare && value == "?" && self.attributes[record.len()].lists_mark();
            record.push(if is_gap { "" } else { &value })?;
            rest = after.trim_start_matches([',', ' ', '\t']);
        }
        self.attributes[record.len()..].iter().try_for_each(|unsaid| record.push(&unsaid.default))
    }
}

impl Format for Arff {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let (mut record, mut dated) = (Record::default(), Record::default());
        let has_dates = self.attributes.iter().any(|attribute| attribute.pattern.is_some());
        self.weighted.take();
        let marks: Vec<_> = self.attributes.iter().map(Attribute::lists_mark).collect();
        let [mut commas, mut spaces] =
            [b',', b' '].map(|delimiter| Splitter::arff(delimiter).blanking_marks(marks.clone()));
        let mut lines = self.text.lines()?;
        while let Some((line, content)) = lines.next_line()? {
            let (content, weight) = split_weight(without_comment(content));
            if line <= self.data_line || is_remark(content) {
                continue;
            }
            if weight.is_some_and(|weight| weight != 1.0) {
                self.weighted.borrow_mut().add(line, "");
            }
            if let Some(pairs) = content.strip_prefix('{') {
                self.expand(line, pairs, &mut record)?;
            } else {
                commas.whole(line, content, &mut record)?;
                if record.len() == 1 && self.attributes.len() > 1 {
                    spaces.whole(line, content, &mut record)?;
                }
            }
            if has_dates {
                self.with_iso_dates(&record, &mut dated)?;
            }
            if visit(if has_dates { &dated } else { &record })?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn schema(&self) -> Option<&Schema> {
        Some(&self.schema)
    }

    fn notices(&self) -> Vec<Notice> {
        let weighted = self.weighted.borrow();
        let warn = |line| {
            let others = weighted.others();
            Notice::warning(format!(
                "{line}: the row's weight is ignored{others}, since k-NN counts each row once; to count it more, repeat it"
            ))
        };
        weighted.first.iter().map(|first| warn(first.line)).collect()
    }

    fn take_hint(&mut self, column: usize, hint: Hint) {
        if hint == Hint::Numbers {
            self.attributes[column].pattern = None;
        }
    }
}

pub(crate) fn after_keyword<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    let is_whole = rest.chars().next().is_none_or(char::is_whitespace);
    (is_whole && start.eq_ignore_ascii_case(keyword)).then(|| rest.trim())
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with("```")
}

/// Outside quotes, which open only where a value starts, a `%` starts a comment.
fn without_comment(line: &str) -> &str {
    let (bytes, mut at) = (line.as_bytes(), 0);
    while at < bytes.len() && bytes[at] != b'%' {
        let starts_value = at == 0 || b", \t{".contains(&bytes[at - 1]);
        at += starts_value.then(|| quoted_length(&line[at..])).flatten().unwrap_or(1);
    }
    line[..at].trim()
}

/// A row, and the `{2}` that may end it.
fn split_weight(row: &str) -> (&str, Option<f64>) {
    let split = row.strip_suffix('}').and_then(|rest| rest.rsplit_once('{'));
    match split.map(|(values, weight)| (values.trim_end(), weight.trim().parse())) {
        Some((values, Ok(weight))) if !values.is_empty() => {
            (values.strip_suffix(',').unwrap_or(values).trim_end(), Some(weight))
        }
        _ => (row, None),
    }
}
