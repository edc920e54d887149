//! Turns any supported input into rows of text that can be passed over several times.

mod arff;
mod charset;
mod delimited;
mod grid;
mod header;
mod jsonl;
mod lines;
mod parquet;
mod record;
mod row;
mod split;
mod xlsx;

use std::collections::BTreeMap;
use std::ops::ControlFlow;

pub(crate) use self::grid::Grid;
pub(crate) use self::header::{Expectation, Known};
use self::lines::Text;
pub(crate) use self::record::Record;
pub(crate) use self::split::split_list;
use crate::source::Input;
use crate::{Error, Notice, ReadOptions, Result, Source, cell};

type Visit<'a> = &'a mut dyn FnMut(&Record) -> Result<ControlFlow<()>>;

trait Format {
    /// Shows every record from the top, titles and blank rows included, until told to stop.
    fn scan(&self, visit: Visit<'_>) -> Result<()>;

    /// The columns, if the format declares them apart from its rows.
    fn schema(&self) -> Option<&Schema> {
        None
    }

    fn delimiter(&self) -> Option<u8> {
        None
    }

    /// Whether a row may leave out its last cells where they are empty.
    fn is_ragged(&self) -> bool {
        false
    }
}

#[derive(Default)]
struct Schema {
    names: Vec<String>,
    categorical: Vec<usize>,
}

fn open(
    source: &Source,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Box<dyn Format>> {
    let input = Input::open(source)?;
    if let Source::Row(_) = source {
        let text = Text { input, encoding: encoding_rs::UTF_8 };
        return Ok(Box::new(row::Row::open(&delimited::Delimited::open(text, options)?)?));
    }
    match input.start()?.as_slice() {
        [b'P', b'K', 3, 4, ..] => Ok(Box::new(xlsx::Xlsx::open(&input, options, notices)?)),
        _ if options.sheet.is_some() => {
            Err(Error::Usage("--sheet is for xlsx workbooks, and this is none".into()))
        }
        // A header may start with PAR1 too, but no control byte follows there.
        [b'P', b'A', b'R', b'1', 0..=8 | 0x0e..=0x1f, ..] => {
            Ok(Box::new(parquet::Parquet::open(&input, options)?))
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            Err(Error::Table("the file is compressed; unpack it, or pipe it in unpacked".into()))
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(unsupported("an xls or a password-protected workbook")),
        [b'%', b'P', b'D', b'F', b'-', ..] => Err(unsupported("a PDF")),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(unsupported("UTF-32 text")),
        _ => open_text(charset::detect(input, options, notices)?, options),
    }
}

fn open_text(text: Text, options: &ReadOptions) -> Result<Box<dyn Format>> {
    let first = first_content(&text)?;
    let opens_object = |text: &str| {
        text.strip_prefix('{').is_some_and(|rest| rest.is_empty() || rest.trim().starts_with('"'))
    };
    if arff::after_keyword(&first, "@relation").is_some() {
        Ok(Box::new(arff::Arff::open(text)?))
    } else if opens_object(&first) {
        Ok(Box::new(jsonl::JsonLines::open(text, options)?))
    } else if first == "[" || first.starts_with("[{") || first.starts_with("[[") {
        Err(unsupported("a JSON array"))
    } else if ["<!doctype", "<html", "<?xml"].iter().any(|s| first.to_lowercase().starts_with(s)) {
        Err(unsupported("a web page or XML"))
    } else {
        Ok(Box::new(delimited::Delimited::open(text, options)?))
    }
}

/// The start of the first line that is neither blank nor a comment.
fn first_content(text: &Text) -> Result<String> {
    let mut lines = text.lines()?;
    while let Some((_, content)) = lines.next_line()? {
        let content = cell::trim(content);
        if !content.is_empty() && !record::is_comment(content) {
            return Ok(content.chars().take(32).collect());
        }
    }
    Ok(String::new())
}

/// The first records that are not blank, `rows` of them beside comments, and how reading went.
fn sample(format: &dyn Format, rows: usize) -> (Vec<Record>, Result<()>) {
    const MOST_BYTES: usize = 1 << 22;
    const MOST_RECORDS: usize = 10_000;
    let (mut records, mut counted, mut bytes) = (Vec::new(), 0, 0);
    let outcome = format.scan(&mut |record| {
        if record.extent() > 0 {
            counted += usize::from(!record.is_comment());
            bytes += record.bytes();
            records.push(record.clone());
        }
        let is_enough = counted == rows || bytes > MOST_BYTES || records.len() == MOST_RECORDS;
        Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    (records, outcome)
}

/// Of equally common widths, the greatest.
fn commonest(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::<_, usize>::new();
    widths.for_each(|width| *counts.entry(width).or_default() += 1);
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(width, _)| width)
}

fn unsupported(what: &str) -> Error {
    Error::Table(format!(
        "the file is {what}; save the table as CSV, xlsx, ARFF, Parquet or JSON Lines"
    ))
}

fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    Error::Table(format!("the {what} cannot be read ({cause}); save it again, or as CSV"))
}

fn too_large_unpacked() -> Error {
    Error::Table("the file unpacks to more than the limit of 4 GiB; save it as CSV".into())
}

/// Two passes over the input did not see the same rows.
pub(crate) fn changed() -> Error {
    Error::Table("the file changed while it was being read; try again".into())
}
