//! Turns any supported input into rows of text that can be passed over several times.

mod arff;
mod delimited;
mod format;
mod jsonl;
mod parquet;
mod row;
mod xlsx;

pub(crate) use self::format::{Declared, Format, commonest, sample};
use crate::bytes::{Input, Text, detect_text};
use crate::{Error, Notice, ReadOptions, Result, Source, cell};

pub(crate) fn open(
    source: &Source,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Box<dyn Format>> {
    let input = Input::open(source)?;
    if let Source::Row(_) = source {
        let text = Text { input, encoding: encoding_rs::UTF_8 };
        return Ok(Box::new(row::Row::open(&delimited::Delimited::open(text, options, true)?)?));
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
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Error::unsupported("an xls or a password-protected workbook"))
        }
        [b'%', b'P', b'D', b'F', b'-', ..] => Err(Error::unsupported("a PDF")),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(Error::unsupported("UTF-32 text")),
        _ => open_text(detect_text(input, options, notices)?, options),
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
        Err(Error::unsupported("a JSON array"))
    } else if ["<!doctype", "<html", "<?xml"].iter().any(|s| first.to_lowercase().starts_with(s)) {
        Err(Error::unsupported("a web page or XML"))
    } else {
        Ok(Box::new(delimited::Delimited::open(text, options, false)?))
    }
}

/// The start of the first line that is neither blank nor a comment.
fn first_content(text: &Text) -> Result<String> {
    let mut lines = text.lines()?;
    while let Some((_, content)) = lines.next_line()? {
        let content = cell::trim(content);
        if !content.is_empty() && !cell::is_comment(content) {
            return Ok(content.chars().take(32).collect());
        }
    }
    Ok(String::new())
}
