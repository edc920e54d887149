//! Cuts a JSON file into the texts of its rows, without holding more than one.

use std::ops::ControlFlow;

use serde::de::IgnoredAny;
use zeroize::Zeroizing;

use crate::bytes::{PIECE_BYTES, Text};
use crate::error::Line;
use crate::{Error, Result, cell, limits};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    /// One row on each line.
    Lines,
    /// One array of all rows.
    Array,
    /// Objects one after another, each over several lines.
    Sequence,
}

type VisitText<'a> = &'a mut dyn FnMut(Line, &str) -> Result<ControlFlow<()>>;

impl Layout {
    /// From the first lines. `None` if they are no JSON.
    pub(crate) fn of(opening: &[String]) -> Option<Self> {
        let (first, second) = (opening.first()?, opening.get(1).map_or("", String::as_str));
        let inner = first.get(1..)?.trim_start();
        let inner = if inner.is_empty() { second } else { inner };
        let is_whole = || serde_json::from_str::<IgnoredAny>(&first.replace("NaN", "0")).is_ok();
        let goes_on = first.ends_with(['[', ']', ',']) || first.len() * 2 >= PIECE_BYTES;
        match (first.as_bytes().first()?, inner.bytes().next()) {
            (b'{', Some(b'"') | None)
                if first.ends_with('}') && !second.starts_with(['"', '}', ',']) =>
            {
                Some(Self::Lines)
            }
            (b'{', Some(b'"') | None) => Some(Self::Sequence),
            (b'[', Some(b'{')) if !inner.starts_with("{'") => Some(Self::Array),
            (b'[', Some(b'[')) if second.starts_with('[') && is_whole() => Some(Self::Lines),
            (b'[', Some(b'[' | b']')) if goes_on => Some(Self::Array),
            (b'[', _) if first == "[" => Some(Self::Array),
            (b'[', _) if is_whole() => Some(Self::Lines),
            _ => None,
        }
    }

    pub(super) fn each_row(self, text: &Text, visit: VisitText<'_>) -> Result<()> {
        let mut lines = text.lines()?;
        if self == Self::Lines {
            while let Some((line, content)) = lines.next_line()? {
                let content = cell::trim(content);
                let is_row = !content.is_empty() && !cell::is_comment(content);
                if is_row && visit(line, content)?.is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let mut cutter = Cutter { has_array: self == Self::Array, ..Cutter::default() };
        while let Some((line, piece, is_last)) = lines.next_piece()? {
            let is_remark = cutter.depth == 0 && cell::is_comment(cell::trim(piece));
            if !is_remark && cutter.feed(line, piece, visit)?.is_break() {
                return Ok(());
            }
            if is_last && cutter.depth > 0 {
                cutter.row.push(' ');
            }
        }
        if cutter.depth > 0 || cutter.is_in_array {
            return Err(Error::table(
                "the JSON ends before its last bracket; is the file cut short?",
            ));
        }
        Ok(())
    }
}

/// Follows brackets and quotes. The parser checks each row.
#[derive(Default)]
struct Cutter {
    has_array: bool,
    is_in_array: bool,
    /// Within the row at hand.
    depth: usize,
    is_quoted: bool,
    is_escaped: bool,
    rows: u64,
    row: Zeroizing<String>,
}

impl Cutter {
    fn feed(&mut self, line: Line, piece: &str, visit: VisitText<'_>) -> Result<ControlFlow<()>> {
        let mut start = 0;
        for (at, byte) in piece.bytes().enumerate() {
            if self.is_quoted {
                self.is_quoted = self.is_escaped || byte != b'"';
                self.is_escaped = !self.is_escaped && byte == b'\\';
                continue;
            }
            match (byte, self.depth) {
                (b'[', 0) if self.has_array && !self.is_in_array => self.is_in_array = true,
                (b']', 0) if self.is_in_array => self.is_in_array = false,
                (b'{' | b'[', 0) => (start, self.depth) = (at, 1),
                (b',' | b' ' | b'\t' | 0 | 0x1a, 0) => {}
                (_, 0) => {
                    let problem =
                        "expected a row of the JSON array here: an object, or an array of cells";
                    return Err(Error::on(line, problem));
                }
                (b'}' | b']', 1) => {
                    (self.depth, self.rows) = (0, self.rows + 1);
                    self.row.push_str(&piece[start..=at]);
                    if visit(Line::Row(self.rows), &self.row)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                    self.row.clear();
                }
                (b'{' | b'[', _) => self.depth += 1,
                (b'}' | b']', _) => self.depth -= 1,
                _ => self.is_quoted = byte == b'"',
            }
        }
        if self.depth > 0 {
            self.row.push_str(&piece[start..]);
        }
        if self.row.len() > limits::ROW_BYTES {
            let problem = "past the limit of 16 MiB a row; JSON needs one object for each row";
            return Err(Error::on(Line::Row(self.rows + 1), problem));
        }
        Ok(ControlFlow::Continue(()))
    }
}
