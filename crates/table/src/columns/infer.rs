//! From the owner's file to a draft of each column.

use super::draft::{Draft, Whole};
use super::extreme::Extreme;
use super::grain::Grain;
use super::kinds::{Surveyed, survey};
use super::label::{are_codes_like_na, doubt_classes};
use super::measure::{Measured, measure};
use super::options::EncodeOptions;
use super::plan::Plan;
use super::roles::{self, Role, Roles};
use super::survey::Kind;
use super::tally::first_greatest;
use crate::cell::{Gaps, Record};
use crate::codebook::{Guess, Reason};
use crate::error::{Line, counted};
use crate::formats::Declared;
use crate::grid::{Expectation, Grid};
use crate::notice::Sightings;
use crate::{Error, Notice, ReadOptions, Result, Scale, Source, limits};

/// Under cosine, queries may pass the table's greatest feature by this factor.
const HEADROOM: f64 = 1.5;

/// All that a codebook needs but its steps.
pub(crate) struct Inferred {
    pub(crate) plan: Plan,
    pub(crate) names: Vec<String>,
    pub(crate) drafts: Vec<Draft>,
    pub(crate) guesses: Vec<Option<Guess>>,
    /// The rows that `--missing drop` took out, in order.
    pub(crate) dropped: Vec<Line>,
    /// Rows from all over the table.
    pub(crate) sample: Vec<Record>,
    pub(crate) extremes: Vec<Extreme>,
    /// Under cosine, how far from 0 a feature's axis must go.
    pub(crate) reach: f64,
}

pub(crate) fn infer(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<Inferred> {
    let mut notices = Vec::new();
    let columns: Vec<_> = roles::requests(options).into_iter().map(|request| request.1).collect();
    let gaps = Gaps::new(options.missing_words());
    let mut grid = Grid::open(source, read, Expectation::New(&columns, &gaps), &mut notices)?;
    let mut roles = Roles::assign(&grid, options)?;
    // The owner's words for a missing value may be numbers, and are compared as text.
    if options.missing_values.is_none() {
        let is_number = |at: &usize| matches!(roles.roles[*at], Role::Numeric | Role::Target(None));
        (0..grid.width()).filter(is_number).for_each(|at| grid.skip_spelling(at));
    }
    let surveyed = survey(&grid, &mut roles, read, options, &mut notices)?;
    let Measured { tallies, rows, dropped, sample, share } =
        measure(&grid, &roles, &surveyed, options)?;
    let Surveyed { kinds, guesses, notation, labelled_na, .. } = surveyed;

    let (metric, is_shared) = (options.metric, options.scale == Scale::Shared);
    let mut whole =
        Whole { rows, decimal: notation.decimal, metric, is_shared, extremes: Vec::new() };
    let mut drafts = (tallies.into_iter().zip(&roles.titles))
        .map(|(tally, title)| Draft::new(tally, title, &mut whole))
        .collect::<Result<Vec<_>>>()?;
    if let (Draft::Label(classes), Declared::Classes(names)) =
        (&mut drafts[roles.label], grid.declared(roles.label))
    {
        *classes = names.clone().into();
    }
    for (at, (draft, title)) in drafts.iter().zip(&roles.titles).enumerate() {
        notices.extend(match (&kinds[at], draft) {
            (Kind::Codes(sign), _) => Some(of_codes(draft, title, sign)),
            _ if guesses[at].is_some() => None,
            _ => draft.notice(title),
        });
    }
    if let Draft::Label(classes) = &drafts[roles.label] {
        let title = &roles.titles[roles.label];
        if gaps.are_usual() && are_codes_like_na(classes.values().iter().map(String::as_str)) {
            refuse_na(&labelled_na, title, rows)?;
        }
        notices.extend(doubt_classes(classes, title, rows));
    }
    check_features(&drafts, &roles)?;

    let has_words = drafts
        .iter()
        .any(|draft| matches!(draft, Draft::Ordinal { .. } | Draft::Categories { .. }));
    let reach =
        if has_words || is_shared || share == 0.0 { 1.0 } else { (HEADROOM * share).min(1.0) };
    let reach = Grain::of(reach, 2).round(reach, f64::ceil);
    let (places, Roles { names, titles, .. }) = ((0..grid.width()).map(Some).collect(), roles);
    let plan = Plan { grid, places, is_spread: false, titles, notation, rows, notices };
    Ok(Inferred { plan, names, drafts, guesses, dropped, sample, extremes: whole.extremes, reach })
}

fn of_codes(draft: &Draft, title: &str, sign: &str) -> Notice {
    Notice::note(match draft {
        Draft::LeftOut(Reason::FreeText) => format!(
            "column {title} is left out as ids, since its numbers have {sign} and seldom repeat; \
             --numeric {title} or --categorical {title} keeps it"
        ),
        _ => format!(
            "column {title} is taken for codes, since its numbers have {sign}; --numeric {title} \
             reads them as amounts"
        ),
    })
}

/// Among like codes, `NA` is too likely a class for many rows to be dropped on a guess.
fn refuse_na(labelled_na: &Sightings, title: &str, rows: usize) -> Result<()> {
    match &labelled_na.first {
        Some(first) if labelled_na.count * 50 >= rows => {
            let problem = format!(
                "\"NA\", the label of {}, may be a class or a missing value; pass --missing-values \
                 \"\" to keep it, or --missing-values NA to drop it",
                counted(labelled_na.count, "row")
            );
            Err(Error::at(first.line, title, problem))
        }
        _ => Ok(()),
    }
}

fn check_features(drafts: &[Draft], roles: &Roles) -> Result<()> {
    let counts: Vec<_> = drafts.iter().map(Draft::features).collect();
    match counts.iter().sum() {
        0 => Err(Error::Table(
            "no column is left to compare rows by: all but the label are ignored, empty, \
             constant, ids or free text; --categorical keeps a column of text, --numeric one of \
             ids, and --range a constant number"
                .into(),
        )),
        1..=limits::COLUMNS => Ok(()),
        features => Err(Error::Table(format!(
            "the table encodes to {features} features, past the limit of 16384; pass --ignore {}, \
             which has the most",
            roles.titles[first_greatest(&counts)]
        ))),
    }
}
