//! An index as the owner holds it: what she stores, and the search that the clouds run on that.

use std::ops::Range;

use ppknn_protocol::Index as Sizes;
use ppknn_table::Encoded;
use zeroize::Zeroizing;

use crate::Coarsening;
use crate::centres::Centres;
use crate::sketch::Space;

/// An index of an encoded table. Rows beyond those that it was built on are its tail.
pub struct Index {
    sizes: Sizes,
    coarsening: Coarsening,
    /// The rest has an entry for each cluster, group after group.
    centres: Zeroizing<Vec<u32>>,
    /// The prices, as coarse squared distances.
    handicaps: Zeroizing<Vec<u64>>,
    clusters: Zeroizing<Vec<Vec<u32>>>,
}

/// One row of an index as it is stored.
pub enum Stored<'a> {
    /// A centre's encoded features, and what is added to its squared distances.
    Centre(&'a [u32], u64),
    /// This row of the table.
    Row(usize),
    /// An invalid row.
    Padding,
}

impl Index {
    /// `order` lists the clusters group after group. The coarse distances must have a width.
    pub(crate) fn new(
        space: &Space,
        (centres, clusters): (&Centres, &[Vec<u32>]),
        (order, groups): (&[usize], usize),
        coarsening: Coarsening,
    ) -> Self {
        let (rows, room) = (space.table.classes.len(), centres.room);
        let unit = space.scale * space.scale * coarsening.restored(1) as f64;
        let most = 1 << coarsening.distance_bits().expect("the sizes were priced");
        let handicap = |&cluster: &usize| match clusters[cluster].is_empty() {
            true => most,
            false => ((f64::from(centres.prices[cluster]) / unit) as u64).min(most),
        };
        let mut values = Zeroizing::new(Vec::with_capacity(centres.values.len()));
        for cluster in order {
            values.extend_from_slice(&centres.values[cluster * space.features..][..space.features]);
        }
        Self {
            sizes: Sizes { rows, groups, clusters: order.len() / groups, room },
            centres: values,
            handicaps: Zeroizing::new(order.iter().map(handicap).collect()),
            clusters: Zeroizing::new(
                order.iter().map(|&cluster| clusters[cluster].clone()).collect(),
            ),
            coarsening,
        }
    }

    /// What the clouds learn of it.
    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// The precision of its rows, and of queries.
    pub fn coarsening(&self) -> &Coarsening {
        &self.coarsening
    }

    /// Some of its [stored rows](Sizes::stored_rows).
    pub fn stored(&self, rows: Range<usize>) -> impl Iterator<Item = Stored<'_>> {
        let Sizes { clusters, room, .. } = self.sizes;
        rows.map(move |row| {
            let (first, place) =
                (row / self.sizes.group_rows() * clusters, row % self.sizes.group_rows());
            let Some(place) = place.checked_sub(clusters) else {
                return Stored::Centre(self.centre(first + place), self.handicaps[first + place]);
            };
            let row = self.clusters[first + place / room].get(place % room);
            row.map_or(Stored::Padding, |&row| Stored::Row(row as usize))
        })
    }

    /// The `k` nearest among the chosen clusters' rows and the tail, or all if they are fewer: each
    /// one's index in `table`, and its coarse squared distance. Of equal ones, that stored first wins.
    pub fn nearest(
        &self,
        table: &Encoded,
        (query, barred): (&[u32], &[u16]),
        k: usize,
    ) -> Vec<(usize, u64)> {
        let chosen =
            self.chosen(query).flat_map(|cluster| &self.clusters[cluster]).map(|&row| row as usize);
        let mut nearest: Vec<(usize, u64)> = Vec::with_capacity(k + 1);
        for row in chosen
            .chain(self.sizes.rows..table.classes.len())
            .filter(|&row| table.passes(row, barred))
        {
            let distance =
                self.coarsening.distance(&table.values[row * query.len()..][..query.len()], query);
            if nearest.len() < k || nearest.last().is_some_and(|last| distance < last.1) {
                nearest
                    .insert(nearest.partition_point(|other| other.1 <= distance), (row, distance));
                nearest.truncate(k);
            }
        }
        nearest
    }

    /// In each group, the first cluster whose centre is nearest, with its handicap.
    pub(crate) fn chosen(&self, query: &[u32]) -> impl Iterator<Item = usize> {
        let score = |&cluster: &usize| {
            self.coarsening.distance(self.centre(cluster), query) + self.handicaps[cluster]
        };
        let firsts = (0..self.clusters.len()).step_by(self.sizes.clusters);
        firsts.filter_map(move |first| (first..first + self.sizes.clusters).min_by_key(score))
    }

    pub(crate) fn clusters(&self) -> &[Vec<u32>] {
        &self.clusters
    }

    fn centre(&self, cluster: usize) -> &[u32] {
        let features = self.centres.len() / self.clusters.len();
        &self.centres[cluster * features..][..features]
    }
}
