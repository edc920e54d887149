//! Finds the columns that rows carry beside their features.

use ppknn_message::{Setting, message};

use super::options::EncodeOptions;
use crate::codebook::{By, Carried, Filter};
use crate::error::quote;
use crate::grid::Names;
use crate::{Error, Result, limits};

/// Until the rows are read, filters have no values, and returned text all the room that it may take.
pub(super) fn choose(names: &[String], options: &EncodeOptions) -> Result<Carried> {
    let index = Names::new(names);
    let mut returned = Vec::new();
    for given in &options.returned {
        let column = index.resolve(names, Setting::Return, given)?;
        if !returned.contains(&column) {
            returned.push(column);
        }
    }
    if returned.len() > limits::RETURNED_COLUMNS {
        let most = format!(" takes at most {} columns", limits::RETURNED_COLUMNS);
        return Err(Error::usage(message![Setting::Return, most]));
    }
    let mut filters: Vec<Filter> = Vec::new();
    for (given, edges) in options.filters.iter().flat_map(|each| &each.0) {
        let column = index.resolve(names, Setting::Filter, given)?;
        if filters.iter().any(|filter| filter.column == column) {
            return Err(Error::usage(message![
                Setting::Filter,
                format!(" names column {} twice; keep one", quote(given))
            ]));
        }
        let by = match edges.first() {
            Some(first) => By::Bins {
                quantity: first.quantity,
                edges: edges.iter().map(|edge| edge.value).collect(),
            },
            None => By::Values(Vec::new().into()),
        };
        filters.push(Filter { column, by });
    }
    if filters.iter().map(|filter| filter.len().max(1)).sum::<usize>() > limits::FILTER_VALUES {
        let most =
            format!(" takes at most {} values and bins in all; give fewer", limits::FILTER_VALUES);
        return Err(Error::usage(message![Setting::Filter, most]));
    }
    Ok(Carried {
        filters,
        id: options
            .id
            .as_ref()
            .map(|given| index.resolve(names, Setting::Id, given))
            .transpose()?,
        returned,
        returned_bytes: options.returned_bytes.unwrap_or(limits::RETURNED_BYTES),
    })
}
