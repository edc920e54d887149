//! One sheet of an Excel workbook, streamed cell by cell.

use std::cell::RefCell;
use std::io::{self, BufReader, Read};

use calamine::{DataRef, ExcelDateTime, Reader as _, SheetType, SheetVisible};

use super::format::{Format, Visit, sample};
use crate::bytes::{Input, Reader};
use crate::cell::Record;
use crate::error::{Line, quote, quote_some};
use crate::{Decimal, Error, Notice, ReadOptions, Result, limits};

pub(super) struct Xlsx {
    workbook: RefCell<calamine::Xlsx<BufReader<Box<dyn Reader>>>>,
    sheet: String,
    decimal: Option<Decimal>,
}

impl Xlsx {
    pub(super) fn open(
        input: &Input,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        check_archive(input)?;
        let workbook = calamine::Xlsx::new(BufReader::new(input.reader()?)).map_err(broken)?;
        let sheets = workbook.sheets_metadata().to_vec();
        let mut xlsx =
            Self { workbook: workbook.into(), sheet: String::new(), decimal: options.decimal };
        if let Some(given) = &options.sheet {
            let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
            let is_given =
                |name: &&&String| name.trim().to_lowercase() == given.trim().to_lowercase();
            let numbered = || names.get(given.parse::<usize>().ok()?.checked_sub(1)?);
            let found = names.iter().find(is_given).or_else(numbered).ok_or_else(|| {
                let (given, names) = (quote(given), quote_some(&names));
                Error::Usage(format!("--sheet {given}: no such sheet among {names}"))
            })?;
            xlsx.sheet.clone_from(found);
            return Ok(xlsx);
        }
        let mut filled = Vec::new();
        for sheet in sheets {
            if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
                xlsx.sheet = sheet.name;
                let (rows, outcome) = sample(&xlsx, 30);
                outcome?;
                let is_note = rows.iter().filter(|row| row.filled() > 1).count() < 2;
                filled.extend(rows.first().map(|_| (is_note, xlsx.sheet.clone())));
            }
        }
        // A cover sheet of single cells comes after any sheet that looks like a table.
        filled.sort_by_key(|(is_note, _)| *is_note);
        let filled: Vec<_> = filled.into_iter().map(|(_, name)| name).collect();
        let Some((first, others)) = filled.split_first() else {
            return Err(Error::Table("the workbook's visible sheets are empty".into()));
        };
        if !others.is_empty() {
            let (first, others) = (quote(first), quote_some(others));
            notices
                .push(Notice::note(format!("read sheet {first}; --sheet chooses from {others}")));
        }
        xlsx.sheet.clone_from(first);
        Ok(xlsx)
    }

    fn push(&self, value: &DataRef<'_>, record: &mut Record) -> Result<()> {
        match value {
            DataRef::Empty => record.push(""),
            DataRef::SharedString(text) => record.push(text),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                record.push(text)
            }
            DataRef::Bool(value) => record.push(if *value { "TRUE" } else { "FALSE" }),
            DataRef::Error(error) => record.push(&error.to_string()),
            DataRef::Int(value) => record.push_number(value, self.decimal),
            DataRef::Float(value) => record.push_number(as_shown(*value), self.decimal),
            DataRef::DateTime(moment) => match iso(moment) {
                Some(text) => record.push(&text),
                None => record.push_number(moment.as_f64(), self.decimal),
            },
        }
    }
}

impl Format for Xlsx {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut workbook = self.workbook.borrow_mut();
        let mut cells = workbook.worksheet_cells_reader(&self.sheet).map_err(broken)?;
        let mut record = Record::default();
        record.start(Line::Row(1));
        while let Some(cell) = cells.next_cell().map_err(broken)? {
            if *cell.get_value() == DataRef::Empty {
                continue;
            }
            let (row, column) = cell.get_position();
            let (line, column) = (Line::Row(u64::from(row) + 1), column as usize);
            if (line, column) < (record.line, record.len()) {
                return Err(broken("its cells are out of order"));
            }
            if line != record.line {
                if visit(&record)?.is_break() {
                    return Ok(());
                }
                record.start(line);
            }
            (record.len()..column).try_for_each(|_| record.push(""))?;
            self.push(cell.get_value(), &mut record)?;
        }
        visit(&record).map(drop)
    }

    fn is_ragged(&self) -> bool {
        true
    }
}

/// Refuses other zip files, and a small file that would unpack past the limit.
fn check_archive(input: &Input) -> Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(input.reader()?)).map_err(broken)?;
    if archive.index_for_name("xl/workbook.xml").is_none() {
        return Err(Error::unsupported("a zip archive, but no xlsx workbook"));
    }
    if archive.decompressed_size().is_some_and(|size| size >= limits::UNPACKED_BYTES.into()) {
        return Err(Error::too_large_unpacked());
    }
    // The sizes that an archive states may be false.
    let mut room = limits::UNPACKED_BYTES;
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(broken)?.take(room);
        room -= io::copy(&mut entry, &mut io::sink()).map_err(broken)?;
        if room == 0 {
            return Err(Error::too_large_unpacked());
        }
    }
    Ok(())
}

/// Excel shows, and exports, 15 digits of a fraction.
fn as_shown(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { format!("{value:.14e}").parse().unwrap_or(value) }
}

/// `None` for a duration, or a number far outside the calendar.
fn iso(moment: &ExcelDateTime) -> Option<String> {
    const LAST_DAY: f64 = 2_958_466.0;
    if moment.is_duration() || !(0.0..LAST_DAY).contains(&moment.as_f64()) {
        return None;
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    let time = time.trim_end_matches(".000");
    Some(match time {
        _ if moment.as_f64() < 1.0 => time.into(),
        "00:00:00" => date,
        _ => format!("{date} {time}"),
    })
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::damaged("workbook", cause)
}
