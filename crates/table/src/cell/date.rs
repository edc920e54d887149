//! Dates and times as days since 1970, in UTC where an offset is given.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::number::is_digits;
use crate::DateOrder;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
pub(crate) const DAY_NANOS: i128 = 86_400_000_000_000;
const DAY_SECONDS: f64 = 86_400.0;
const MONTHS: &str =
    "january february march april may june july august september october november december";

/// A date, a date with a time, or a time of day alone, which is a fraction of a day.
pub(crate) fn date(text: &str, order: DateOrder) -> Option<f64> {
    if text.len() > 48 || !text.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let Some(colon) = text.find(':') else {
        return Some(days(calendar_day(text, order)?.into()));
    };
    if let Some(days) = duration(text) {
        return Some(days);
    }
    let (day, time) = match text[..colon].rfind([' ', 'T']) {
        Some(gap) => (calendar_day(&text[..gap], order)?, &text[gap + 1..]),
        None => (EPOCH.date(), text),
    };
    moment(day, time).map(days)
}

/// The days in what no clock shows: Excel's `25:30:00`, or pandas's `37 days 12:00:00`.
pub(crate) fn duration(text: &str) -> Option<f64> {
    let (count, clock) = text.rsplit_once(' ').unwrap_or(("", text));
    let (hours, rest) = clock.trim_start_matches('+').split_once(':')?;
    let days = match count.trim_end_matches(',').trim_end_matches('s').strip_suffix(" day") {
        Some(days) => days.parse::<i32>().ok()?,
        None if count.is_empty() && hours.parse::<u32>().ok()? >= 24 => 0,
        None => return None,
    };
    let (minutes, seconds) = rest.split_once(':')?;
    let is_clock = minutes.len() == 2 && seconds.split('.').next()?.len() == 2;
    let time: Time = format!("00:{rest}").parse().ok().filter(|_| is_clock)?;
    let whole =
        SignedDuration::from_hours(i64::from(days) * 24 + i64::from(hours.parse::<u32>().ok()?));
    Some((whole + time.duration_since(Time::midnight())).as_secs_f64() / DAY_SECONDS)
}

/// A time of day, with hours that may go on past midnight.
pub(crate) fn show_duration(nanoseconds: i128) -> String {
    let (hours, rest) =
        (nanoseconds.div_euclid(DAY_NANOS / 24), nanoseconds.rem_euclid(DAY_NANOS / 24));
    let time = Time::midnight().wrapping_add(SignedDuration::from_nanos(rest as i64));
    format!("{hours:02}{}", time.strftime(":%M:%S%.f"))
}

pub(super) fn days_since_1970(nanoseconds: i128) -> f64 {
    let seconds = i64::try_from(nanoseconds / 1_000_000_000).unwrap_or(i64::MAX);
    (seconds as f64 + (nanoseconds % 1_000_000_000) as f64 / 1e9) / DAY_SECONDS
}

/// The ISO form of what [`date`] returned, to the second.
pub(crate) fn show_date(days: f64) -> String {
    match EPOCH.checked_add(SignedDuration::from_secs((days * DAY_SECONDS).round() as i64)) {
        Ok(moment) if moment.time() == Time::midnight() => moment.date().to_string(),
        Ok(moment) if moment.date() == EPOCH.date() => moment.time().to_string(),
        Ok(moment) => moment.to_string(),
        Err(_) => format!("day {days}"),
    }
}

/// The ISO form of so many nanoseconds since 1970, for the formats that count time.
pub(crate) fn show_instant(nanoseconds: i128) -> String {
    let seconds = i64::try_from(nanoseconds.div_euclid(1_000_000_000)).ok();
    let rest = nanoseconds.rem_euclid(1_000_000_000) as i32;
    match seconds.and_then(|seconds| EPOCH.checked_add(SignedDuration::new(seconds, rest)).ok()) {
        Some(moment) if moment.time() == Time::midnight() => moment.date().to_string(),
        Some(moment) => format!("{moment}Z"),
        None => "a date past the year 9999".into(),
    }
}

pub(crate) fn nanoseconds(moment: DateTime) -> i128 {
    moment.duration_since(EPOCH).as_nanos()
}

fn days(moment: DateTime) -> f64 {
    moment.duration_since(EPOCH).as_secs_f64() / DAY_SECONDS
}

fn calendar_day(text: &str, order: DateOrder) -> Option<Date> {
    let mut parts = text.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty());
    let (first, second, third) = (parts.next()?, parts.next()?, parts.next()?);
    if parts.next().is_some() {
        return None;
    }
    let (year, month, day) = if first.len() == 4 && is_digits(first) {
        (first, month_named(second).or_else(|| second.parse().ok())?, third)
    } else if let Some(month) = month_named(second) {
        (third, month, first)
    } else if let Some(month) = month_named(first) {
        (third, month, second)
    } else if !text.contains('/') && first.len() + second.len() + third.len() < 6 {
        // 1.2.10 is a version.
        return None;
    } else if order == DateOrder::DayFirst || text.contains('.') {
        (third, second.parse().ok()?, first)
    } else {
        (third, first.parse().ok()?, second)
    };
    let year = match (year.len(), year.parse().ok()?) {
        (4, year) => year,
        (2, year @ 69..) => 1900 + year,
        (2, year) => 2000 + year,
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}

fn month_named(word: &str) -> Option<i8> {
    if word.len() < 3 {
        return None;
    }
    let is_start =
        |month: &str| month.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    MONTHS.split(' ').position(is_start).map(|index| index as i8 + 1)
}

fn moment(day: Date, time: &str) -> Option<DateTime> {
    let end = time.find(|c| !matches!(c, '0'..='9' | ':' | '.')).unwrap_or(time.len());
    let (clock, suffix) = time.split_at(end);
    let padding = if clock.find(':') == Some(1) { "0" } else { "" };
    let clock: Time = [padding, clock].concat().parse().ok()?;
    match suffix.trim().to_ascii_uppercase().as_str() {
        "" | "Z" | "UTC" | "GMT" => Some(day.to_datetime(clock)),
        half @ ("AM" | "PM") if (1..=12).contains(&clock.hour()) => {
            let hour = clock.hour() % 12 + if half == "PM" { 12 } else { 0 };
            Some(day.to_datetime(clock.with().hour(hour).build().ok()?))
        }
        // Without a date, 09:00-17:00 is a span of hours.
        offset if offset.starts_with(['+', '-']) && day != EPOCH.date() => {
            // A timestamp ends a day short of the last date, so the offset is found on another.
            let noon: Timestamp = format!("2000-01-01T12:00{offset}").parse().ok()?;
            let shift = Offset::UTC
                .to_datetime(noon)
                .duration_since(DateTime::constant(2000, 1, 1, 12, 0, 0, 0));
            Some(day.to_datetime(clock).checked_add(shift).unwrap_or(day.to_datetime(clock)))
        }
        _ => None,
    }
}
