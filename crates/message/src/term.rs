//! The options and commands that a message can name.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Something that each interface has its own word for, or lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Term {
    /// An option, perhaps with a value.
    Given(Setting, Value),
    /// The advice to do without an option.
    Without(Setting),
    /// An aside that names the owner's rule behind a refusal.
    Rule(Setting),
    /// Another call.
    Run(Command),
}

macro_rules! settings {
    ($($variant:ident: $name:literal),+ $(,)?) => {
        /// An option of some call.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Setting {
            $(#[doc = concat!("The option `", $name, "`.")] $variant,)+
        }

        impl Setting {
            /// Its name, in lower case and with hyphens.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }
    };
}

settings! {
    // How a file is written.
    Delimiter: "delimiter",
    Decimal: "decimal",
    Header: "header",
    Encoding: "encoding",
    Sheet: "sheet",
    DateOrder: "date-order",
    IndexBase: "index-base",
    // How a table is encoded.
    Task: "task",
    Metric: "metric",
    Label: "label",
    Ignore: "ignore",
    Categorical: "categorical",
    Numeric: "numeric",
    Ordinal: "ordinal",
    Range: "range",
    Scale: "scale",
    Bits: "bits",
    Missing: "missing",
    MissingValues: "missing-values",
    Id: "id",
    Return: "return",
    ReturnBytes: "return-bytes",
    Filter: "filter",
    // Where and how it is stored.
    Config: "config",
    Mirror: "mirror",
    Dataset: "dataset",
    Replace: "replace",
    Append: "append",
    Update: "update",
    Rows: "rows",
    Protocol: "protocol",
    KeyBits: "key-bits",
    InsecureKey: "insecure-key",
    PadClasses: "pad-classes",
    Index: "index",
    Recall: "recall",
    // The owner's rules.
    MinK: "min-k",
    MaxK: "max-k",
    AllowVotes: "allow-votes",
    AllowNeighbours: "allow-neighbours",
    AllowWeights: "allow-weights",
    Budget: "budget",
    AllRows: "all-rows",
    // What is asked.
    K: "k",
    Weights: "weights",
    Votes: "votes",
    Where: "where",
}

/// What a [`Setting`] is set to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    /// Nothing is said of it. A switch is on.
    Unsaid,
    /// A switch is off.
    Off,
    /// A keyword.
    Word(String),
    /// A number.
    Number(u64),
    /// A share, in hundredths.
    Hundredths(u8),
    /// A number of the user's choice.
    Any,
    /// A column of the table.
    Column(Title),
    /// Cells of the table.
    Cells(Vec<String>),
}

/// A call of the owner's or the analyst's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Asks for labels.
    Classify,
    /// Lists the owner's datasets.
    List,
    /// Deletes this dataset.
    Delete(String),
    /// Erases what removals have left of this dataset's rows.
    FinishErasing(String),
    /// Shows this dataset's rules, or sets one.
    Policy(String, Option<(Setting, Value)>),
    /// Lets an analyst query a dataset.
    Grant {
        /// Its name, or a placeholder.
        dataset: String,
        /// His name, or a placeholder.
        analyst: String,
        /// Whether it sets his budget.
        has_budget: bool,
    },
}

/// How a message, or an option that it suggests, refers to a column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Title {
    /// By its name.
    Name(String),
    /// By its index from 0. It prints as a number from 1.
    Index(usize),
}

impl Setting {
    /// Set to a keyword.
    pub fn to(self, word: impl ToString) -> Term {
        Term::Given(self, Value::Word(word.to_string()))
    }

    /// Set to a number.
    pub fn at(self, number: u64) -> Term {
        Term::Given(self, Value::Number(number))
    }

    /// For one column.
    pub fn on(self, column: &Title) -> Term {
        Term::Given(self, Value::Column(column.clone()))
    }

    /// Set to a list of cells.
    pub fn listing(self, cells: &[&str]) -> Term {
        Term::Given(self, Value::Cells(cells.iter().map(|&cell| cell.into()).collect()))
    }

    /// Switched off.
    pub fn off(self) -> Term {
        Term::Given(self, Value::Off)
    }
}

impl Command {
    /// Switches one of a dataset's rules on.
    pub fn allow(dataset: &str, rule: Setting) -> Self {
        Self::Policy(dataset.into(), Some((rule, Value::Unsaid)))
    }

    /// Gives an analyst a budget.
    pub fn grant_budget(dataset: &str, analyst: &str) -> Self {
        Self::Grant { dataset: dataset.into(), analyst: analyst.into(), has_budget: true }
    }
}

impl Title {
    /// By its name, if that is not empty.
    pub fn new(name: &str, index: usize) -> Self {
        if name.is_empty() { Self::Index(index) } else { Self::Name(name.into()) }
    }
}

impl fmt::Display for Title {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(&quote(name)),
            Self::Index(index) => index.saturating_add(1).fmt(f),
        }
    }
}

/// Text from a table, made short and safe for a terminal.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
