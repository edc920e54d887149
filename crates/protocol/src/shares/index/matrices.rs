//! A group's stored rows, as the matrices that are sealed.

use std::ops::Range;

use ppknn_mpc::product::Matrix;

use crate::Index;
use crate::shares::table::Table;

/// The rows that a group starts with.
pub(in crate::shares) struct Centres<'a>(
    pub(in crate::shares) &'a Table,
    pub(in crate::shares) Index,
);

/// The clusters side by side: for each, minus twice its features, and then its norms.
pub(in crate::shares) struct Clusters<'a> {
    pub(in crate::shares) table: &'a Table,
    pub(in crate::shares) index: Index,
    /// Those of all the table's rows.
    pub(in crate::shares) norms: &'a [u64],
}

impl Matrix for Centres<'_> {
    fn rows(&self) -> usize {
        let Index { clusters, .. } = self.1;
        clusters
    }

    fn columns(&self) -> usize {
        self.0.columns()
    }

    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]) {
        self.0.read(rows, columns, output);
    }
}

impl Matrix for Clusters<'_> {
    fn rows(&self) -> usize {
        let Index { room, .. } = self.index;
        room
    }

    fn columns(&self) -> usize {
        self.index.clusters * (self.table.columns() + 1)
    }

    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]) {
        let (features, mut column) = (self.table.columns(), columns.start);
        let mut values = ppknn_crypto::Buffer::zeroed(rows.len() * columns.len());
        while column < columns.end {
            let (cluster, feature) = (column / (features + 1), column % (features + 1));
            let first = self.index.clusters + cluster * self.index.room + rows.start;
            let count = (features - feature).clamp(1, columns.end - column);
            let values = &mut values[..rows.len() * count];
            if feature == features {
                values.copy_from_slice(&self.norms[first..][..rows.len()]);
            } else {
                self.table.read(first..first + rows.len(), feature..feature + count, values);
                values.iter_mut().for_each(|value| *value = value.wrapping_neg() << 1);
            }
            for (output, values) in output.chunks_mut(columns.len()).zip(values.chunks(count)) {
                output[column - columns.start..][..count].copy_from_slice(values);
            }
            column += count;
        }
    }
}
