//! Tells the format from the content.

use ppknn_message::{Setting, message};

use super::arff::{self, Arff};
use super::columnar::Columnar;
use super::delimited::Delimited;
use super::foreign;
use super::format::Format;
use super::frame::FrameColumns;
use super::json::{Json, Layout};
use super::libsvm::{self, LibSvm};
use super::npy::Npy;
use super::parquet::Parquet;
use super::row::Row;
use super::workbook::{Kind, Sheet};
use crate::bytes::{self, Archive, Codec, Input, Text, detect_text};
use crate::{Error, Notice, ReadOptions, Result, Source, cell};

/// A gzipped file in a zip archive is two.
const MOST_WRAPPERS: usize = 3;
const OPENING_LINES: usize = 20;
const OPENING_BYTES: usize = 1 << 21;

pub(crate) enum Opened {
    Text(Box<dyn Format>),
    Typed(Box<dyn Columnar>),
}

pub(crate) fn open(
    source: &Source,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Opened> {
    if let Source::Frame(frame) = source {
        return Ok(Opened::Typed(Box::new(FrameColumns::open(frame))));
    }
    let mut input = Input::open(source)?;
    if let Source::Row(_) = source {
        let text = Text { input, encoding: encoding_rs::UTF_8 };
        return Ok(Opened::Text(Box::new(Row::open(&Delimited::open(text, options, true)?)?)));
    }
    for _ in 0..=MOST_WRAPPERS {
        let start = input.start()?;
        input = if let Some(codec) = Codec::of(&start) {
            bytes::unpack(&input, codec)?
        } else if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            let input = input.seekable()?;
            let archive = Archive::open(&input)?;
            if let Some(kind) = Kind::of(&archive)? {
                archive.check_size()?;
                return Ok(Opened::Text(Box::new(Sheet::open(&input, kind, options, notices)?)));
            }
            archive.only_table(notices)?
        } else {
            return open_unpacked(input, &start, options, notices);
        };
    }
    Err(Error::table("the file is compressed again and again; unpack it first"))
}

fn open_unpacked(
    input: Input,
    start: &[u8],
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Opened> {
    Ok(match start {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Opened::Text(Box::new(Sheet::open(&input.seekable()?, Kind::Xls, options, notices)?))
        }
        _ if options.sheet.is_some() => {
            return Err(Error::usage(message![
                Setting::Sheet,
                " is for workbooks such as xlsx, and this is none"
            ]));
        }
        // A header may start with PAR1 too, but no control byte follows there.
        [b'P', b'A', b'R', b'1', 0..=8 | 0x0e..=0x1f, ..] => {
            Opened::Typed(Box::new(Parquet::open(&input, notices)?))
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            Opened::Typed(Box::new(Npy::open(input.seekable()?)?))
        }
        _ => match foreign::by_signature(start) {
            Some(name) => return Err(Error::unsupported(name)),
            None => Opened::Text(open_text(detect_text(input, options, notices)?, options)?),
        },
    })
}

fn open_text(text: Text, options: &ReadOptions) -> Result<Box<dyn Format>> {
    let opening = opening(&text)?;
    let first = opening.first().map_or("", |line| line.as_str());
    Ok(if arff::after_keyword(first, "@relation").is_some() {
        Box::new(Arff::open(text)?)
    } else if let Some(layout) = Layout::of(&opening) {
        Box::new(Json::open(text, layout, options)?)
    } else if let Some(name) = foreign::by_first_line(first) {
        return Err(Error::unsupported(name));
    } else if options.delimiter.is_none() && libsvm::is_libsvm(&opening) {
        Box::new(LibSvm::open(text, options)?)
    } else {
        Box::new(Delimited::open(text, options, false)?)
    })
}

/// The first lines that are neither blank nor comments. A very long one comes in pieces.
fn opening(text: &Text) -> Result<zeroize::Zeroizing<Vec<String>>> {
    let (mut lines, mut opening) = (text.lines()?, zeroize::Zeroizing::new(Vec::new()));
    let mut bytes = 0;
    while opening.len() < OPENING_LINES && bytes < OPENING_BYTES {
        let content = match lines.next_piece() {
            Ok(Some((_, content, _))) => cell::trim(content),
            Err(error) if opening.is_empty() => return Err(error),
            _ => break,
        };
        if !content.is_empty() && !cell::is_comment(content) {
            bytes += content.len();
            opening.push(content.into());
        }
    }
    Ok(opening)
}
