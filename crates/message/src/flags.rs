//! The command lines' words, in which a message prints and travels to a released client.

use crate::term::{Command, Setting, Term, Value};

pub(crate) fn word(term: &Term) -> String {
    match term {
        Term::Given(setting, value) => flag(*setting, value),
        Term::Without(setting) => format!("leave out {}", flag(*setting, &Value::Unsaid)),
        Term::Rule(_) => String::new(),
        Term::Run(command) => format!("`{}`", line(command)),
    }
}

fn flag(setting: Setting, value: &Value) -> String {
    let name = setting.name();
    match (setting, value) {
        (Setting::K, Value::Unsaid) => "-k".into(),
        (Setting::AllowVotes, Value::Off) => "--deny-votes".into(),
        (Setting::AllowNeighbours, Value::Off) => "--deny-neighbours".into(),
        (Setting::AllowWeights, Value::Off) => "--deny-weights".into(),
        (_, Value::Off) => format!("--no-{name}"),
        (_, Value::Unsaid) => format!("--{name}"),
        (_, Value::Word(word)) => format!("--{name} {word}"),
        (_, Value::Number(number)) => format!("--{name} {number}"),
        (_, Value::Hundredths(share)) => format!("--{name} {}", f64::from(*share) / 100.0),
        (_, Value::Any) => format!("--{name} N"),
        (_, Value::Column(title)) => format!("--{name} {title}"),
        (_, Value::Cells(cells)) if cells.is_empty() => format!("--{name} \"\""),
        (_, Value::Cells(cells)) => format!("--{name} {}", cells.join(",")),
    }
}

fn line(command: &Command) -> String {
    match command {
        Command::Classify => "classify".into(),
        Command::List => "alice-cli list".into(),
        Command::Delete(dataset) => format!("alice-cli delete {dataset}"),
        Command::FinishErasing(dataset) => format!("alice-cli remove {dataset} --finish"),
        Command::Policy(dataset, None) => format!("alice-cli policy {dataset}"),
        Command::Policy(dataset, Some((rule, value))) => {
            format!("alice-cli policy {dataset} {}", flag(*rule, value))
        }
        Command::Grant { dataset, analyst, has_budget } => {
            let budget = if *has_budget { " --budget N" } else { "" };
            format!("alice-cli grant {dataset} {analyst}{budget}")
        }
    }
}
