//! Why a table could not be read, where, and what mends it.

use std::fmt;

pub(crate) use ppknn_message::quote;
use ppknn_message::{Message, Title, message};

/// The result of reading or encoding a table.
pub type Result<T> = std::result::Result<T, Error>;

/// A fault of the input or of the options. Text from the table is quoted with escapes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system could not deliver the input.
    #[error("cannot read {input}: {cause}")]
    Io {
        /// The path, or "standard input".
        input: String,
        /// The system's reason.
        cause: std::io::Error,
    },
    /// One line or cell is broken or ambiguous.
    #[error("{place}: {problem}")]
    At {
        /// Where.
        place: Place,
        /// The cause and the mend.
        problem: Message,
    },
    /// The input as a whole is not a usable table.
    #[error("{0}")]
    Table(Message),
    /// An option is malformed, or does not fit the table.
    #[error("{0}")]
    Usage(Message),
    /// A stored codebook is damaged, or of a later format.
    #[error("the codebook cannot be read: {0}")]
    Codebook(&'static str),
}

impl Error {
    pub(crate) fn table(problem: impl Into<Message>) -> Self {
        Self::Table(problem.into())
    }

    pub(crate) fn usage(problem: impl Into<Message>) -> Self {
        Self::Usage(problem.into())
    }

    pub(crate) fn on(line: Line, problem: impl Into<Message>) -> Self {
        Self::At { place: Place { line, column: None }, problem: problem.into() }
    }

    pub(crate) fn unsupported(what: &str) -> Self {
        Self::table(format!("the file is {what}; save the table as CSV, xlsx, Parquet or JSON"))
    }

    pub(crate) fn damaged(what: &str, cause: impl fmt::Display) -> Self {
        let cause: String =
            cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
        Self::table(format!("the {what} cannot be read ({cause}); save it again, or as CSV"))
    }

    pub(crate) fn too_large_unpacked() -> Self {
        Self::table("the file unpacks to more than the limit of 4 GiB; save it as plain CSV")
    }

    /// Two passes over the input did not see the same rows.
    pub(crate) fn changed() -> Self {
        Self::table("the file changed while it was being read; try again")
    }

    /// An option's text is not of this form.
    pub(crate) fn expected(form: &str, text: &str) -> Self {
        Self::usage(format!("expected {form}, not {}", quote(text)))
    }

    pub(crate) fn at(line: Line, column: &Title, problem: impl Into<Message>) -> Self {
        let place = Place { line, column: Some(column.clone()) };
        Self::At { place, problem: problem.into() }
    }
}

impl From<Error> for Message {
    fn from(error: Error) -> Self {
        match error {
            Error::At { place, problem } => message![format!("{place}: "), problem],
            Error::Table(problem) | Error::Usage(problem) => problem,
            Error::Io { .. } | Error::Codebook(_) => error.to_string().into(),
        }
    }
}

/// A line of the input, and perhaps a column.
#[derive(Clone, Debug)]
pub struct Place {
    line: Line,
    column: Option<Title>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.fmt(f)?;
        self.column.iter().try_for_each(|column| write!(f, ", column {column}"))
    }
}

/// Where a record starts, counted from 1 as the user's editor or spreadsheet does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Line {
    Text(u64),
    Row(u64),
    #[default]
    Query,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(number) => write!(f, "line {number}"),
            Self::Row(number) => write!(f, "row {number}"),
            Self::Query => f.write_str("--query"),
        }
    }
}

/// The first few of some texts, quoted.
pub(crate) fn quote_some(texts: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> = texts.iter().take(SHOWN).map(|text| quote(text.as_ref())).collect();
    match texts.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
