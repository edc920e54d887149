//! What the options, and the file's format, say of each column.

use ppknn_message::{Message, Setting, Title, message};

use super::options::EncodeOptions;
use crate::cell::{Gaps, Row};
use crate::codebook::Vocabulary;
use crate::formats::Declared;
use crate::grid::{Grid, Names};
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
    pub(super) titles: Vec<Title>,
    pub(super) roles: Vec<Role>,
    pub(super) gaps: Vec<Gaps>,
    pub(super) label: usize,
}

/// Each column that the options mention, with its flag and its role.
pub(super) fn requests(options: &EncodeOptions) -> Vec<(Setting, &str, Role)> {
    let mut requests = Vec::new();
    for (flag, columns, role) in [
        (Setting::Label, options.label.as_slice(), Role::Label),
        (Setting::Id, options.id.as_slice(), Role::Ignored),
        (Setting::Ignore, &options.ignore, Role::Ignored),
        (Setting::Categorical, &options.categorical, Role::Categorical),
        (Setting::Numeric, &options.numeric, Role::Numeric),
    ] {
        requests.extend(columns.iter().map(|column| (flag, column.as_str(), role.clone())));
    }
    for ordinal in &options.ordinals {
        requests.push((
            Setting::Ordinal,
            &ordinal.column,
            Role::Ordinal(ordinal.levels.clone().into()),
        ));
    }
    for range in &options.ranges {
        requests.push((Setting::Range, &range.column, Role::Range(range.low, range.high)));
    }
    requests
}

impl Roles {
    pub(super) fn assign(grid: &Grid, options: &EncodeOptions) -> Result<Self> {
        let names = grid.names().map_or_else(|| vec![String::new(); grid.width()], Vec::from);
        if names.len() < 2 {
            let cause = message!["found one column, but a table needs a label and a feature"];
            return Err(Error::table(
                cause.mend_if(grid.delimiter().is_some(), Setting::Delimiter),
            ));
        }
        let titles: Vec<_> = names.iter().zip(0..).map(|(name, at)| Title::new(name, at)).collect();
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
                    let problem = message![
                        format!("column {title} has both "),
                        earlier,
                        " and ",
                        flag,
                        "; keep one"
                    ];
                    return Err(Error::usage(problem));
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
            .ok_or_else(|| Error::usage(message![Setting::Ignore, " leaves no column"]))?;
        roles[label] = match roles[label] {
            Role::Range(low, high) if is_regression => Role::Target(Some((low, high))),
            Role::Ordinal(_) | Role::Range(..) => {
                let taken = if is_regression {
                    Setting::Ordinal.into()
                } else {
                    message![Setting::Ordinal, " or ", Setting::Range]
                };
                let cause = message![
                    format!("column {} is the label, which takes no ", titles[label]),
                    taken
                ];
                return Err(Error::usage(cause.mend(Setting::Label)));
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
                Declared::Numeric | Declared::Durations if matches!(role, Role::Guess) => {
                    *role = Role::Numeric
                }
                _ => {}
            }
        }
        let roles = Self { names, titles, roles, gaps, label };
        roles.refuse_twins(&index, grid)?;
        Ok(roles)
    }

    pub(super) fn lacks_label(&self, row: Row<'_>) -> bool {
        let (cell, gaps) = (row.get(self.label), &self.gaps[self.label]);
        match self.roles[self.label] {
            Role::Target(_) => gaps.has_quantity(cell),
            _ => gaps.has(cell),
        }
    }

    /// Queries could not say which of two columns of one name they mean.
    fn refuse_twins(&self, index: &Names, grid: &Grid) -> Result<()> {
        for name in self.names.iter().filter(|name| !name.is_empty()) {
            let mut kept =
                index.find(name).iter().filter(|&&at| !matches!(self.roles[at], Role::Ignored));
            if let (Some(first), Some(second)) = (kept.next(), kept.next()) {
                let cause = format!(
                    "columns {} and {} are both named {}",
                    first + 1,
                    second + 1,
                    self.titles[*first]
                );
                let problem = message![cause]
                    .mend("rename one")
                    .mend(Setting::Ignore.on(&Title::Index(*second)));
                return Err(Error::table(
                    problem.mend_if(grid.is_free_form(), if_first_row_is_data()),
                ));
            }
        }
        Ok(())
    }
}

/// The mend for a header that may be none.
pub(super) fn if_first_row_is_data() -> Message {
    message!["pass ", Setting::Header.off(), " if the first row is data"]
}
