//! What an `@attribute` line declares.

use super::pattern::Pattern;
use crate::cell::{Record, Splitter};
use crate::error::{Line, quote};
use crate::formats::format::Declared;
use crate::{Error, Result};

pub(super) struct Attribute {
    pub(super) name: String,
    pub(super) declared: Declared,
    /// What a sparse row leaves unsaid: 0, or a nominal attribute's first value.
    pub(super) default: String,
    pub(super) pattern: Option<Pattern>,
}

impl Attribute {
    pub(super) fn parse(line: Line, declaration: &str) -> Result<Self> {
        let (name, kind) = word(line, declaration, &[' ', '\t', '{'])?;
        let (kind, lower) = (kind.trim(), kind.trim().to_ascii_lowercase());
        let mut attribute =
            Self { name, declared: Declared::Nothing, default: "0".into(), pattern: None };
        if let Some(list) = kind.strip_prefix('{') {
            let (mut values, mut rest) = (Vec::new(), list.trim_start());
            while !rest.is_empty() && !rest.starts_with('}') {
                let (value, after) = word(line, rest, &[',', '}'])?;
                values.push(value);
                rest = after.trim_start_matches([',', ' ', '\t']);
            }
            attribute.default = values.first().cloned().unwrap_or_default();
            attribute.declared = Declared::Categories(values);
        } else if ["numeric", "real", "integer"].iter().any(|word| lower.starts_with(word)) {
            attribute.declared = Declared::Amounts;
        } else if lower.starts_with("string") {
            attribute.declared = Declared::Text;
        } else if lower.starts_with("date") {
            let pattern = kind.split_once([' ', '\t']).map_or("", |(_, pattern)| pattern.trim());
            let pattern = word(line, pattern, &[])?.0;
            // Under a pattern that is not known, dates are read as in any file.
            attribute.pattern = Pattern::new(&pattern).filter(|_| !pattern.is_empty());
        } else {
            let problem =
                format!("the type {} is not numeric, nominal, string or date", quote(kind));
            return Err(Error::on(line, problem));
        }
        Ok(attribute)
    }

    /// Whether `?` is one of its values. In a row it is then quoted, and a bare one is still
    /// missing.
    pub(super) fn lists_mark(&self) -> bool {
        let Declared::Categories(values) = &self.declared else { return false };
        values.iter().any(|value| value == "?")
    }
}

/// The first word, which is quoted or runs up to one of `ends`, and the text after it.
pub(super) fn word<'a>(line: Line, text: &'a str, ends: &[char]) -> Result<(String, &'a str)> {
    let Some(length) = quoted_length(text) else {
        let (word, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
        return Ok((word.trim().into(), rest));
    };
    let mut record = Record::default();
    Splitter::arff(b',').whole(line, &text[..length], &mut record)?;
    Ok((record.get(0).into(), &text[length..]))
}

/// If the text starts with a quote, how far that reaches.
pub(super) fn quoted_length(text: &str) -> Option<usize> {
    let quote = text.bytes().next().filter(|byte| b"'\"".contains(byte))?;
    let mut is_escaped = false;
    let closing = text.bytes().skip(1).position(|byte| {
        let closes = byte == quote && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    });
    Some(closing.map_or(text.len(), |at| at + 2))
}
