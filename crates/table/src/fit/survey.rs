//! The first pass: what sorts of cell a column holds, and what that makes it.

use std::collections::HashSet;

use super::roles::Role;
use crate::codebook::{Reason, Vocabulary};
use crate::error::{Line, counted};
use crate::notation::{Clues, Quantity};
use crate::notice::{Sighting, Sightings};
use crate::{Error, Notice, Result, cell};

/// Up to this many different numbers may be codes among words, as in `2, 3, 4, 5more`.
const FEW: usize = 12;
/// Text with more different values is taken for ids.
const MOST_CATEGORIES: usize = 1000;

/// What a column is taken for.
pub(super) enum Kind {
    Label,
    LeftOut(Reason),
    Quantity(Quantity, Option<(f64, f64)>),
    Ordinal(Vocabulary),
    Categories,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) clues: Clues,
    numbers: Sightings,
    dates: Sightings,
    words: Sightings,
    /// Cells such as `-` that are missing among numbers, and values among words.
    gaps: usize,
    /// Up to one more than `FEW`.
    distinct_numbers: Vec<f64>,
    /// Up to one more than `MOST_CATEGORIES`.
    distinct_words: HashSet<String>,
    word_bytes: usize,
    /// The first word's unit, and how many words are a number with that unit.
    unit: Option<(String, usize)>,
    last_number: f64,
    /// How many numbers were one more than the one before.
    increments: usize,
}

impl Survey {
    pub(super) fn add(&mut self, line: Line, text: &str) {
        if let Some(value) = self.clues.number(line, text) {
            self.numbers.add(line, text);
            if self.distinct_numbers.len() <= FEW && !self.distinct_numbers.contains(&value) {
                self.distinct_numbers.push(value);
            }
            self.increments += usize::from(value == self.last_number + 1.0);
            self.last_number = value;
        } else if cell::is_missing_quantity(text) {
            self.gaps += usize::from(!cell::is_missing(text));
        } else if self.clues.date(line, text).is_some() {
            self.dates.add(line, text);
        } else {
            self.add_word(line, text);
        }
    }

    fn add_word(&mut self, line: Line, text: &str) {
        if self.words.count == 0 {
            self.unit = cell::unit(text).map(|unit| (unit.into(), 0));
        }
        if let Some((unit, count)) = &mut self.unit {
            *count += usize::from(cell::unit(text) == Some(unit));
        }
        self.words.add(line, text);
        self.word_bytes += text.len();
        let key = cell::key(text);
        if self.distinct_words.len() <= MOST_CATEGORIES && !self.distinct_words.contains(&*key) {
            self.distinct_words.insert(key.into());
        }
    }

    pub(super) fn kind(&self, role: &Role, title: &str, notices: &mut Vec<Notice>) -> Result<Kind> {
        let (quantity, fitting, other) = if self.dates.count > self.numbers.count {
            (Quantity::Date, &self.dates, &self.numbers)
        } else {
            (Quantity::Number, &self.numbers, &self.dates)
        };
        match role {
            Role::Guess => {}
            Role::Label => return Ok(Kind::Label),
            Role::Ignored => return Ok(Kind::LeftOut(Reason::Ignored)),
            Role::Categorical => return Ok(Kind::Categories),
            Role::Ordinal(levels) => return Ok(Kind::Ordinal(levels.clone())),
            Role::Range(low, high) => return Ok(Kind::Quantity(quantity, Some((*low, *high)))),
        }
        let odd_count = self.words.count + other.count;
        let odd = self.words.first.iter().chain(&other.first).min_by_key(|cell| cell.line);
        let Some(Sighting { line, quoted }) = odd else {
            if fitting.count == 0 {
                return Ok(if self.gaps > 0 {
                    Kind::Categories
                } else {
                    Kind::LeftOut(Reason::Empty)
                });
            }
            if self.numbers.count >= 5 && self.increments * 10 >= (self.numbers.count - 1) * 9 {
                notices.push(Notice::warning(format!(
                    "column {title} looks like a row number, which misleads the classifier; \
                     pass --ignore {title}"
                )));
            }
            return Ok(Kind::Quantity(quantity, None));
        };
        let mend = format!("or pass --categorical {title} or --ignore {title}");
        if self.is_spoilt(quantity, fitting.count, odd_count) {
            let noun = if quantity == Quantity::Date { "date" } else { "number" };
            let problem = format!(
                "{quoted} is not a {noun}, unlike {} of this column; fix it, {mend}",
                counted(fitting.count, "cell")
            );
            return Err(Error::at(*line, title, problem));
        }
        let distinct = self.distinct_words.len();
        if self.has_one_unit()
            && (distinct > FEW || distinct > 2 && distinct * 2 > self.words.count)
        {
            let problem = format!("{quoted} is a number with a unit; remove the units, {mend}");
            return Err(Error::at(*line, title, problem));
        }
        Ok(if self.is_free_text() { Kind::LeftOut(Reason::FreeText) } else { Kind::Categories })
    }

    /// Whether this is a column of numbers or dates with mistakes in it, not one of text.
    fn is_spoilt(&self, quantity: Quantity, fitting: usize, odd: usize) -> bool {
        let are_codes = self.distinct_numbers.len() <= FEW;
        if fitting < odd {
            return !are_codes && self.distinct_words.len() <= 3;
        }
        // Ticket numbers and the like: many are digits alone, and many are not.
        if self.distinct_words.len() > FEW && odd * 10 >= fitting && !self.has_one_unit() {
            return false;
        }
        let codes_recur = are_codes && fitting >= 2 * self.distinct_numbers.len();
        let words_recur = odd >= 2 * self.distinct_words.len().max(1) && odd * 50 >= fitting;
        !(quantity == Quantity::Number && codes_recur && words_recur)
    }

    fn has_one_unit(&self) -> bool {
        self.unit.as_ref().is_some_and(|(_, count)| *count == self.words.count)
    }

    fn is_free_text(&self) -> bool {
        // Numbers and dates past a few are taken to be all different.
        let numbers = match self.distinct_numbers.len() {
            few @ ..=FEW => few,
            _ => self.numbers.count,
        };
        let distinct = self.distinct_words.len() + numbers + self.dates.count;
        let cells = self.words.count + self.numbers.count + self.dates.count;
        let is_prose = self.word_bytes > 60 * self.words.count;
        distinct > MOST_CATEGORIES
            || (distinct == cells && cells >= 5)
            || (distinct > 20 && distinct * 2 > cells)
            || (is_prose && distinct * 4 > cells)
    }
}
