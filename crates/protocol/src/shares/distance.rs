//! Shares of every squared distance, `|t|^2 - 2 t.q + |q|^2`.

use ppknn_crypto::Buffer;
use ppknn_mpc::ot::CHECKED;
use ppknn_mpc::product::digits;
use ppknn_mpc::{Cost, Session};

use super::point::Points;
use super::radix::Layout;
use super::sizes::Scan;
use super::table::Table;
use super::{centred, index};
use crate::{Error, Shape};

/// How the rows are multiplied by the queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    /// By oblivious transfer, on the stored shares.
    Digits,
    /// On the rows' sealings.
    Sealed,
    /// On the sealed groups of an index, each time by one cluster's rows alone.
    Indexed,
}

impl Product {
    /// Digits serve the tables so tiny that a query's one polynomial would be the larger part,
    /// unless they return columns.
    pub fn for_scan(shape: &Shape, scan: Scan) -> Self {
        let Scan::Rows(rows) = scan else { return Self::Indexed };
        if shape.returned_words() > 0 {
            return Self::Sealed;
        }
        let width = shape.ranked_bits() as usize;
        let traffic =
            |product: &Self| product.cost(shape, rows, 1, width).traffic(CHECKED.prices(true, 0));
        [Self::Digits, Self::Sealed].into_iter().min_by_key(traffic).unwrap_or(Self::Sealed)
    }

    /// What it takes for products of `width` bits.
    pub(super) fn cost(self, shape: &Shape, rows: usize, queries: usize, width: usize) -> Cost {
        match self {
            Self::Digits => {
                digits::cost(rows.next_multiple_of(64), queries, shape.feature_bits(), width)
            }
            Self::Sealed => centred::cost(shape, rows, queries),
            Self::Indexed => index::product_cost(shape, rows, queries),
        }
    }
}

/// `2 t.q` modulo `2^width`, by digits.
pub(crate) fn doubled_by_digits(
    session: &mut Session,
    table: &Table,
    points: &Points,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let (rows, queries, bits) = (table.rows(), points.norms.len(), table.shape().feature_bits());
    let padded = Layout::new(rows, queries).padded_rows();
    let all = digits::multiply(session, (table, padded), (&points.features, bits), width - 1)?;
    Ok(Buffer::from_fn(queries * rows, |at| all[at / rows * padded + at % rows] << 1))
}

/// The distances, from the doubled products and the norms of the rows and of the points.
pub(crate) fn from_doubled(
    mut doubled: Buffer<u64>,
    row_norms: &[u64],
    points: &Points,
) -> Buffer<u64> {
    for (products, &norm) in doubled.chunks_mut(row_norms.len()).zip(&*points.norms) {
        for (product, row_norm) in products.iter_mut().zip(row_norms) {
            *product = row_norm.wrapping_add(norm).wrapping_sub(*product);
        }
    }
    doubled
}
