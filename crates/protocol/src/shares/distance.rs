//! Shares of every squared distance, `|t|^2 - 2 t.q + |q|^2`.

use std::sync::Arc;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::to_numbers_cost;
use ppknn_mpc::ot::CHECKED;
use ppknn_mpc::packing::{low_bits, pack_flags};
use ppknn_mpc::product::digits::{self, FLAG_BIT};
use ppknn_mpc::product::sealed;
use ppknn_mpc::{Cost, Session};

use super::point::Points;
use super::radix::Layout;
use super::sealing::{Sealing, centre, params};
use super::table::Table;
use crate::{Error, Shape};

/// How the rows are multiplied by the queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    /// By oblivious transfer, on the stored shares.
    Digits,
    /// On the rows' sealings.
    Sealed,
}

impl Product {
    /// Digits serve the tables so tiny that a query's one polynomial would be the larger part.
    pub fn for_rows(shape: &Shape, rows: usize) -> Self {
        let width = shape.distance_bits() as usize;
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
            Self::Sealed => {
                to_numbers_cost(queries * shape.features(), params(shape).modulus_bits())
                    + params(shape).multiply_cost(rows, shape.features(), queries)
            }
        }
    }
}

/// `2 t.(q - c)`, query after query. The sealings' norms make up for the centre `c`.
pub(super) fn doubled_by_sealings(
    session: &mut Session,
    shape: &Shape,
    sealings: &[Arc<Sealing>],
    Points { features, .. }: &Points,
) -> Result<Buffer<u64>, Error> {
    let flags = pack_flags(&Buffer::from_fn(features.len(), |at| (features[at] >> FLAG_BIT) as u8));
    let mut scalars = sealed::scalars_of_bits(session, params(shape), &flags, features.len())?;
    let shares = features.iter().zip(shape.feature_bits().iter().cycle());
    for (scalar, (&share, &bits)) in scalars.iter_mut().zip(shares).filter(|each| *each.1.1 > 1) {
        let low = u64::from(share) & low_bits(bits.into());
        let centre = u128::from(session.party.share_of(centre(bits)));
        *scalar = u128::from(low).wrapping_sub(centre).wrapping_sub(*scalar << bits);
    }
    let parts: Vec<_> = sealings.iter().map(|sealing| &sealing.matrix).collect();
    sealed::multiply_doubled(session, &parts, &scalars)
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
