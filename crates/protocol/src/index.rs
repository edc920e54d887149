//! The sizes of an index, which are all that the clouds know of it.
//!
//! An upload's rows lie group after group. A group is the centres of its clusters, and then each
//! cluster's rows, padded with invalid ones. Appended rows follow as a tail, outside any group.

use ppknn_mpc::product::sealed::Params;

use crate::Error;

/// The sizes of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index {
    /// The table's rows in it.
    pub rows: usize,
    /// A query scans one cluster of each group.
    pub groups: usize,
    /// The clusters of each group.
    pub clusters: usize,
    /// The places of each cluster.
    pub room: usize,
}

impl Index {
    /// A cluster's room is a multiple of this.
    pub const GRAIN: usize = 64;
    /// The least room, which holds any list.
    pub const LEAST_ROOM: usize = 2 * Self::GRAIN;
    /// The most numbers of a group, all of which are in memory while it is sealed.
    const MOST_IN_GROUP: usize = 1 << 25;
    /// Every sealed group has keys of its own, so only this many may be small.
    const MOST_SMALL_GROUPS: usize = 256;
    const SMALL_GROUP: usize = 1 << 16;

    /// The rows that are stored for one group.
    pub fn group_rows(&self) -> usize {
        self.clusters * (1 + self.room)
    }

    /// Those of all groups, with their centres and padding.
    pub fn stored_rows(&self) -> usize {
        self.groups * self.group_rows()
    }

    /// The rows that a query is compared with.
    pub fn scanned_rows(&self) -> usize {
        self.groups * self.room
    }

    /// `words` is the length of a stored row.
    pub(crate) fn check(&self, features: usize, words: usize) -> Result<(), Error> {
        let Self { rows, groups, clusters, room } = *self;
        let group_rows = clusters.saturating_mul(room.saturating_add(1));
        Err(Error::Invalid(if room < Self::LEAST_ROOM || !room.is_multiple_of(Self::GRAIN) {
            "a cluster's room must be a multiple of 64, and at least 128"
        } else if !(2..=Params::MAX_COLUMNS / (features + 1)).contains(&clusters) {
            "a group needs 2 clusters or more, with at most 16384 features and norms in all"
        } else if group_rows.saturating_mul(words) > Self::MOST_IN_GROUP {
            "a group can have at most 33554432 numbers"
        } else if groups > Self::MOST_SMALL_GROUPS && group_rows * words < Self::SMALL_GROUP {
            "more than 256 groups need 65536 numbers each"
        } else if groups.saturating_mul(group_rows) > u32::MAX as usize {
            "an index can store at most 4294967295 rows"
        } else if !(1..=groups * clusters * room).contains(&rows) {
            "an index needs rows, and room for them"
        } else {
            return Ok(());
        }))
    }
}
