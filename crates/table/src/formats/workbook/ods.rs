//! A first pass over an ods file, for its merged cells and for what its repeats would unfold to.

use std::io::BufReader;

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

use crate::bytes::Input;
use crate::{Error, Result};

/// What the crate holds for a cell, be it empty.
const CELL_BYTES: u64 = 64;
const FREE_BYTES: u64 = 1 << 26;
/// Past `FREE_BYTES`, a sheet may unfold to so many times its text.
const MOST_RATIO: u64 = 16;
const MOST_SPACES: u64 = 1 << 15;

/// Each sheet's merged cells. Refuses a small file that the crate would unfold to a huge one.
pub(super) fn survey(content: &Input) -> Result<Vec<Vec<Dimensions>>> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content.reader()?));
    xml.config_mut().expand_empty_elements = true;
    let (mut walk, mut buffer) = (Walk::default(), zeroize::Zeroizing::new(Vec::new()));
    loop {
        buffer.clear();
        let offset = xml.buffer_position();
        match xml.read_event_into(&mut buffer).map_err(|cause| Error::damaged("workbook", cause))? {
            Event::Start(tag) => walk.open(&tag, offset),
            Event::End(tag) => walk.close(tag.name().as_ref(), offset),
            Event::Eof => break,
            _ => {}
        }
    }
    if walk.bytes > FREE_BYTES.max(MOST_RATIO * xml.buffer_position()) {
        return Err(Error::table(
            "the workbook's repeated or scattered cells unpack past the limit for its size; save \
             the table as CSV or xlsx",
        ));
    }
    Ok(walk.merges)
}

#[derive(Default)]
struct Walk {
    merges: Vec<Vec<Dimensions>>,
    /// The row and the column at hand, and how often each is repeated.
    place: (u64, u64),
    repeats: (u64, u64),
    /// Where the cell at hand starts in the text, if it has a value.
    cell_start: Option<u64>,
    spaces: u64,
    /// The rows and columns up to the sheet's last value.
    extent: (u64, u64),
    bytes: u64,
}

impl Walk {
    fn open(&mut self, tag: &BytesStart<'_>, offset: u64) {
        let count = |name| {
            let value = tag.try_get_attribute(name).ok().flatten();
            value.and_then(|value| value.value.parse::<u64>().ok()).unwrap_or(1).min(1 << 24)
        };
        match tag.name().as_ref() {
            "table:table" => {
                self.merges.push(Vec::new());
                (self.place, self.extent) = Default::default();
            }
            "table:table-row" => {
                (self.place.1, self.repeats.0) = (0, count("table:number-rows-repeated"))
            }
            "table:table-cell" | "table:covered-table-cell" => {
                (self.repeats.1, self.spaces) = (count("table:number-columns-repeated"), 0);
                let has_value = tag.attributes().with_checks(false).flatten().any(|attribute| {
                    let key = attribute.key.as_ref();
                    key.contains("value") || key == "table:formula"
                });
                self.cell_start = has_value.then_some(offset);
                let span =
                    (count("table:number-rows-spanned"), count("table:number-columns-spanned"));
                if let Some(merges) = self.merges.last_mut().filter(|_| span.0 * span.1 > 1) {
                    let (row, column) = self.place;
                    let end = ((row + span.0 - 1) as u32, (column + span.1 - 1) as u32);
                    merges.push(Dimensions { start: (row as u32, column as u32), end });
                }
            }
            "text:s" => self.spaces = (self.spaces + count("text:c")).min(MOST_SPACES),
            _ => {}
        }
    }

    fn close(&mut self, name: &str, offset: u64) {
        match name {
            "table:table" => self.hold(self.extent, CELL_BYTES),
            "table:table-row" => self.place.0 += self.repeats.0,
            "table:table-cell" | "table:covered-table-cell" => {
                self.place.1 += self.repeats.1;
                if let Some(start) = self.cell_start.take() {
                    self.extent =
                        (self.place.0 + self.repeats.0.max(1), self.extent.1.max(self.place.1));
                    self.hold(
                        (self.repeats.0.max(1), self.repeats.1),
                        offset - start + self.spaces,
                    );
                }
            }
            _ => {}
        }
    }

    fn hold(&mut self, (rows, columns): (u64, u64), each: u64) {
        self.bytes = self.bytes.saturating_add(rows.saturating_mul(columns).saturating_mul(each));
    }
}
