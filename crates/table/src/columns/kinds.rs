//! The first pass over the owner's table: what each column is.

use ppknn_message::{Setting, message};
use rayon::prelude::*;

use super::ids::Suspicion;
use super::options::EncodeOptions;
use super::roles::{Role, Roles};
use super::survey::{Context, Kind, Survey};
use crate::cell::{Notation, Quantity, Value};
use crate::codebook::{Guess, Reason};
use crate::grid::Grid;
use crate::sightings::Sightings;
use crate::{Error, Metric, Notice, ReadOptions, Result};

pub(super) struct Surveyed {
    pub(super) kinds: Vec<Kind>,
    pub(super) guesses: Vec<Option<Guess>>,
    pub(super) notation: Notation,
    pub(super) labelled: usize,
    pub(super) labelled_na: Sightings,
}

pub(super) fn survey(
    grid: &Grid,
    roles: &mut Roles,
    read: &ReadOptions,
    options: &EncodeOptions,
    notices: &mut Vec<Notice>,
) -> Result<Surveyed> {
    let suspicions = Suspicion::of_all(&roles.names);
    let reads_digits = options.like_scikit_learn;
    let mut surveys: Vec<_> =
        suspicions.iter().map(|&suspicion| Survey::new(suspicion, reads_digits)).collect();
    // A type tells more of a column of vectors than a pass over its many numbers would.
    let is_read: Vec<_> =
        (0..grid.width()).map(|at| at == roles.label || !grid.has_vector_type(at)).collect();
    for (at, survey) in surveys.iter_mut().enumerate().filter(|(at, _)| !is_read[*at]) {
        grid.head.rows().for_each(|row| survey.add(row.line(), row.get(at), &roles.gaps[at]));
    }
    let (mut labelled, mut unlabelled, mut labelled_na) = (0, 0, Sightings::default());
    grid.scan_columns(&|at| is_read[at], |block| {
        let (lacking, rows): (Vec<_>, Vec<_>) =
            block.rows().partition(|&row| roles.lacks_label(row));
        (labelled, unlabelled) = (labelled + rows.len(), unlabelled + lacking.len());
        for row in lacking.iter().filter(|row| row.get(roles.label) == Value::Text("NA")) {
            labelled_na.add(row.line(), "NA");
        }
        surveys.par_iter_mut().enumerate().for_each(|(at, survey)| {
            let is_open = matches!(
                roles.roles[at],
                Role::Guess | Role::Numeric | Role::Range(..) | Role::Target(_)
            );
            if is_open && is_read[at] {
                rows.iter().for_each(|row| survey.add(row.line(), row.get(at), &roles.gaps[at]));
            }
        });
        Ok(())
    })?;
    if labelled == 0 || (options.label.is_none() && unlabelled > labelled) {
        let cause = format!(
            "column {} is taken for the label, but {unlabelled} of {} rows have no value there",
            roles.titles[roles.label],
            labelled + unlabelled,
        );
        let keep_na = message!["pass ", Setting::MissingValues.listing(&[]), " if NA is a class"];
        let problem = message![cause].mend(message!["name the label with ", Setting::Label]);
        return Err(Error::table(problem.mend_if(labelled_na.count > 0, keep_na)));
    }
    let contexts = suspicions.iter().enumerate().map(|(at, &suspicion)| Context {
        name: &roles.names[at],
        title: &roles.titles[at],
        role: &roles.roles[at],
        declared: grid.declared(at),
        suspicion,
        reads_digits,
    });
    let columns: Vec<_> = surveys.iter().zip(contexts).collect();
    let (kinds, guesses): (Vec<_>, _) =
        decide(&columns, options.metric, notices)?.into_iter().unzip();

    let mut clues = Vec::new();
    for (at, (kind, title)) in kinds.iter().zip(&roles.titles).enumerate() {
        match kind {
            Kind::Quantity(..) | Kind::Target(_) => clues.push((title, &surveys[at].clues)),
            Kind::Categories if roles.gaps[at].are_usual() && surveys[at].holds_na() => {
                roles.gaps[at] = roles.gaps[at].sparing(&["NA".into()]);
                let cause = format!("column {title}: \"NA\" is taken for a code like the others");
                let mend =
                    message![Setting::MissingValues.listing(&["NA"]), " makes it a missing value"];
                notices.push(Notice::note(message![cause].mend(mend)));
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
    let is_vector =
        |(survey, context): &(&Survey, Context<'_>)| survey.vector_length(context.role).is_some();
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
            let cause = format!("column {title} is left out as an index, row numbers or ids");
            let setting = if survey.has_words() { Setting::Categorical } else { Setting::Numeric };
            notices
                .push(Notice::note(message![cause].mend(message![setting.on(title), " keeps it"])));
            (Kind::LeftOut(Reason::FreeText), Some(Guess::Index))
        } else {
            survey.kind(context, notices)?
        });
        if let (Metric::Cosine, Some((Kind::Quantity(Quantity::Date, _), _))) =
            (metric, kinds.last())
        {
            let cause = message![format!("column {title} holds dates, which have no angle")];
            let euclidean = message!["leave out ", Setting::Metric.to(metric)];
            return Err(Error::table(cause.mend(Setting::Ignore.on(title)).mend(euclidean)));
        }
    }
    if let Some(first) = beside.first() {
        let others = (beside.len() > 1).then(|| format!(" (and {} more)", beside.len() - 1));
        let cause = format!("column {first}{} is left out: ", others.unwrap_or_default());
        notices.push(Notice::note(message![
            cause,
            Setting::Metric.to(metric),
            " compares the vectors alone"
        ]));
    }
    Ok(kinds)
}
