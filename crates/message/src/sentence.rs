//! A message, and how it is put into words.

use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use crate::flags;
use crate::term::{Command, Setting, Term, Value};

/// A cause and its mends. As a `str` it is in the command lines' words.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Message {
    parts: Vec<Part>,
    text: String,
}

/// An interface's word for a term, or `None` if it has no such thing.
pub type Wording<'a> = &'a dyn Fn(&Term) -> Option<String>;

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
enum Part {
    Text(String),
    Term(Term),
    /// Alternatives, of which an interface shows those that it can offer.
    Mends(Vec<Vec<Part>>),
}

/// Joins texts, terms and messages into one [`Message`].
#[macro_export]
macro_rules! message {
    ($($piece:expr),+ $(,)?) => {
        $crate::Message::join([$($crate::Message::from($piece)),+])
    };
}

impl Message {
    /// One after another, as [`message!`] does.
    pub fn join(pieces: impl IntoIterator<Item = Self>) -> Self {
        Self::of(pieces.into_iter().flat_map(|piece| piece.parts).collect())
    }

    /// Adds one more way to mend the cause. An option alone is the advice to pass it.
    pub fn mend(mut self, mend: impl Into<Self>) -> Self {
        let mend = mend.into().parts;
        match self.parts.last_mut() {
            Some(Part::Mends(mends)) => mends.push(mend),
            _ => self.parts.push(Part::Mends(vec![mend])),
        }
        Self::of(self.parts)
    }

    /// The same, where the mend applies.
    pub fn mend_if(self, applies: bool, mend: impl Into<Self>) -> Self {
        if applies { self.mend(mend) } else { self }
    }

    /// In an interface's own words, and without the mends that it has no word for.
    pub fn worded(&self, wording: Wording<'_>) -> String {
        let word = |part| {
            word(part, wording).unwrap_or_else(|| match part {
                Part::Term(Term::Given(setting, _)) => setting.name().replace('-', " "),
                Part::Term(term) => flags::word(term),
                _ => String::new(),
            })
        };
        self.parts.iter().map(word).collect()
    }

    /// What a peer needs beside the text to word it otherwise. `None` if it names no term.
    pub fn structure(&self) -> Option<Vec<u8>> {
        let is_plain = self.parts.iter().all(|part| matches!(part, Part::Text(_)));
        serde_json::to_vec(&self.parts).ok().filter(|_| !is_plain)
    }

    /// A peer's message. A [`structure`](Self::structure) that is unknown, or that says anything
    /// but `text`, is passed over.
    pub fn received(text: String, structure: Option<&[u8]>) -> Self {
        let parts = structure.and_then(|bytes| serde_json::from_slice(bytes).ok());
        parts.map(Self::of).filter(|message| message.text == text).unwrap_or_else(|| text.into())
    }

    fn of(parts: Vec<Part>) -> Self {
        let mut message = Self { parts, text: String::new() };
        message.text = message.worded(&|term| Some(flags::word(term)));
        message
    }
}

fn word(part: &Part, wording: Wording<'_>) -> Option<String> {
    match part {
        Part::Text(text) => Some(text.clone()),
        Part::Term(term) => wording(term),
        Part::Mends(mends) => Some(alternatives(mends, wording)),
    }
}

/// "; fix it, or pass this or that".
fn alternatives(mends: &[Vec<Part>], wording: Wording<'_>) -> String {
    let (mut text, mut follows_option) = (String::new(), false);
    for mend in mends {
        let words: Option<String> = mend.iter().map(|part| word(part, wording)).collect();
        let Some(words) = words else { continue };
        let is_option = matches!(mend[..], [Part::Term(Term::Given(..))]);
        text += match (text.is_empty(), is_option) {
            (true, true) => "; pass ",
            (true, false) => "; ",
            (false, true) if follows_option => " or ",
            (false, true) => ", or pass ",
            (false, false) => ", or ",
        };
        text += &words;
        follows_option = is_option;
    }
    text
}

impl Deref for Message {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self::of(vec![Part::Text(text)])
    }
}

impl From<&String> for Message {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Term> for Message {
    fn from(term: Term) -> Self {
        Self::of(vec![Part::Term(term)])
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Self {
        Term::Given(setting, Value::Unsaid).into()
    }
}

impl From<Command> for Message {
    fn from(command: Command) -> Self {
        Term::Run(command).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Title;

    fn sample() -> Message {
        let age = Title::new("age", 0);
        Message::from("\"--ignore\" is no number")
            .mend(Setting::Categorical.on(&age))
            .mend(Setting::Ignore.on(&age))
            .mend(message!["ask for ", Command::allow("d", Setting::AllowVotes)])
    }

    #[test]
    fn an_interface_words_the_mends_that_it_has_and_leaves_the_cause_alone() {
        assert_eq!(
            &*sample(),
            "\"--ignore\" is no number; pass --categorical \"age\" or --ignore \"age\", or ask for \
             `alice-cli policy d --allow-votes`"
        );
        let only_ignore =
            |term: &Term| matches!(term, Term::Given(Setting::Ignore, _)).then(|| "less".into());
        assert_eq!(sample().worded(&only_ignore), "\"--ignore\" is no number; pass less");
        assert_eq!(sample().worded(&|_| None), "\"--ignore\" is no number");
    }

    #[test]
    fn a_structure_counts_only_if_it_says_what_the_text_says() {
        let (text, structure) = (sample().to_string(), sample().structure());
        assert_eq!(Message::received(text.clone(), structure.as_deref()), sample());
        assert_eq!(Message::received("other".into(), structure.as_deref()), "other".into());
        assert_eq!(Message::received(text.clone(), Some(b"[{\"Later\":1}]")), text.into());
    }
}
