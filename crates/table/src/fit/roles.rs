//! What the options, and the file's format, say of each column.

use crate::codebook::Vocabulary;
use crate::names::{self, Names};
use crate::read::Grid;
use crate::{EncodeOptions, Error, Result};

#[derive(Clone)]
pub(super) enum Role {
    Guess,
    Label,
    Ignored,
    Categorical,
    Ordinal(Vocabulary),
    Range(f64, f64),
}

pub(super) struct Roles {
    pub(super) names: Vec<String>,
    /// How messages refer to each column.
    pub(super) titles: Vec<String>,
    pub(super) roles: Vec<Role>,
    pub(super) label: usize,
}

/// Each column that the options mention, with its flag and its role.
pub(super) fn requests(options: &EncodeOptions) -> Vec<(&'static str, &str, Role)> {
    let mut requests = Vec::new();
    for (flag, columns, role) in [
        ("--label", options.label.as_slice(), Role::Label),
        ("--ignore", &options.ignore, Role::Ignored),
        ("--categorical", &options.categorical, Role::Categorical),
    ] {
        requests.extend(columns.iter().map(|column| (flag, column.as_str(), role.clone())));
    }
    for ordinal in &options.ordinals {
        requests.push(("--ordinal", &ordinal.column, Role::Ordinal(ordinal.levels.clone().into())));
    }
    for range in &options.ranges {
        requests.push(("--range", &range.column, Role::Range(range.low, range.high)));
    }
    requests
}

impl Roles {
    pub(super) fn assign(grid: &Grid, options: &EncodeOptions) -> Result<Self> {
        let names = grid.names.clone().unwrap_or_else(|| vec![String::new(); grid.width]);
        if names.len() < 2 {
            return Err(Error::Table(
                "found one column, but a table needs a label and a feature; pass --delimiter"
                    .into(),
            ));
        }
        let titles: Vec<_> =
            names.iter().zip(0..).map(|(name, at)| names::title(name, at)).collect();
        let index = Names::new(&names);
        let mut flags = vec![None; names.len()];
        let mut roles = vec![Role::Guess; names.len()];
        for (flag, given, role) in requests(options) {
            let column = index.resolve(&names, flag, given)?;
            match (&roles[column], &role, flags[column]) {
                (Role::Label, Role::Categorical, _) | (Role::Ignored, Role::Ignored, _) => {}
                (_, _, Some(earlier)) => {
                    let title = &titles[column];
                    let problem = format!("column {title} has both {earlier} and {flag}; keep one");
                    return Err(Error::Usage(problem));
                }
                _ => (roles[column], flags[column]) = (role, Some(flag)),
            }
        }
        let label = (roles.iter().position(|role| matches!(role, Role::Label)))
            .or_else(|| roles.iter().rposition(|role| !matches!(role, Role::Ignored)))
            .ok_or_else(|| Error::Usage("--ignore leaves no column".into()))?;
        if matches!(roles[label], Role::Ordinal(_) | Role::Range(..)) {
            return Err(Error::Usage(format!(
                "column {} is the label, which takes no --ordinal or --range; pass --label",
                titles[label]
            )));
        }
        roles[label] = Role::Label;
        for (column, role) in roles.iter_mut().enumerate() {
            if matches!(role, Role::Guess) && grid.is_categorical(column) {
                *role = Role::Categorical;
            }
        }
        let roles = Self { names, titles, roles, label };
        roles.refuse_twins(&index)?;
        Ok(roles)
    }

    /// Queries could not say which of two columns of one name they mean.
    fn refuse_twins(&self, index: &Names) -> Result<()> {
        for name in self.names.iter().filter(|name| !name.is_empty()) {
            let mut kept =
                index.find(name).iter().filter(|&&at| !matches!(self.roles[at], Role::Ignored));
            if let (Some(first), Some(second)) = (kept.next(), kept.next()) {
                let (title, first, second) = (&self.titles[*first], first + 1, second + 1);
                return Err(Error::Table(format!(
                    "columns {first} and {second} are both named {title}; rename one, or pass \
                     --ignore {second}, or --no-header if the first row is data"
                )));
            }
        }
        Ok(())
    }
}
