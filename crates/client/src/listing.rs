//! What a list of datasets holds.

use crate::{Policy, Protocol};

/// A dataset, as a list shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its name.
    pub name: String,
    /// Its number of rows.
    pub rows: u64,
    /// The protocols that it is stored for, the fastest first.
    pub protocols: Vec<Protocol>,
    /// The format that it is stored in. Uploading a dataset of format 1 again brings it to 2.
    pub format: u32,
    /// Its owner's rules.
    pub policy: Policy,
}
