//! From the owner's file to a draft of each column.

use ppknn_message::{Setting, Title, message};

use super::carried;
use super::draft::{Draft, Whole};
use super::extreme::Extreme;
use super::grain::Grain;
use super::kinds::{Surveyed, survey};
use super::label::{are_codes_like_na, doubt_classes};
use super::measure::{Measured, measure};
use super::options::EncodeOptions;
use super::plan::Plan;
use super::roles::{self, Roles};
use super::survey::Kind;
use super::tally::first_greatest;
use crate::cell::{self, Block, Gaps};
use crate::codebook::{Carried, Durations, Guess, Reason};
use crate::error::{Line, counted};
use crate::formats::Declared;
use crate::grid::{Expectation, Grid};
use crate::sightings::Sightings;
use crate::{Error, Notice, ReadOptions, Result, Scale, Source, limits};

/// Under cosine, queries may pass the table's greatest feature by this factor.
const HEADROOM: f64 = 1.5;

/// All that a codebook needs but its steps.
pub(crate) struct Inferred {
    pub(crate) plan: Plan,
    pub(crate) names: Vec<String>,
    pub(crate) drafts: Vec<Draft>,
    pub(crate) guesses: Vec<Option<Guess>>,
    pub(crate) durations: Vec<Option<Durations>>,
    /// The rows that are to be dropped for their features, in order.
    pub(crate) dropped: Vec<Line>,
    /// The features of rows from all over the table.
    pub(crate) sample: Vec<Block>,
    pub(crate) extremes: Vec<Extreme>,
    /// Under cosine, how far from 0 a feature's axis must go.
    pub(crate) reach: f64,
    pub(crate) carried: Carried,
}

pub(crate) fn infer(
    source: &Source,
    read: &ReadOptions,
    options: &EncodeOptions,
) -> Result<Inferred> {
    let mut notices = Vec::new();
    let filters = options.filters.iter().flat_map(|each| &each.0).map(|filter| &filter.0);
    let columns = roles::requests(options).into_iter().map(|request| request.1);
    let columns: Vec<_> =
        columns.chain(options.returned.iter().chain(filters).map(String::as_str)).collect();
    let gaps = Gaps::new(options.missing_words());
    let grid = Grid::open(source, read, Expectation::New(&columns, &gaps), &mut notices)?;
    let mut roles = Roles::assign(&grid, options)?;
    let carried = carried::choose(&roles.names, options)?;

    let surveyed = survey(&grid, &mut roles, read, options, &mut notices)?;
    let Measured { tallies, mut rows, incomplete: mut dropped, zeros, sample, share } =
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
            (_, Draft::Categories { values, .. })
                if options.like_scikit_learn
                    && values.values().iter().all(|value| cell::any_number(value).is_some()) =>
            {
                Some(of_numbers_as_categories(title))
            }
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
    let reach = if has_words || is_shared || share == 0.0 {
        1.0
    } else {
        (HEADROOM * share.sqrt()).min(1.0)
    };
    let reach = Grain::of(reach, 2).round(reach, f64::ceil);
    // To scikit-learn such a row is as far as a right angle, so it is hardly ever a neighbour.
    if options.like_scikit_learn && !has_words && (1..rows).contains(&zeros.len()) {
        let others = Sightings { first: None, count: zeros.len() }.others();
        notices.push(Notice::warning(format!(
            "{}: dropped a zero vector, which has no direction{others}",
            zeros[0]
        )));
        rows -= zeros.len();
        dropped.extend(zeros);
        dropped.sort_unstable();
    }
    let origin =
        if matches!(source, Source::Frame(_)) { Durations::Frame } else { Durations::File };
    let durations = (0..grid.width())
        .map(|at| (*grid.declared(at) == Declared::Durations).then_some(origin))
        .collect();
    let (places, Roles { names, titles, .. }) = ((0..grid.width()).map(Some).collect(), roles);
    let plan = Plan { grid, places, is_spread: false, titles, notation, rows, notices };
    Ok(Inferred {
        plan,
        names,
        drafts,
        guesses,
        durations,
        dropped,
        sample,
        extremes: whole.extremes,
        reach,
        carried,
    })
}

fn of_codes(draft: &Draft, title: &Title, sign: &str) -> Notice {
    let numeric = Setting::Numeric.on(title);
    Notice::note(match draft {
        Draft::LeftOut(Reason::FreeText) => message![format!(
            "column {title} is left out as ids, since its numbers have {sign} and seldom repeat"
        )]
        .mend(message![numeric, " or ", Setting::Categorical.on(title), " keeps it"]),
        _ => message![format!("column {title} is taken for codes, since its numbers have {sign}")]
            .mend(message![numeric, " reads them as amounts"]),
    })
}

fn of_numbers_as_categories(title: &Title) -> Notice {
    let cause = format!(
        "column {title} has a categorical type, so its numbers are all equally far apart, unlike \
         in scikit-learn"
    );
    Notice::warning(
        message![cause].mend(message![Setting::Numeric.on(title), " reads them as amounts"]),
    )
}

/// Among like codes, `NA` is too likely a class for many rows to be dropped on a guess.
fn refuse_na(labelled_na: &Sightings, title: &Title, rows: usize) -> Result<()> {
    match &labelled_na.first {
        Some(first) if labelled_na.count * 50 >= rows => {
            let rows = counted(labelled_na.count, "row");
            let problem =
                message![format!("\"NA\", the label of {rows}, may be a class or a missing value")]
                    .mend(message!["pass ", Setting::MissingValues.listing(&[]), " to keep it"])
                    .mend(message![Setting::MissingValues.listing(&["NA"]), " to drop it"]);
            Err(Error::at(first.line, title, problem))
        }
        _ => Ok(()),
    }
}

fn check_features(drafts: &[Draft], roles: &Roles) -> Result<()> {
    let counts: Vec<_> = drafts.iter().map(Draft::features).collect();
    match counts.iter().sum() {
        0 => Err(Error::table(
            message![
                "no column is left to compare rows by: all but the label are ignored, empty, \
             constant, ids or free text"
            ]
            .mend(message![Setting::Categorical, " keeps a column of text"])
            .mend(message![Setting::Numeric, " one of ids"])
            .mend(message![Setting::Range, " a constant number"]),
        )),
        1..=limits::COLUMNS => Ok(()),
        features => {
            let cause =
                format!("the table encodes to {features} features, past the limit of 16384");
            let widest = Setting::Ignore.on(&roles.titles[first_greatest(&counts)]);
            Err(Error::table(message![cause].mend(message![
                "pass ",
                widest,
                ", which has the most"
            ])))
        }
    }
}
