//! The four kinds of workbook behind one face.

use std::io::BufReader;
use std::ops::ControlFlow;

use calamine::{Data, DataRef, Dimensions, Range, Reader as _, Sheets};

use super::{ods, xls};
use crate::bytes::{Archive, Input, Reader};
use crate::formats::guard::guarded;
use crate::{Error, Result};

const WHAT: &str = "workbook";

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl Kind {
    /// `None` for an archive of plain files.
    pub(crate) fn of(archive: &Archive) -> Result<Option<Self>> {
        let others = [
            ("word/document.xml", "a Word document"),
            ("ppt/presentation.xml", "a PowerPoint file"),
            ("Index/Document.iwa", "a file of Apple's Numbers"),
        ];
        if let Some((_, name)) = others.iter().find(|(member, _)| archive.has(member)) {
            return Err(Error::unsupported(name));
        }
        let kinds = [
            ("xl/workbook.xml", Self::Xlsx),
            ("xl/workbook.bin", Self::Xlsb),
            ("META-INF/manifest.xml", Self::Ods),
        ];
        Ok(kinds.into_iter().find(|(member, _)| archive.has(member)).map(|(_, kind)| kind))
    }
}

/// Is shown the row, the column and the value of each cell, row by row.
pub(super) type VisitCell<'a> =
    &'a mut dyn FnMut((u32, u32), &DataRef<'_>) -> Result<ControlFlow<()>>;

pub(super) struct Book {
    sheets: Sheets<BufReader<Box<dyn Reader>>>,
    /// By sheet. The crate does not report them for ods.
    ods_merges: Vec<Vec<Dimensions>>,
    /// The last sheet that was read, of the kinds that cannot be streamed.
    held: Option<(usize, Range<Data>)>,
}

impl Book {
    pub(super) fn open(input: &Input, kind: Kind) -> Result<Self> {
        let (reader, mut ods_merges) = (BufReader::new(input.seeker()?), Vec::new());
        let sheets = match kind {
            Kind::Xlsx => Sheets::Xlsx(guarded(WHAT, || calamine::Xlsx::new(reader))?),
            Kind::Xlsb => Sheets::Xlsb(guarded(WHAT, || calamine::Xlsb::new(reader))?),
            Kind::Xls => {
                let options = xls::bounded(input)?;
                Sheets::Xls(guarded(WHAT, || calamine::Xls::new_with_options(reader, options))?)
            }
            Kind::Ods => {
                ods_merges = ods::survey(&Archive::open(input)?.member("content.xml")?)?;
                Sheets::Ods(guarded(WHAT, || calamine::Ods::new(reader))?)
            }
        };
        Ok(Self { sheets, ods_merges, held: None })
    }

    pub(super) fn sheets(&self) -> &[calamine::Sheet] {
        self.sheets.sheets_metadata()
    }

    pub(super) fn merges(&mut self, sheet: usize) -> Result<Vec<Dimensions>> {
        let name = self.sheets()[sheet].name.clone();
        match &mut self.sheets {
            Sheets::Xlsx(book) => guarded(WHAT, || book.merge_cells_by_sheet_name(&name)),
            Sheets::Xlsb(book) => guarded(WHAT, || book.merge_cells_by_sheet_name(&name)),
            Sheets::Xls(book) => guarded(WHAT, || book.merge_cells_by_sheet_name(&name)),
            Sheets::Ods(_) => Ok(self.ods_merges.get(sheet).cloned().unwrap_or_default()),
        }
    }

    pub(super) fn scan(&mut self, sheet: usize, visit: VisitCell<'_>) -> Result<()> {
        let name = self.sheets()[sheet].name.clone();
        match &mut self.sheets {
            Sheets::Xlsx(book) => {
                let mut cells = guarded(WHAT, || book.worksheet_cells_reader(&name))?;
                stream(|| guarded(WHAT, || cells.next_cell()), visit)
            }
            Sheets::Xlsb(book) => {
                let mut cells = guarded(WHAT, || book.worksheet_cells_reader(&name))?;
                stream(|| guarded(WHAT, || cells.next_cell()), visit)
            }
            book => {
                let (_, range) = match &mut self.held {
                    Some(held) if held.0 == sheet => held,
                    held => held.insert((sheet, guarded(WHAT, || book.worksheet_range(&name))?)),
                };
                let (top, left) = range.start().unwrap_or_default();
                let mut cells = range.used_cells().map(|(row, column, value)| {
                    calamine::Cell::new((top + row as u32, left + column as u32), borrowed(value))
                });
                stream(|| Ok(cells.next()), visit)
            }
        }
    }
}

fn stream<'a>(
    mut next: impl FnMut() -> Result<Option<calamine::Cell<DataRef<'a>>>>,
    visit: VisitCell<'_>,
) -> Result<()> {
    while let Some(cell) = next()? {
        if *cell.get_value() != DataRef::Empty
            && visit(cell.get_position(), cell.get_value())?.is_break()
        {
            break;
        }
    }
    Ok(())
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::String(text) | Data::DateTimeIso(text) => DataRef::SharedString(text),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        Data::Int(value) => DataRef::Int(*value),
        Data::Float(value) => DataRef::Float(*value),
        Data::Bool(value) => DataRef::Bool(*value),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
    }
}
