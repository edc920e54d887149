//! Lines up a sparse file, whose label comes first and whose indexes may count from 0 or from 1.

use ppknn_message::{Setting, Term, message};

use super::positions::Places;
use crate::codebook::Coding;
use crate::error::counted;
use crate::formats::feature_index;
use crate::grid::Grid;
use crate::{Codebook, Error, IndexBase, Notice, ReadOptions, Result};

/// So many rows that all lack a column which the table's rows have are no chance.
const TELLING_ROWS: usize = 20;

pub(super) fn by_index(
    codebook: &Codebook,
    grid: &Grid,
    names: &[String],
    read: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Places> {
    let (columns, label) = (&codebook.stored.columns, codebook.label());
    let others: Vec<_> = columns
        .iter()
        .enumerate()
        .filter(|&(at, _)| at != label)
        .map(|(_, column)| column)
        .collect();
    if others.iter().any(|column| matches!(column.coding, Coding::Vector { .. })) {
        return Err(Error::table(
            "the dataset has a vector, which LIBSVM cannot name; give it as a list",
        ));
    }
    let indexes: Vec<_> = names.iter().filter_map(|name| feature_index(name)).collect();
    let file = File {
        base: grid.index_base().or((indexes.first() == Some(&0)).then_some(IndexBase::Zero)),
        is_base_given: read.index_base.is_some(),
        last: indexes.last().copied().unwrap_or(0),
        rows: grid.head.len(),
    };
    let own: Option<Vec<_>> = others.iter().map(|column| feature_index(&column.name)).collect();
    let wanted = match own {
        Some(own) => file.shifted(own, &others[others.len() - 1].coding, notices)?,
        None => file.counted(others.len())?,
    };
    let place = |index: &usize| indexes.binary_search(index).ok().map(|at| at + 1);
    let mut places: Places = wanted.iter().map(place).collect();
    places.insert(label, Some(0));
    Ok(places)
}

/// What tells where a file's indexes start.
struct File {
    base: Option<IndexBase>,
    /// By the user.
    is_base_given: bool,
    last: usize,
    /// As far as they were looked at.
    rows: usize,
}

impl File {
    /// Its indexes for the so many columns of a dataset that was not made from such a file.
    fn counted(&self, count: usize) -> Result<Vec<usize>> {
        let first = match self.base {
            Some(base) => base as usize,
            None if self.last >= count => 1,
            None => return Err(ask(&format!("the file has neither index 0 nor index {count}"))),
        };
        if self.last >= first + count {
            let (last, count) = (self.last, counted(count, "column"));
            return Err(Error::table(format!(
                "the file has index {last}, but the dataset only {count} beside its label"
            )));
        }
        Ok((first..first + count).collect())
    }

    /// Its indexes for the dataset's `own`. They are the same, unless something speaks against
    /// that.
    fn shifted(
        &self,
        own: Vec<usize>,
        last_coding: &Coding,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<usize>> {
        let (first, last) = (own[0], own[own.len() - 1]);
        let should_have_last = match last_coding {
            Coding::Axis(axis) if axis.low > 0.0 || axis.high < 0.0 => true,
            Coding::Axis(axis) => axis.fill != 0.0 && self.rows >= TELLING_ROWS,
            _ => false,
        };
        // A table without index 0 may still count from 0, if that column is always 0.
        let shift = match (first, self.base) {
            (0, Some(IndexBase::One)) => 1,
            (0, None) if self.last == last + 1 => {
                return Err(ask(&format!(
                    "the dataset's indexes are 0 to {last}, but the file has {} and no 0",
                    self.last
                )));
            }
            (1.., Some(IndexBase::Zero)) if self.last < last && self.is_base_given => -1,
            (1.., Some(IndexBase::Zero) | None)
                if self.last + 1 == last && (should_have_last || self.base.is_some()) =>
            {
                return Err(ask(&format!(
                    "the dataset's indexes end at {last}, but the file's at {}",
                    self.last
                )));
            }
            _ => return Ok(own),
        };
        let shifted: Vec<_> = own.iter().map(|index| index.saturating_add_signed(shift)).collect();
        let cause =
            format!("the file's index {} is read as the dataset's {first}, and so on", shifted[0]);
        let mend =
            message!["if the table counted as this file does, ", Term::Without(Setting::IndexBase)];
        notices.push(Notice::warning(message![cause].mend_if(self.is_base_given, mend)));
        Ok(shifted)
    }
}

fn ask(doubt: &str) -> Error {
    let cause = format!("{doubt}, so it may count from 0, as scikit-learn does, or from 1");
    Error::table(message![cause].mend(Setting::IndexBase.at(0)).mend(Setting::IndexBase.at(1)))
}
