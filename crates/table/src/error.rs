//! Why a table could not be read, where, and what mends it.

use std::fmt;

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
        problem: String,
    },
    /// The input as a whole is not a usable table.
    #[error("{0}")]
    Table(String),
    /// An option is malformed, or does not fit the table.
    #[error("{0}")]
    Usage(String),
    /// A stored codebook is damaged, or of a later format.
    #[error("the codebook cannot be read: {0}")]
    Codebook(&'static str),
}

impl Error {
    pub(crate) fn on(line: Line, problem: impl Into<String>) -> Self {
        Self::At { place: Place { line, column: None }, problem: problem.into() }
    }

    pub(crate) fn unsupported(what: &str) -> Self {
        Self::Table(format!("the file is {what}; save the table as CSV, xlsx, Parquet or JSON"))
    }

    pub(crate) fn damaged(what: &str, cause: impl fmt::Display) -> Self {
        let cause: String =
            cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
        Self::Table(format!("the {what} cannot be read ({cause}); save it again, or as CSV"))
    }

    pub(crate) fn too_large_unpacked() -> Self {
        Self::Table("the file unpacks to more than the limit of 4 GiB; save it as plain CSV".into())
    }

    /// Two passes over the input did not see the same rows.
    pub(crate) fn changed() -> Self {
        Self::Table("the file changed while it was being read; try again".into())
    }

    /// An option's text is not of this form.
    pub(crate) fn expected(form: &str, text: &str) -> Self {
        Self::Usage(format!("expected {form}, not {}", quote(text)))
    }

    /// `column` is a title from [`crate::grid::title`].
    pub(crate) fn at(line: Line, column: impl ToString, problem: impl Into<String>) -> Self {
        let place = Place { line, column: Some(column.to_string()) };
        Self::At { place, problem: problem.into() }
    }
}

/// A line of the input, and perhaps a column.
#[derive(Clone, Debug)]
pub struct Place {
    line: Line,
    column: Option<String>,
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

/// Text from a table, made short and safe for a terminal.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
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
