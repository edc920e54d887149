//! A workbook's values as the text of cells.

use std::collections::HashMap;
use std::ops::ControlFlow;

use calamine::{DataRef, ExcelDateTime};
use jiff::SignedDuration;

use super::book::Book;
use crate::cell::{Record, show_duration};
use crate::formats::format::Hint;
use crate::{Decimal, Result};

/// A workbook counts days from 1900, so a time past midnight looks like a date in that year.
const FIRST_YEAR: f64 = 366.0;
const SURVEYED_ROWS: u32 = 1000;

/// What the times in each column mean. They are times of day if some lie before midnight, and no
/// later date is among them.
#[derive(Default)]
pub(super) struct Clocks(HashMap<u32, Hint>);

impl Clocks {
    pub(super) fn of(book: &mut Book, sheet: usize) -> Result<Self> {
        let mut ranges = HashMap::new();
        book.scan(sheet, &mut |(row, column), value| {
            if let DataRef::DateTime(moment) = value {
                let days = moment.as_f64();
                let (least, most) = ranges.entry(column).or_insert((days, days));
                (*least, *most) = (days.min(*least), days.max(*most));
            }
            Ok(if row < SURVEYED_ROWS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        let judge = |(column, (least, most))| {
            (column, if least < 1.0 && most < FIRST_YEAR { Hint::Times } else { Hint::Dates })
        };
        Ok(Self(ranges.into_iter().map(judge).collect()))
    }

    pub(super) fn get(&self, column: u32) -> Option<Hint> {
        self.0.get(&column).copied()
    }

    pub(super) fn set(&mut self, column: u32, hint: Hint) {
        self.0.insert(column, hint);
    }
}

pub(super) fn push(
    value: &DataRef<'_>,
    decimal: Option<Decimal>,
    hint: Option<Hint>,
    record: &mut Record,
) -> Result<()> {
    match value {
        DataRef::Empty => record.push(""),
        DataRef::SharedString(text) => record.push(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) => record.push(text),
        DataRef::DurationIso(text) => match text.parse::<SignedDuration>() {
            Ok(span) if span.is_negative() || hint == Some(Hint::Numbers) => {
                record.push_number(span.as_secs_f64() / 86_400.0, decimal)
            }
            Ok(span) => record.push(&show_duration(span.as_nanos())),
            Err(_) => record.push(text),
        },
        DataRef::Bool(value) => record.push(if *value { "TRUE" } else { "FALSE" }),
        // Its own text may be in any language.
        DataRef::Error(calamine::CellErrorType::Other(_)) => record.push("#N/A"),
        DataRef::Error(error) => record.push(&error.to_string()),
        DataRef::Int(value) => record.push_number(value, decimal),
        DataRef::Float(value) => record.push_number(as_shown(*value), decimal),
        DataRef::DateTime(moment)
            if hint == Some(Hint::Times)
                && !moment.is_duration()
                && (0.0..FIRST_YEAR).contains(&moment.as_f64()) =>
        {
            record
                .push(&show_duration((moment.as_f64() * 86_400_000.0).round() as i128 * 1_000_000))
        }
        DataRef::DateTime(moment) => match iso(moment) {
            Some(text) => record.push(&text),
            None => record.push_number(moment.as_f64(), decimal),
        },
    }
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
