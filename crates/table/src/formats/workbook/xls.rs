//! Bounds what the crate would hold for an xls file, which it reads whole.

use std::io::{BufReader, Read, Seek, SeekFrom};

use calamine::XlsOptions;
use zeroize::Zeroizing;

use crate::bytes::Input;
use crate::formats::guard::guarded;
use crate::{Error, Result};

const SHARED_STRINGS: u16 = 0x00fc;
const CONTINUATION: u16 = 0x003c;
const SHARED_STRING_CELL: u16 = 0x00fd;
const FREE_CELLS: u64 = 1 << 21;
const FREE_BYTES: u64 = 1 << 26;
const MOST_RATIO: u64 = 64;

/// Limits the cells, empty ones included, to one for each byte. Refuses a file in which many cells
/// point at a long text, of which each would get a copy.
pub(super) fn bounded(input: &Input) -> Result<XlsOptions> {
    let mut reader = input.seeker()?;
    let size = reader.seek(SeekFrom::End(0)).map_err(|cause| input.failed(cause))?;
    let mut file = guarded("workbook", || cfb::CompoundFile::open(BufReader::new(reader)))?;
    if file.exists("EncryptedPackage") {
        return Err(Error::unsupported("a workbook with a password"));
    }
    let name = ["Workbook", "Book"].into_iter().find(|name| file.exists(name));
    let name = name.ok_or_else(|| Error::unsupported("an Office document, but no workbook"))?;
    let mut stream = Zeroizing::new(Vec::with_capacity(size as usize));
    guarded("workbook", || file.open_stream(name)?.take(size).read_to_end(&mut stream))?;
    if copied_text(&stream) > FREE_BYTES.max(MOST_RATIO * size) {
        let problem = "the workbook's repeated text unpacks past the limit for its size; save the table as CSV or xlsx";
        return Err(Error::table(problem));
    }
    let mut options = XlsOptions::default();
    options.max_cells = FREE_CELLS.max(size) as usize;
    Ok(options)
}

/// The characters of all cells that point at a shared text.
fn copied_text(stream: &[u8]) -> u64 {
    let (mut lengths, mut total) = (Vec::new(), 0);
    let mut records = records(stream).peekable();
    while let Some((kind, body)) = records.next() {
        match (kind, body) {
            (SHARED_STRINGS, [_, _, _, _, _, _, _, _, first @ ..]) => {
                let more =
                    std::iter::from_fn(|| records.next_if(|(kind, _)| *kind == CONTINUATION));
                let mut texts = Texts { part: first, more: more.map(|(_, body)| body) };
                lengths = std::iter::from_fn(|| texts.next_length()).collect();
            }
            (SHARED_STRING_CELL, &[_, _, _, _, _, _, a, b, c, d, ..]) => {
                let length = lengths.get(u32::from_le_bytes([a, b, c, d]) as usize);
                total += u64::from(length.copied().unwrap_or(u16::MAX));
            }
            _ => {}
        }
    }
    total
}

fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (&[a, b, c, d], rest) = stream.split_first_chunk()?;
        let body;
        (body, stream) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        Some((u16::from_le_bytes([a, b]), body))
    })
}

/// The table of shared texts, which runs on through several records.
struct Texts<'a, I> {
    part: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Texts<'a, I> {
    fn next_length(&mut self) -> Option<u16> {
        let (length, mut flags) = (self.number(2)?, self.number(1)?);
        let runs = if flags & 8 == 0 { 0 } else { self.number(2)? };
        let phonetic = if flags & 4 == 0 { 0 } else { self.number(4)? };
        let mut left = length;
        loop {
            let width = 1 + (flags & 1);
            let taken = left.min(self.part.len() / width);
            (self.part, left) = (&self.part[taken * width..], left - taken);
            if left == 0 {
                break;
            }
            // Each record says anew how wide its characters are.
            self.part = self.more.next()?;
            flags = self.number(1)?;
        }
        (0..4 * runs + phonetic).try_for_each(|_| self.number(1).map(drop))?;
        Some(length as u16)
    }

    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, place| {
            while self.part.is_empty() {
                self.part = self.more.next()?;
            }
            Some(number | usize::from(*self.part.split_off_first()?) << (8 * place))
        })
    }
}
