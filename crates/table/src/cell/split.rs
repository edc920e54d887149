//! Cuts lines into cells.
//!
//! The `csv` crate takes a quote after padding for text, lets an unclosed quote swallow the rows
//! below it, and knows no runs of spaces. The tests compare the two on regular files.

use ppknn_message::Title;
use zeroize::Zeroizing;

use super::record::Record;
use super::spelling::trim;
use super::vector::is_vector;
use crate::error::Line;
use crate::{Error, Result, limits};

pub(crate) struct Splitter {
    delimiter: u8,
    /// ARFF also has single quotes, and backslashes for escapes.
    is_arff: bool,
    /// Whether a cell may be `NAME=VALUE`, as in `--query`.
    has_pairs: bool,
    /// By column, whether only a quoted `?` is to be kept, and a bare one emptied.
    blanks_marks: Vec<bool>,
    quoted: Zeroizing<String>,
    /// The quote that the last line left open.
    open: Option<u8>,
}

impl Splitter {
    pub(crate) fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            is_arff: false,
            has_pairs: false,
            blanks_marks: Vec::new(),
            quoted: Zeroizing::default(),
            open: None,
        }
    }

    pub(crate) fn with_pairs(self, has_pairs: bool) -> Self {
        Self { has_pairs, ..self }
    }

    pub(crate) fn arff(delimiter: u8) -> Self {
        Self { is_arff: true, ..Self::new(delimiter) }
    }

    /// For the columns in which a quoted `?` is a value, so that the bare one stays missing.
    pub(crate) fn blanking_marks(self, blanks_marks: Vec<bool>) -> Self {
        Self { blanks_marks, ..self }
    }

    /// Adds a line to the record. Returns false if a quoted cell goes on in the next line.
    pub(crate) fn feed(&mut self, line: Line, text: &str, record: &mut Record) -> Result<bool> {
        let mut rest = if self.delimiter == b' ' { text.trim_end() } else { text };
        match self.open.take() {
            None => {
                record.start(line);
                let may_be_plain = self.delimiter != b' ' && !self.is_arff && !self.has_pairs;
                if may_be_plain && record.take_plain(text, self.delimiter) {
                    return Ok(true);
                }
            }
            Some(quote) => {
                self.quoted.push('\n');
                let Some(after) = self.unquote(rest, quote, record)? else { return Ok(false) };
                if !self.is_at_boundary(after) {
                    return Err(unclosed(record));
                }
                record.push(&self.quoted)?;
                let Some((_, next)) = self.cut(after) else { return Ok(true) };
                rest = next;
            }
        }
        loop {
            rest = self.skip_padding(rest);
            let mut is_quoted = false;
            if let Some(quote) = rest.bytes().next().filter(|&byte| self.is_quote(byte)) {
                self.quoted.clear();
                let Some(after) = self.unquote(&rest[1..], quote, record)? else {
                    return Ok(false);
                };
                // In `"Big" Jim`, the quotes are part of the text.
                if self.is_at_boundary(after) {
                    (is_quoted, rest) = (true, after);
                }
            }
            let cut = match rest.as_bytes().first() {
                Some(b'[') if !is_quoted => self.cut_after_vector(rest, 0),
                _ if self.has_pairs && !is_quoted => {
                    let cell = self.cut(rest).map_or(rest, |cut| cut.0);
                    self.cut_after_vector(rest, cell.find("=[").map_or(0, |at| at + 1))
                }
                _ => self.cut(rest),
            };
            record.push(match cut.map_or(rest, |cut| cut.0) {
                _ if is_quoted => &self.quoted,
                bare if self.blanks_marks.get(record.len()) == Some(&true) && trim(bare) == "?" => {
                    ""
                }
                bare => bare,
            })?;
            let Some((_, next)) = cut else { return Ok(true) };
            rest = next;
        }
    }

    /// Splits a line that must hold a whole record.
    pub(crate) fn whole(&mut self, line: Line, text: &str, record: &mut Record) -> Result<()> {
        self.feed(line, text, record)?;
        self.finish(record)
    }

    pub(crate) fn is_in_quotes(&self) -> bool {
        self.open.is_some()
    }

    pub(crate) fn finish(&self, record: &Record) -> Result<()> {
        if self.is_in_quotes() { Err(unclosed(record)) } else { Ok(()) }
    }

    /// Collects text up to the closing quote, and returns what follows that.
    fn unquote<'a>(
        &mut self,
        text: &'a str,
        quote: u8,
        record: &Record,
    ) -> Result<Option<&'a str>> {
        let escape = if self.is_arff { b'\\' } else { quote };
        let mut rest = text;
        while let Some(at) = memchr::memchr2(quote, escape, rest.as_bytes()) {
            self.quoted.push_str(&rest[..at]);
            let mut after = rest[at + 1..].chars();
            let literal = match (rest.as_bytes()[at] == quote, after.next()) {
                (true, Some(next)) if next == char::from(quote) => next,
                (true, _) => return Ok(Some(&rest[at + 1..])),
                (false, Some('n' | 'r')) => '\n',
                (false, Some('t')) => '\t',
                (false, next) => next.unwrap_or('\\'),
            };
            self.quoted.push(literal);
            rest = after.as_str();
        }
        self.quoted.push_str(rest);
        if self.quoted.len() > limits::CELL_BYTES {
            return Err(unclosed(record));
        }
        self.open = Some(quote);
        Ok(None)
    }

    fn is_quote(&self, byte: u8) -> bool {
        byte == b'"' || (self.is_arff && byte == b'\'')
    }

    fn is_at_boundary(&self, text: &str) -> bool {
        trim(self.cut(text).map_or(text, |cut| cut.0)).is_empty()
    }

    fn skip_padding<'a>(&self, text: &'a str) -> &'a str {
        let is_padding = |&byte: &u8| byte == b' ' || (byte == b'\t' && self.delimiter != b'\t');
        &text[text.bytes().take_while(is_padding).count()..]
    }

    /// A vector at `start` is one cell even without quotes.
    fn cut_after_vector<'a>(&self, text: &'a str, start: usize) -> Option<(&'a str, &'a str)> {
        let inner = text[start..].strip_prefix('[').unwrap_or("");
        let end = inner.find(['[', ']']).map(|at| start + at + 2);
        let end = end.filter(|&end| is_vector(&text[start..end])).unwrap_or(0);
        let (more, after) = self.cut(&text[end..])?;
        Some((&text[..end + more.len()], after))
    }

    /// The text before and after the next delimiter.
    #[inline]
    fn cut<'a>(&self, text: &'a str) -> Option<(&'a str, &'a str)> {
        let at = match self.delimiter {
            b' ' => text.bytes().position(|byte| byte == b' ' || byte == b'\t'),
            mark => text.bytes().position(|byte| byte == mark),
        }?;
        Some((&text[..at], &text[at + 1..]))
    }
}

/// The items of `a,b,"c, d"`.
pub(crate) fn split_list(text: &str) -> Option<Vec<String>> {
    let mut record = Record::default();
    Splitter::new(b',').whole(Line::Query, text, &mut record).ok()?;
    Some(record.cells().map(String::from).collect())
}

fn unclosed(record: &Record) -> Error {
    let problem = "a quote opens here and is not closed; close it or remove it";
    Error::at(record.line, &Title::Index(record.len()), problem)
}
