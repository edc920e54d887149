//! What sorts of cell a column holds, and what that makes it.

use std::collections::HashSet;

use ppknn_message::{Message, Setting, Title, message};

use super::ids::{MOST_CATEGORIES, Numerals, Serials, Suspicion, are_ids};
use super::label::are_codes_like_na;
use super::lists::Lists;
use super::roles::Role;
use crate::cell::{self, Clues, Gaps, Quantity, Value};
use crate::codebook::{Guess, Reason, Vocabulary};
use crate::error::{Line, counted};
use crate::formats::Declared;
use crate::sightings::{Sighting, Sightings};
use crate::{Error, Notice, Result};

/// Up to this many different numbers may be codes among words, as in `2, 3, 4, 5more`.
const FEW: usize = 12;

/// What a column is taken for.
pub(super) enum Kind {
    Label,
    Target(Option<(f64, f64)>),
    LeftOut(Reason),
    Quantity(Quantity, Option<(f64, f64)>),
    Ordinal(Vocabulary),
    Categories,
    /// Categories spelled in digits, unless they turn out too many. With what marks them.
    Codes(&'static str),
    /// Of this length.
    Vector(usize),
}

impl Kind {
    /// Its features, as far as they are known so early.
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Label | Self::Target(_) | Self::LeftOut(_) => 0,
            Self::Vector(length) => *length,
            _ => 1,
        }
    }
}

/// What is known of a column beside its cells.
pub(super) struct Context<'a> {
    pub(super) name: &'a str,
    pub(super) title: &'a Title,
    pub(super) role: &'a Role,
    pub(super) declared: &'a Declared,
    pub(super) suspicion: Suspicion,
    /// Whether text of plain digits is amounts, as it is to scikit-learn.
    pub(super) reads_digits: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) clues: Clues,
    numbers: Sightings,
    dates: Sightings,
    words: Sightings,
    /// Cells such as `-` or `inf`, which are words only among words.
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
    numerals: Numerals,
    serials: Option<Serials>,
    lists: Lists,
    has_na: bool,
}

impl Survey {
    pub(super) fn new(suspicion: Suspicion, reads_digits: bool) -> Self {
        let counts = suspicion != Suspicion::None || reads_digits;
        Self { serials: counts.then(Serials::default), ..Self::default() }
    }

    #[inline]
    pub(super) fn add(&mut self, line: Line, cell: Value<'_>, gaps: &Gaps) {
        if gaps.lists(cell) {
            return;
        }
        let Value::Text(text) = cell else {
            return match (cell, cell.amount()) {
                (_, Some((Quantity::Number, value))) => self.add_number(line, cell, value),
                (Value::Vector(numbers @ [_, ..]), _) => {
                    self.words.add(line, cell);
                    self.lists.add_typed(numbers.len());
                }
                (_, Some(_)) => self.dates.add(line, cell),
                _ => self.add_word(line, &cell.text()),
            };
        };
        if let Some(value) = self.clues.number(line, text) {
            self.add_number(line, cell, value);
        } else if gaps.has_quantity(text) || cell::is_infinite(text) {
            self.gaps += usize::from(!gaps.has(text));
            self.has_na |= text == "NA";
        } else if self.clues.date(line, text).is_some() {
            self.dates.add(line, text);
        } else {
            self.add_word(line, text);
        }
    }

    #[inline]
    fn add_number(&mut self, line: Line, cell: Value<'_>, value: f64) {
        self.numbers.add(line, cell);
        self.numerals.add(cell, value);
        if let Some(serials) = &mut self.serials {
            serials.add(value);
        }
        if self.distinct_numbers.len() <= FEW && !self.distinct_numbers.contains(&value) {
            self.distinct_numbers.push(value);
        }
        self.increments += usize::from(value == self.last_number + 1.0);
        self.last_number = value;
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
        self.lists.add(text);
        if self.distinct_words.len() <= MOST_CATEGORIES {
            let key = cell::key(text);
            if !self.distinct_words.contains(&*key) {
                self.distinct_words.insert(key.into());
            }
        }
    }

    /// The length of its vectors, if that is what it holds.
    pub(super) fn vector_length(&self, role: &Role) -> Option<usize> {
        let is_meant = matches!(role, Role::Numeric);
        let length = self.lists.length(self.cells(), is_meant, self.is_free_text());
        length.filter(|_| is_meant || matches!(role, Role::Guess))
    }

    /// Whether the column only tells rows apart.
    pub(super) fn is_index(&self, context: &Context<'_>) -> bool {
        let counts = |serials: &Serials| serials.are_ids(context.suspicion);
        matches!(context.role, Role::Guess)
            && !(context.reads_digits && self.are_plain_numbers(context))
            && self.cells() > 0
            && *context.declared != Declared::Features
            && (*context.declared == Declared::Index
                || context.suspicion == Suspicion::Saved
                || (self.cells() == self.numbers.count
                    && self.serials.as_ref().is_some_and(counts)))
    }

    pub(super) fn has_words(&self) -> bool {
        self.words.count > 0
    }

