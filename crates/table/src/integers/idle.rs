//! The columns that were left out for being constant or empty, which appended rows may vary.

use ppknn_message::{Title, message};

use super::field::upload_whole;
use crate::cell::{Gaps, Row};
use crate::codebook::{Coding, Reason};
use crate::columns::{Plan, is_constant};
use crate::sightings::Sightings;
use crate::{Codebook, Notice};

pub(super) struct Idle<'a> {
    title: &'a Title,
    place: usize,
    reason: Reason,
    /// Earlier versions kept none.
    constant: Option<u32>,
    gaps: &'a Gaps,
    others: Sightings,
}

impl<'a> Idle<'a> {
    pub(super) fn all(codebook: &'a Codebook, plan: &'a Plan) -> Vec<Self> {
        let columns = codebook.stored.columns.iter().zip(&plan.places).zip(&plan.titles);
        let idle = columns.filter_map(|((column, place), title)| match column.coding {
            Coding::LeftOut(reason @ (Reason::Constant | Reason::Empty)) => Some(Self {
                title,
                place: (*place)?,
                reason,
                constant: column.constant,
                gaps: &codebook.gaps,
                others: Sightings::default(),
            }),
            _ => None,
        });
        idle.collect()
    }

    pub(super) fn see(&mut self, rows: &[Row<'_>]) {
        for run in rows.chunk_by(|one, next| one.get(self.place) == next.get(self.place)) {
            let cell = run[0].get(self.place);
            if !self.gaps.has_quantity(cell)
                && !self.constant.is_some_and(|constant| is_constant(cell, constant))
            {
                run.iter().for_each(|row| self.others.add(row.line(), cell));
            }
        }
    }

    pub(super) fn notice(&self) -> Option<Notice> {
        let fate = match self.reason {
            Reason::Empty => "counts for nothing, since the column was empty and is left out",
            _ => "counts for nothing, since the column was constant and is left out",
        };
        let cause = self.others.of_cells(self.title, fate)?;
        Some(match (self.reason, self.constant) {
            (Reason::Constant, None) => {
                Notice::note(cause.mend(message!["if it now varies, ", upload_whole()]))
            }
            _ => Notice::warning(cause.mend(message!["to make it count, ", upload_whole()])),
        })
    }
}
