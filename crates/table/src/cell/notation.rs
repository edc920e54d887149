//! Settles what `1,234` and `01/02/2024` mean from the cells that can be read only one way.

use ppknn_message::{Message, Setting, Term, Title, message};

use super::date::date;
use super::missing::Gaps;
use super::number::{any_number, is_infinite, number};
use super::value::{Quantity, Value};
use super::vector::{bare_items, vector_items};
use crate::error::{Line, counted, quote};
use crate::sightings::Sighting;
use crate::{DateOrder, Decimal, Error, Notice, ReadOptions, Result, limits};

const DECIMALS: [Decimal; 2] = [Decimal::Point, Decimal::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

/// How one file writes its numbers and dates.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    pub(crate) decimal: Decimal,
    order: DateOrder,
}

/// A cell of a known column, which can say where it is.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(crate) line: Line,
    pub(crate) column: &'a Title,
    pub(crate) value: Value<'a>,
}

impl<'a> Cell<'a> {
    pub(crate) fn error(&self, problem: impl Into<Message>) -> Error {
        Error::at(self.line, self.column, message![quote(&self.value.text()), " ", problem.into()])
    }

    /// This vector, which must be as long as `room`. Text is read into that.
    pub(crate) fn vector(&self, room: &'a mut [f64]) -> Result<&'a [f64]> {
        let length = room.len();
        let (numbers, count) = match self.value {
            Value::Vector(numbers) => (numbers, numbers.len()),
            other => {
                let text = other.text();
                let count = match (vector_items(&text), bare_items(&text)) {
                    (Some(items), _) => self.parse_items(items, room)?,
                    (_, Some(items)) => self.parse_items(items, room)?,
                    _ => {
                        return Err(
                            self.error("is not a list of numbers such as [0.1, 0.2]; fix it")
                        );
                    }
                };
                (&*room, count)
            }
        };
        if count != length {
            let count = counted(count, "number");
            return Err(self.error(format!(
                "has {count}, but the column's vectors have length {length}; fix it"
            )));
        }
        let is_usable = |value: &f64| value.abs() <= limits::MAGNITUDE;
        // Without an early exit, the processor checks several at once.
        if numbers.iter().fold(true, |all, value| all & is_usable(value)) {
            return Ok(numbers);
        }
        let odd = numbers.iter().find(|value| !is_usable(value)).expect("one is not");
        Err(self.no_number(&format!("{odd:?}")))
    }

    /// Returns how many there are.
    fn parse_items<'t>(
        &self,
        items: impl Iterator<Item = &'t str>,
        room: &mut [f64],
    ) -> Result<usize> {
        let mut count = 0;
        for item in items {
            let value = number(item, Decimal::Point).ok_or_else(|| match item {
                "..." => self.error("was cut short when it was printed; save the whole list"),
                _ => self.no_number(item),
            })?;
            if let Some(slot) = room.get_mut(count) {
                *slot = value;
            }
            count += 1;
        }
        Ok(count)
    }

    fn no_number(&self, item: &str) -> Error {
        self.error(format!("holds {}, which is no finite number; fix it", quote(item)))
    }
}

impl Notation {
    /// `columns` has the title and the clues of each column of numbers or dates.
    pub(crate) fn settle(
        columns: &[(&Title, &Clues)],
        options: &ReadOptions,
        delimiter: Option<u8>,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let numbers = columns.iter().map(|(title, clues)| (*title, &clues.decimal));
        let decimal =
            choose(options.decimal, DECIMALS, numbers, "decimal mark", |title, votes| {
                assume_point(title, votes, delimiter, notices)
            })?;
        let dates = columns.iter().map(|(title, clues)| (*title, &clues.order));
        let order =
            choose(options.date_order, ORDERS, dates, "order of day and month", |title, votes| {
                votes.refuse_doubt(title, ORDERS.map(|order| Setting::DateOrder.to(order)))
            })?;
        Ok(Self { decimal, order })
    }

    /// The cell's value, or `None` if it is missing.
    #[inline]
    pub(crate) fn read(
        self,
        quantity: Quantity,
        cell: Cell<'_>,
        gaps: &Gaps,
    ) -> Result<Option<f64>> {
        match self.usable(quantity, cell.value, gaps) {
            None => self.excuse(quantity, cell, gaps).map(|()| None),
            value => Ok(value),
        }
    }

    /// The same for a cell that is neither missing nor wrong, as nearly all are.
    #[inline(always)]
    pub(crate) fn usable(self, quantity: Quantity, cell: Value<'_>, gaps: &Gaps) -> Option<f64> {
        self.parse(quantity, cell)
            .filter(|value| value.abs() <= limits::MAGNITUDE && !gaps.lists(cell))
    }

    #[inline(always)]
    fn parse(self, quantity: Quantity, cell: Value<'_>) -> Option<f64> {
        match (cell, quantity) {
            (Value::Text(text), Quantity::Number) => number(text, self.decimal),
            (Value::Text(text), Quantity::Date) => date(text, self.order),
            // Text that tells a length of time is read as dates are.
            (Value::Duration(count, per_day), _) => Some(count / per_day),
            (typed, _) => {
                typed.amount().filter(|amount| amount.0 == quantity).map(|amount| amount.1)
            }
        }
    }

