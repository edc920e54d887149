//! Words the options and commands of a message as Python's arguments and calls.

use ppknn_client::{Command, Message, Setting, Term, Title, Value};
use pyo3::prelude::*;

/// Whose arguments a message may advise.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    /// `Owner` and `Analyst`.
    Clients,
    Estimators,
}

impl Audience {
    /// From the attribute `for_estimator` of a call's listener.
    pub(crate) fn of(listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(if listener.getattr("for_estimator")?.extract()? {
            Self::Estimators
        } else {
            Self::Clients
        })
    }

    pub(crate) fn word(self, message: &Message) -> String {
        message.worded(&|term| self.term(term))
    }

    fn term(self, term: &Term) -> Option<String> {
        match term {
            Term::Given(setting, value) => self.given(*setting, value),
            Term::Without(Setting::Votes) => Some("use predict".into()),
            Term::Without(Setting::Weights) => Some("use weights=\"uniform\"".into()),
            Term::Without(setting) => {
                Some(format!("leave out {}", self.given(*setting, &Value::Unsaid)?))
            }
            Term::Rule(rule) => Some(format!(" (the rule {})", name(*rule)?)),
            Term::Run(command) => call(command),
            _ => None,
        }
    }

    fn given(self, setting: Setting, value: &Value) -> Option<String> {
        match self {
            Self::Clients => argument(setting, value),
            Self::Estimators => parameter(setting, value),
        }
    }
}

/// The estimators take every column, as the type that it has, and read no file.
fn parameter(setting: Setting, value: &Value) -> Option<String> {
    let of_column = |phrase: &str| match value {
        Value::Column(title) => format!("{phrase} column {title}"),
        _ => format!("{phrase} a column"),
    };
    match setting {
        Setting::Ignore if matches!(value, Value::Column(_)) => Some(of_column("X without")),
        Setting::Categorical => Some(of_column("a categorical dtype for")),
        Setting::Numeric => Some(of_column("a numeric dtype for")),
        Setting::Task => Some("KNeighborsRegressor".into()),
        Setting::MinK
        | Setting::MaxK
        | Setting::AllowVotes
        | Setting::AllowNeighbours
        | Setting::AllowWeights
        | Setting::Budget => {
            let rule = format!("the rule {}", name(setting)?);
            Some(literal(value).map_or(rule.clone(), |value| format!("{rule} at {value}")))
        }
        Setting::Config => Some("owner or analyst".into()),
        Setting::K
        | Setting::Weights
        | Setting::Metric
        | Setting::Scale
        | Setting::Bits
        | Setting::Index
        | Setting::Recall
        | Setting::Dataset
        | Setting::Replace => argument(setting, value),
        _ => None,
    }
}

fn argument(setting: Setting, value: &Value) -> Option<String> {
    let is_switch = matches!(
        setting,
        Setting::Header
            | Setting::Replace
            | Setting::Update
            | Setting::AllRows
            | Setting::Index
            | Setting::AllowVotes
            | Setting::AllowNeighbours
            | Setting::AllowWeights
    );
    let (name, value) =
        (name(setting)?, literal(value).or_else(|| is_switch.then(|| "True".into())));
    Some(value.map_or(name.clone(), |value| format!("{name}={value}")))
}

fn name(setting: Setting) -> Option<String> {
    Some(match setting {
        Setting::K => "n_neighbors".into(),
        Setting::Range => "ranges".into(),
        Setting::Return => "returns".into(),
        Setting::AllowVotes => "votes".into(),
        Setting::AllowNeighbours => "neighbors".into(),
        Setting::AllowWeights => "weights".into(),
        Setting::Append => "the rows to Owner.append".into(),
        Setting::Mirror => "a mirror".into(),
        Setting::InsecureKey | Setting::Votes => return None,
        _ => setting.name().replace('-', "_"),
    })
}

/// `None` if nothing is said of the value.
fn literal(value: &Value) -> Option<String> {
    Some(match value {
        Value::Off => "False".into(),
        Value::Word(word) => format!("{word:?}"),
        Value::Number(number) => number.to_string(),
        Value::Hundredths(share) => (f64::from(*share) / 100.0).to_string(),
        Value::Any => "N".into(),
        Value::Column(Title::Name(name)) => format!("[{name:?}]"),
        // Messages count columns from 1, and arguments from 0.
        Value::Column(Title::Index(index)) => format!("[{index}]"),
        Value::Cells(cells) => format!("{cells:?}"),
        _ => return None,
    })
}

fn call(command: &Command) -> Option<String> {
    Some(match command {
        Command::Classify => "predict".into(),
        Command::List => "`Owner.list()`".into(),
        Command::Delete(dataset) => format!("`Owner.delete('{dataset}')`"),
        Command::FinishErasing(dataset) => format!("`Owner.finish_erasing('{dataset}')`"),
        Command::Policy(dataset, None) => format!("`Owner.policy('{dataset}')`"),
        Command::Policy(dataset, Some((rule, value))) => {
            format!("`Owner.policy('{dataset}', {})`", argument(*rule, value)?)
        }
        Command::Grant { dataset, analyst, has_budget } => {
            let budget = if *has_budget { ", budget=N" } else { "" };
            format!("`Owner.grant('{dataset}', '{analyst}'{budget})`")
        }
        _ => return None,
    })
}
