//! Two passes over the owner's table: to tell what each column is, and to measure it.

use super::draft::{Draft, Whole};
use super::extreme::Extreme;
use super::grain::Grain;
use super::ids::Suspicion;
use super::label::{are_codes_like_na, doubt_classes};
use super::options::EncodeOptions;
use super::plan::Plan;
use super::roles::{self, Role, Roles};
use super::survey::{Context, Kind, Survey};
use super::tally::{Row, Tally, first_greatest};
use crate::cell::{Cell, Gaps, Notation, Quantity, Record};
use crate::codebook::{Guess, Reason};
use crate::error::{Line, counted};
use crate::grid::{Expectation, Grid};
use crate::notice::Sightings;
use crate::{Error, Metric, Missing, Notice, ReadOptions, Result, Source, limits};

const SAMPLE_ROWS: std::ops::RangeInclusive<usize> = 256..=2048;
const SAMPLE_VALUES: usize = 1 << 19;
const SAMPLE_BYTES: usize = 1 << 25;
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
    let grid = Grid::open(source, read, Expectation::New(&columns, &gaps), &mut notices)?;
    let mut roles = Roles::assign(&grid, options)?;
    let surveyed = survey(&grid, &mut roles, read, options, &mut notices)?;
    let Measured { tallies, rows, dropped, sample, share } =
        measure(&grid, &roles, &surveyed, options)?;
    let Surveyed { kinds, guesses, notation, labelled_na, .. } = surveyed;

    let mut whole =
        Whole { rows, decimal: notation.decimal, metric: options.metric, extremes: Vec::new() };
    let drafts = (tallies.into_iter().zip(&roles.titles))
        .map(|(tally, title)| Draft::new(tally, title, &mut whole))
        .collect::<Result<Vec<_>>>()?;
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
    let reach = if has_words || share == 0.0 { 1.0 } else { (HEADROOM * share).min(1.0) };
    let reach = Grain::of(reach, 2).round(reach, f64::ceil);
    let (places, Roles { names, titles, .. }) = ((0..grid.width()).map(Some).collect(), roles);
    let plan = Plan { grid, places, is_spread: false, titles, notation, rows, notices };
    Ok(Inferred { plan, names, drafts, guesses, dropped, sample, extremes: whole.extremes, reach })
}

struct Surveyed {
    kinds: Vec<Kind>,
    guesses: Vec<Option<Guess>>,
    notation: Notation,
    labelled: usize,
    labelled_na: Sightings,
}

fn survey(
    grid: &Grid,
    roles: &mut Roles,
    read: &ReadOptions,
    options: &EncodeOptions,
    notices: &mut Vec<Notice>,
) -> Result<Surveyed> {
    let suspicions: Vec<_> = (0..grid.width()).map(|at| Suspicion::of(&roles.names, at)).collect();
    let mut surveys: Vec<_> = suspicions.iter().copied().map(Survey::new).collect();
    let (mut labelled, mut unlabelled, mut labelled_na) = (0, 0, Sightings::default());
    grid.scan(|row| {
        if roles.lacks_label(row) {
            unlabelled += 1;
            if row.get(roles.label) == "NA" {
                labelled_na.add(row.line, "NA");
            }
            return Ok(());
        }
        labelled += 1;
        let columns = surveys.iter_mut().zip(&roles.roles).zip(&roles.gaps);
        for (((survey, role), gaps), text) in columns.zip(row.cells()) {
            if matches!(role, Role::Guess | Role::Numeric | Role::Range(..) | Role::Target(_)) {
                survey.add(row.line, text, gaps);
            }
        }
        Ok(())
    })?;
    if labelled == 0 || (options.label.is_none() && unlabelled > labelled) {
        return Err(Error::Table(format!(
            "column {} is taken for the label, but {unlabelled} of {} rows have no value there; \
             name the label with --label{}",
            roles.titles[roles.label],
            labelled + unlabelled,
            if labelled_na.count > 0 {
                ", or pass --missing-values \"\" if NA is a class"
            } else {
                ""
            }
        )));
    }
    let contexts = suspicions.iter().enumerate().map(|(at, &suspicion)| Context {
        name: &roles.names[at],
        title: &roles.titles[at],
        role: &roles.roles[at],
        declared: grid.declared(at),
        suspicion,
    });
    let columns: Vec<_> = surveys.iter().zip(contexts).collect();
    let (kinds, guesses): (Vec<_>, _) =
        decide(&columns, options.metric, notices)?.into_iter().unzip();

    let mut clues = Vec::new();
    for (at, (kind, title)) in kinds.iter().zip(&roles.titles).enumerate() {
        match kind {
            Kind::Quantity(..) | Kind::Target(_) => {
                clues.push((title.as_str(), &surveys[at].clues))
            }
            Kind::Categories if roles.gaps[at].are_usual() && surveys[at].holds_na() => {
                roles.gaps[at] = roles.gaps[at].sparing(&["NA".into()]);
                notices.push(Notice::note(format!(
                    "column {title}: \"NA\" is taken for a code like the others; --missing-values NA \
                     makes it a missing value"
                )));
            }
            _ => {}
        }
    }
    let notation = Notation::settle(&clues, read, grid.delimiter(), notices)?;
    Ok(Surveyed { kinds, guesses, notation, labelled, labelled_na })
}

