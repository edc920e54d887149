//! pandas names columns 0, 1, 2 and so on where it was given no names.

use crate::cell::{self, Record};

/// How a row of 0, 1, 2 compares with the rows below it.
#[derive(PartialEq)]
pub(super) enum Numbering {
    /// The row is something else.
    Absent,
    /// It is spelled unlike them, or stands above an index.
    Header,
    /// Its values lie outside theirs, or it counts too far for chance.
    Likely,
    Possible,
}

pub(super) fn judge(row: &Record, body: &[&Record]) -> Numbering {
    let start = usize::from(starts_with_index(row));
    let counts = |(text, number): &(&str, usize)| *text == number.to_string();
    let count = row.cells().skip(start).zip(0..).take_while(counts).count();
    // A label may have been added under a name.
    let is_name = |at: usize| {
        let text = row.get(at);
        !cell::is_quantity(text)
            && !cell::is_missing_quantity(text)
            && body.iter().all(|row| row.get(at) != text)
    };
    if count < 2 || body.is_empty() || !(start + count..row.extent()).all(is_name) {
        return Numbering::Absent;
    }
    let values = |at: usize| {
        body.iter().map(move |row| row.get(at)).filter(|text| !cell::is_missing_quantity(text))
    };
    // A workbook spells 12.0 as 12.
    let is_unlike = |at: &usize| {
        values(*at).filter(|text| text.parse::<i64>().is_err()).count() * 4
            > values(*at).count() * 3
    };
    let is_outside = |at: &usize| {
        let sides: Vec<_> = values(*at)
            .filter_map(cell::any_number)
            .map(|value| value.total_cmp(&((at - start) as f64)))
            .collect();
        sides.len() >= 5 && sides.iter().all(|side| side.is_ne() && *side == sides[0])
    };
    let unlike = (start..start + count).filter(is_unlike).count();
    let has_index = start == 1 && values(0).count() == body.len();
    let is_named_too = start + count < row.extent();
    let is_header = match count {
        _ if has_index => true,
        2 => unlike == 2 && body.len() >= 2,
        _ => {
            (unlike == count && count + body.len() > 4)
                || ((unlike > 0 || is_named_too) && body.len() >= 3)
        }
    };
    match count {
        _ if is_header => Numbering::Header,
        2 => Numbering::Absent,
        _ if count >= 8 || (start..start + count).filter(is_outside).count() * 2 > count => {
            Numbering::Likely
        }
        _ => Numbering::Possible,
    }
}

pub(super) fn starts_with_index(row: &Record) -> bool {
    ["", "Unnamed: 0"].contains(&row.get(0))
}
