//! A workbook's values as the text of cells.

use calamine::{DataRef, ExcelDateTime};
use jiff::SignedDuration;
use jiff::civil::Time;

use crate::cell::Record;
use crate::{Decimal, Result};

pub(super) fn push(
    value: &DataRef<'_>,
    decimal: Option<Decimal>,
    record: &mut Record,
) -> Result<()> {
    match value {
        DataRef::Empty => record.push(""),
        DataRef::SharedString(text) => record.push(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) => record.push(text),
        DataRef::DurationIso(text) => match text.parse::<SignedDuration>() {
            Ok(span) => match Time::midnight().checked_add(span) {
                Ok(time) => record.push(&time.to_string()),
                Err(_) => record.push_number(span.as_secs_f64() / 86_400.0, decimal),
            },
            Err(_) => record.push(text),
        },
        DataRef::Bool(value) => record.push(if *value { "TRUE" } else { "FALSE" }),
        // Its own text may be in any language.
        DataRef::Error(calamine::CellErrorType::Other(_)) => record.push("#N/A"),
        DataRef::Error(error) => record.push(&error.to_string()),
        DataRef::Int(value) => record.push_number(value, decimal),
        DataRef::Float(value) => record.push_number(as_shown(*value), decimal),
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
