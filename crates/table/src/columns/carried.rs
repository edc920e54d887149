//! Finds the columns that rows carry beside their features.

use ppknn_message::{Setting, message};

use super::options::EncodeOptions;
use crate::codebook::Carried;
use crate::grid::Names;
use crate::{Error, Result, limits};

/// Until the rows are read, the room for returned text is the most that they may take.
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
    Ok(Carried {
        id: options
            .id
            .as_ref()
            .map(|given| index.resolve(names, Setting::Id, given))
            .transpose()?,
        returned,
        returned_bytes: options.returned_bytes.unwrap_or(limits::RETURNED_BYTES),
    })
}