    /// A cell without a usable value must be missing.
    #[cold]
    fn excuse(self, quantity: Quantity, cell: Cell<'_>, gaps: &Gaps) -> Result<()> {
        if gaps.has_quantity(cell.value) {
            return Ok(());
        }
        let text = cell.value.text();
        Err(cell.error(match (self.parse(quantity, cell.value), quantity) {
            (Some(_), _) => "is past the limit of 1e140; fix it, or empty the cell".into(),

            _ if is_infinite(&text) => {
                let listed = Setting::MissingValues.listing(&["inf", "-inf"]);
                message!["is infinity, and a distance needs finite numbers"]
                    .mend("fix it")
                    .mend(message!["upload the table with ", listed, " to count it as missing"])
            }
            (_, Quantity::Number) if any_number(&text).is_some() => {
                message!["has the wrong decimal mark"]
                    .mend("fix it")
                    .mend(message!["change ", Setting::Decimal])
            }
            (_, Quantity::Number) => "is not a number; fix it, or empty the cell".into(),
            (_, Quantity::Date) => message!["is not a date"]
                .mend("write it as 2024-01-31")
                .mend(message!["check ", Setting::DateOrder]),
        }))
    }
}

/// What one column's cells tell of the notation.
#[derive(Default)]
pub(crate) struct Clues {
    decimal: Votes,
    order: Votes,
}

impl Clues {
    /// Takes note of a cell, and returns a value if it is a number in either notation.
    #[inline]
    pub(crate) fn number(&mut self, line: Line, text: &str) -> Option<f64> {
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return number(text, Decimal::Point);
        }
        self.decimal.cast(line, text, DECIMALS, number)
    }

    /// The same for a date.
    pub(crate) fn date(&mut self, line: Line, text: &str) -> Option<f64> {
        self.order.cast(line, text, ORDERS, date)
    }
}

/// The first cell that only each of two readings accepts, and the first on which they differ.
#[derive(Default)]
struct Votes {
    only: [Option<Sighting>; 2],
    doubtful: Option<Sighting>,
}

impl Votes {
    fn cast<T: Copy>(
        &mut self,
        line: Line,
        text: &str,
        readings: [T; 2],
        parse: impl Fn(&str, T) -> Option<f64>,
    ) -> Option<f64> {
        // A cell that fits a reading with a witness can add nothing.
        if let Some(known) = self.only.iter().position(Option::is_some)
            && let Some(value) = parse(text, readings[known])
        {
            return Some(value);
        }
        let (slot, value) = match readings.map(|reading| parse(text, reading)) {
            [None, None] => return None,
            [Some(first), Some(second)] if first == second => return Some(first),
            [Some(value), Some(_)] => (&mut self.doubtful, value),
            [Some(value), None] => (&mut self.only[0], value),
            [None, Some(value)] => (&mut self.only[1], value),
        };
        slot.get_or_insert_with(|| Sighting { line, quoted: quote(text) });
        Some(value)
    }

    fn refuse_doubt(&self, title: &Title, [one, other]: [Term; 2]) -> Result<()> {
        self.doubtful.as_ref().map_or(Ok(()), |Sighting { line, quoted }| {
            let cause = message![format!("{quoted} can be read in two ways")];
            Err(Error::at(*line, title, cause.mend(one).mend(other).mend("write it unambiguously")))
        })
    }
}

/// The reading that the user gave, else the one that some cell demands, else the first, provided
/// that `allow_first` accepts it for each column.
fn choose<'a, T: Copy>(
    given: Option<T>,
    readings: [T; 2],
    mut columns: impl Iterator<Item = (&'a Title, &'a Votes)> + Clone,
    subject: &str,
    mut allow_first: impl FnMut(&Title, &Votes) -> Result<()>,
) -> Result<T> {
    if let Some(reading) = given {
        return Ok(reading);
    }
    let witnesses = [0, 1].map(|reading| {
        (columns.clone())
            .filter_map(|(title, votes)| Some((title, votes.only[reading].as_ref()?)))
            .min_by_key(|(_, sighting)| sighting.line)
    });
    let [Some(first), Some(second)] = witnesses else {
        return match witnesses.iter().position(Option::is_some) {
            Some(demanded) => Ok(readings[demanded]),
            None => columns
                .try_for_each(|(title, votes)| allow_first(title, votes))
                .map(|()| readings[0]),
        };
    };
    let ((other_title, other), (title, odd)) =
        if first.1.line <= second.1.line { (first, second) } else { (second, first) };
    let problem = format!(
        "{} has another {subject} than {} ({}, column {other_title}); write them one way",
        odd.quoted, other.quoted, other.line
    );
    Err(Error::at(odd.line, title, problem))
}

/// With no other clue, `1.234` is a fraction, except between semicolons: the places that use
/// those also write thousands with a point.
fn assume_point(
    title: &Title,
    votes: &Votes,
    delimiter: Option<u8>,
    notices: &mut Vec<Notice>,
) -> Result<()> {
    let Some(Sighting { line, quoted }) = &votes.doubtful else { return Ok(()) };
    if quoted.contains(',') || delimiter == Some(b';') {
        return votes.refuse_doubt(title, DECIMALS.map(|mark| Setting::Decimal.to(mark)));
    }
    if delimiter.is_some_and(|delimiter| delimiter != b',') {
        let cause = message![format!("{line}, column {title}: {quoted} is read as a fraction")];
        let mend =
            message!["if its point marks thousands, pass ", Setting::Decimal.to(Decimal::Comma)];
        notices.push(Notice::note(cause.mend(mend)));
    }
    Ok(())
}
