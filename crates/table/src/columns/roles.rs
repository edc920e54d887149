//! What the options, and the file's format, say of each column.

use super::options::EncodeOptions;
use crate::cell::{Gaps, Record};
use crate::codebook::Vocabulary;
use crate::formats::Declared;
use crate::grid::{self, Grid, Names};
use crate::{Error, Result, Task};

#[derive(Clone)]
pub(super) enum Role {
    Guess,
    Label,
    /// The label of a regression, perhaps with a declared range.
    Target(Option<(f64, f64)>),
    Ignored,
    Categorical,
    Numeric,
    Ordinal(Vocabulary),
    Range(f64, f64),
}

pub(super) struct Roles {
    pub(super) names: Vec<String>,
    /// How messages refer to each column.
    pub(super) titles: Vec<String>,
    pub(super) roles: Vec<Role>,
    pub(super) gaps: Vec<Gaps>,
    pub(super) label: usize,
}

/// Each column that the options mention, with its flag and its role.
pub(super) fn requests(options: &EncodeOptions) -> Vec<(&'static str, &str, Role)> {
    let mut requests = Vec::new();
    for (flag, columns, role) in [
        ("--label", options.label.as_slice(), Role::Label),
        ("--ignore", &options.ignore, Role::Ignored),
        ("--categorical", &options.categorical, Role::Categorical),
        ("--numeric", &options.numeric, Role::Numeric),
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
        let names = grid.names().map_or_else(|| vec![String::new(); grid.width()], Vec::from);
        if names.len() < 2 {
            return Err(Error::Table(
                "found one column, but a table needs a label and a feature; pass --delimiter"
                    .into(),
            ));
        }
        let titles: Vec<_> =
            names.iter().zip(0..).map(|(name, at)| grid::title(name, at)).collect();
        let index = Names::new(&names);
        let mut flags = vec![None; names.len()];
        let mut roles = vec![Role::Guess; names.len()];
        let is_regression = options.task == Task::Regression;
        let mut label_range = None;
        for (flag, given, role) in requests(options) {
            let column = index.resolve(&names, flag, given)?;
            match (&roles[column], &role, flags[column]) {
                (Role::Label, Role::Categorical | Role::Numeric, _)
                | (Role::Ignored, Role::Ignored, _) => {}
                (Role::Numeric, Role::Range(..), _) => roles[column] = role,
                (Role::Label, &Role::Range(low, high), _) if is_regression => {
                    label_range = Some((low, high));
                }
                (_, _, Some(earlier)) => {
                    let title = &titles[column];
                    let problem = format!("column {title} has both {earlier} and {flag}; keep one");
                    return Err(Error::Usage(problem));
                }
                _ => (roles[column], flags[column]) = (role, Some(flag)),
            }
        }
        let last = |is_fit: &dyn Fn(&Declared) -> bool| {
            let is_free = |at: &usize| !matches!(roles[*at], Role::Ignored);
            (0..roles.len()).filter(is_free).rfind(|&at| is_fit(grid.declared(at)))
        };
        let label = (roles.iter().position(|role| matches!(role, Role::Label)))
            .or_else(|| last(&|declared| *declared == Declared::Label))
            .or_else(|| last(&|declared| *declared != Declared::Index))
            .ok_or_else(|| Error::Usage("--ignore leaves no column".into()))?;
        roles[label] = match roles[label] {
            Role::Range(low, high) if is_regression => Role::Target(Some((low, high))),
            Role::Ordinal(_) | Role::Range(..) => {
                return Err(Error::Usage(format!(
                    "column {} is the label, which takes no {}; pass --label",
                    titles[label],
                    if is_regression { "--ordinal" } else { "--ordinal or --range" }
                )));
            }
            _ if is_regression => Role::Target(label_range),
            _ => Role::Label,
        };
        let mut gaps = vec![Gaps::new(options.missing_words()); names.len()];
        for (column, (role, gaps)) in roles.iter_mut().zip(&mut gaps).enumerate() {
            match grid.declared(column) {
                Declared::Categories(values) => {
                    *gaps = gaps.sparing(values);
                    if matches!(role, Role::Guess) {
                        *role = Role::Categorical;
                    }
                }
                Declared::Classes(values) => *gaps = Gaps::default().sparing(values),
                Declared::Numeric if matches!(role, Role::Guess) => *role = Role::Numeric,
                _ => {}
            }
        }
        let roles = Self { names, titles, roles, gaps, label };
        roles.refuse_twins(&index)?;
        Ok(roles)
    }

    pub(super) fn lacks_label(&self, row: &Record) -> bool {
        let (text, gaps) = (row.get(self.label), &self.gaps[self.label]);
        match self.roles[self.label] {
            Role::Target(_) => gaps.has_quantity(text),
            _ => gaps.has(text),
        }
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