/// Each column's kind, which for an index or under cosine depends on the other columns.
fn decide(
    columns: &[(&Survey, Context<'_>)],
    metric: Metric,
    notices: &mut Vec<Notice>,
) -> Result<Vec<(Kind, Option<Guess>)>> {
    let is_open = |role: &Role| !matches!(role, Role::Label | Role::Target(_) | Role::Ignored);
    let is_vector = |(survey, context): &(&Survey, Context<'_>)| {
        matches!(context.role, Role::Guess | Role::Numeric) && survey.vector_length().is_some()
    };
    let only_vectors = metric == Metric::Cosine && columns.iter().any(is_vector);
    let has_features =
        columns.iter().any(|(survey, context)| is_open(context.role) && !survey.is_index(context));
    let (mut kinds, mut beside) = (Vec::new(), Vec::new());
    for column @ (survey, context) in columns {
        let title = context.title;
        kinds.push(if only_vectors && is_open(context.role) && !is_vector(column) {
            beside.push(title);
            (Kind::LeftOut(Reason::Ignored), Some(Guess::BesideVector))
        } else if has_features && !is_vector(column) && survey.is_index(context) {
            notices.push(Notice::note(format!(
                "column {title} is left out as an index, row numbers or ids; {} {title} keeps it",
                if survey.has_words() { "--categorical" } else { "--numeric" }
            )));
            (Kind::LeftOut(Reason::FreeText), Some(Guess::Index))
        } else {
            survey.kind(context, notices)?
        });
        if let (Metric::Cosine, Some((Kind::Quantity(Quantity::Date, _), _))) =
            (metric, kinds.last())
        {
            return Err(Error::Table(format!(
                "column {title} holds dates, which have no angle; pass --ignore {title}, or leave \
                 out --metric cosine"
            )));
        }
    }
    if let Some(first) = beside.first() {
        let others = (beside.len() > 1).then(|| format!(" (and {} more)", beside.len() - 1));
        notices.push(Notice::note(format!(
            "column {first}{} is left out: --metric cosine compares the vectors alone",
            others.unwrap_or_default()
        )));
    }
    Ok(kinds)
}

struct Measured {
    tallies: Vec<Tally>,
    rows: usize,
    dropped: Vec<Line>,
    sample: Vec<Record>,
    /// The greatest feature of any row of length 1.
    share: f64,
}

fn measure(
    grid: &Grid,
    roles: &Roles,
    surveyed: &Surveyed,
    options: &EncodeOptions,
) -> Result<Measured> {
    let width = surveyed.kinds.iter().map(Kind::width).sum::<usize>().max(1);
    let wanted = (SAMPLE_VALUES / width).clamp(*SAMPLE_ROWS.start(), *SAMPLE_ROWS.end());
    let threshold = (wanted as f64 / surveyed.labelled as f64 * u64::MAX as f64) as u64;
    let mut tallies: Vec<_> = surveyed.kinds.iter().map(Tally::new).collect();
    let (mut rows, mut dropped, mut share) = (0, Vec::new(), 0.0_f64);
    let (mut sample, mut bytes) = (Vec::new(), 0);
    grid.scan(|record| {
        if roles.lacks_label(record) {
            return Ok(());
        }
        let is_gap =
            |(at, tally): (usize, &Tally)| tally.is_missing(record.get(at), &roles.gaps[at]);
        if options.missing == Missing::Drop && tallies.iter().enumerate().any(is_gap) {
            dropped.push(record.line);
            return Ok(());
        }
        // Multiples of the golden ratio fall evenly, and in step with no period of the rows.
        let lot = (rows as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let is_sampled = lot <= threshold && bytes < SAMPLE_BYTES;
        if is_sampled {
            bytes += record.bytes();
            sample.push(record.clone());
        }
        rows += 1;
        let mut row = Row { notation: surveyed.notation, is_sampled, squares: (0.0, 0.0) };
        let columns = tallies.iter_mut().zip(&roles.titles).zip(&roles.gaps);
        for (((tally, column), gaps), text) in columns.zip(record.cells()) {
            tally.add(&mut row, Cell { line: record.line, column, text }, gaps)?;
        }
        share = share.max(row.squares.1 / row.squares.0);
        Ok(())
    })?;
    if rows == 0 {
        return Err(Error::Table(
            "every row has a missing value; pass --missing fill, or --ignore the sparse columns"
                .into(),
        ));
    }
    Ok(Measured { tallies, rows, dropped, sample, share: share.sqrt() })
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
