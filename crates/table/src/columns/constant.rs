//! Tells whether a later row has the one value of a column that was left out as constant.
//!
//! The codebook holds only a checksum, so an analyst can confirm a guess of the value, but is not
//! shown it.

use crate::cell::{self, Value, show_number};
use crate::{DateOrder, Decimal};

pub(super) fn of_amount(amount: f64) -> u32 {
    checksum(&show_number(amount))
}

pub(super) fn of_word(word: &str) -> u32 {
    checksum(&cell::loose_key(word))
}

/// Whether any reading of the cell has this checksum.
pub(crate) fn is_constant(cell: Value<'_>, constant: u32) -> bool {
    let text = cell.text();
    let amounts = [
        cell.amount().map(|amount| amount.1),
        cell::number(&text, Decimal::Point),
        cell::number(&text, Decimal::Comma),
        cell::date(&text, DateOrder::DayFirst),
        cell::date(&text, DateOrder::MonthFirst),
        cell::truth(&text).map(f64::from),
    ];
    of_word(&text) == constant
        || amounts.into_iter().flatten().any(|amount| of_amount(amount) == constant)
}

fn checksum(text: &str) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(text.as_bytes());
    crc.sum()
}