    /// Whether `NA` is one of the column's values.
    pub(super) fn holds_na(&self) -> bool {
        self.has_na
            && self.cells() == self.words.count
            && are_codes_like_na(self.distinct_words.iter().map(String::as_str))
    }

    pub(super) fn kind(
        &self,
        context: &Context<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<(Kind, Option<Guess>)> {
        let quantity = self.prevailing().0;
        let kind = match (context.role, self.vector_length(context.role)) {
            (Role::Label, _) => Kind::Label,
            (Role::Target(range), _) => Kind::Target(*range),
            (Role::Ignored, _) => Kind::LeftOut(Reason::Ignored),
            (Role::Categorical, _) => Kind::Categories,
            (Role::Ordinal(levels), _) => Kind::Ordinal(levels.clone()),
            (_, Some(length)) => Kind::Vector(length),
            (Role::Numeric, _) => Kind::Quantity(quantity, None),
            (Role::Range(low, high), _) => Kind::Quantity(quantity, Some((*low, *high))),
            (Role::Guess, _) if context.reads_digits && self.are_plain_numbers(context) => {
                Kind::Quantity(quantity, None)
            }
            (Role::Guess, _) => match self.sign_of_codes(context) {
                Some(sign) => return Ok((Kind::Codes(sign), Some(Guess::Codes))),
                None => self.guess(context, notices)?,
            },
        };
        Ok((kind, None))
    }

    fn cells(&self) -> usize {
        self.words.count + self.numbers.count + self.dates.count
    }

    /// Numbers or dates, with the cells that fit and those of the other sort.
    fn prevailing(&self) -> (Quantity, &Sightings, &Sightings) {
        if self.dates.count > self.numbers.count {
            (Quantity::Date, &self.dates, &self.numbers)
        } else {
            (Quantity::Number, &self.numbers, &self.dates)
        }
    }

    /// Codes that recur are still categories, but none are left out as ids.
    fn are_plain_numbers(&self, context: &Context<'_>) -> bool {
        let are_codes = self.numerals.sign_of_codes(context.name).is_some()
            && self.serials.as_ref().is_some_and(|serials| !serials.are_rare());
        self.numbers.count > 0 && self.cells() == self.numbers.count && !are_codes
    }

    fn sign_of_codes(&self, context: &Context<'_>) -> Option<&'static str> {
        match context.declared {
            _ if self.cells() > self.numbers.count => None,
            Declared::Amounts | Declared::Features => None,
            Declared::Text if self.numerals.are_bare() => Some("the type of text"),
            _ => self.numerals.sign_of_codes(context.name),
        }
    }

    fn guess(&self, context: &Context<'_>, notices: &mut Vec<Notice>) -> Result<Kind> {
        let ((quantity, fitting, other), title) = (self.prevailing(), context.title);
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
                let cause = format!(
                    "column {title} looks like a row number, which misleads the classifier"
                );
                notices.push(Notice::warning(message![cause].mend(Setting::Ignore.on(title))));
            } else if context.suspicion == Suspicion::Named
                && self.serials.as_ref().is_some_and(Serials::are_whole)
            {
                let cause = format!("column {title} is read as amounts, since its values repeat");
                let mend = message![
                    "if they are ids, pass ",
                    Setting::Categorical.on(title),
                    " or ",
                    Setting::Ignore.on(title)
                ];
                notices.push(Notice::note(message![cause].mend(mend)));
            }
            return Ok(Kind::Quantity(quantity, None));
        };
        if self.dates.count == 0
            && self.distinct_numbers.iter().all(|number| [0.0, 1.0].contains(number))
            && self.distinct_words.iter().all(|word| cell::plain_truth(word).is_some())
        {
            return Ok(Kind::Categories);
        }
        let refusal = |problem: Message| {
            Err(Error::at(
                *line,
                title,
                problem.mend(Setting::Categorical.on(title)).mend(Setting::Ignore.on(title)),
            ))
        };
        if self.is_spoilt(quantity, fitting.count, odd_count) {
            let noun = if quantity == Quantity::Date { "date" } else { "number" };
            let others = counted(fitting.count, "cell");
            return refusal(
                message![format!("{quoted} is not a {noun}, unlike {others} of this column")]
                    .mend("fix it"),
            );
        }
        let distinct = self.distinct_words.len();
        if self.has_one_unit()
            && (distinct > FEW || distinct > 2 && distinct * 2 > self.words.count)
        {
            return refusal(
                message![format!("{quoted} is a number with a unit")].mend("remove the units"),
            );
        }
        if self.lists.length(self.cells(), true, true).is_some() {
            let cause = format!("column {title} is read as text, but {quoted} looks like a vector");
            let mend = message![Setting::Numeric.on(title), " reads it so"];
            notices.push(Notice::warning(
                message![cause].mend("put each in square brackets").mend(mend),
            ));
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
        let cells = self.cells();
        let is_prose = self.word_bytes > 60 * self.words.count;
        are_ids(distinct, cells) || (is_prose && distinct * 4 > cells)
    }
}
