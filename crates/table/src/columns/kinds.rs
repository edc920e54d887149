//! The first pass over the owner's table: what each column is.

use super::ids::Suspicion;
use super::options::EncodeOptions;
use super::roles::{Role, Roles};
use super::survey::{Context, Kind, Survey};
use crate::cell::{Notation, Quantity};
use crate::codebook::{Guess, Reason};
use crate::grid::Grid;
use crate::notice::Sightings;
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
        for (at, (((survey, role), gaps), text)) in columns.zip(row.cells()).enumerate() {
            if matches!(role, Role::Guess | Role::Numeric | Role::Range(..) | Role::Target(_))
                && row.unspelled(at).is_none()
            {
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
