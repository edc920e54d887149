//! The sealed product of rows and points, which are measured from the centre of the box to halve
//! its noise. The rows' norms make up for that.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::to_numbers_cost;
use ppknn_mpc::packing::{low_bits, pack_flags};
use ppknn_mpc::product::Matrix;
use ppknn_mpc::product::digits::FLAG_BIT;
use ppknn_mpc::product::sealed::{self, Params, Sealed};
use ppknn_mpc::{Cost, Session};

use super::point::Points;
use super::table::Table;
use crate::{Error, Shape};

/// `2 t.(q - c)`, query after query.
pub(super) fn doubled(
    session: &mut Session,
    shape: &Shape,
    parts: &[&Sealed],
    points: &Points,
) -> Result<Buffer<u64>, Error> {
    let mut scalars = scalars(session, params(shape), &points.features, shape.feature_bits())?;
    let one = session.party.share_of(1);
    scalars.chunks_mut(shape.features()).for_each(|point| subtract_centre(shape, point, one));
    sealed::multiply_doubled(session, parts, &scalars)
}

/// What [`doubled`] takes.
pub(super) fn cost(shape: &Shape, rows: usize, queries: usize) -> Cost {
    to_numbers_cost(queries * shape.features(), params(shape).modulus_bits())
        + params(shape).multiply_cost(rows, shape.features(), queries)
}

/// The product is doubled, so it has no spare bit.
pub(super) fn params(shape: &Shape) -> Params {
    Params::for_vectors(shape.ranked_bits() as usize, squares(shape))
}

/// The squared length of the box's far corner, where the noise is greatest.
pub(super) fn squares(shape: &Shape) -> u128 {
    shape.feature_bits().iter().map(|&bits| 1u128 << (2 * (bits - 1))).sum()
}

/// Vectors of narrow numbers with these widths, as shares modulo the ring's modulus.
pub(super) fn scalars(
    session: &mut Session,
    params: Params,
    narrow: &[u32],
    widths: &[u8],
) -> Result<Buffer<u128>, Error> {
    let flags = pack_flags(&Buffer::from_fn(narrow.len(), |at| (narrow[at] >> FLAG_BIT) as u8));
    let mut scalars = sealed::scalars_of_bits(session, params, &flags, narrow.len())?;
    let shares = narrow.iter().zip(widths.iter().cycle());
    for (scalar, (&share, &bits)) in scalars.iter_mut().zip(shares).filter(|each| *each.1.1 > 1) {
        let low = u64::from(share) & low_bits(bits.into());
        *scalar = u128::from(low).wrapping_sub(*scalar << bits);
    }
    Ok(scalars)
}

/// Subtracts a shared multiple of the centre.
pub(super) fn subtract_centre(shape: &Shape, point: &mut [u128], times: u128) {
    for (scalar, &bits) in point.iter_mut().zip(shape.feature_bits()) {
        *scalar = scalar.wrapping_sub(times.wrapping_mul(centre(bits).into()));
    }
}

/// The rows' norms, less twice their products with the centre.
pub(super) fn norms(table: &Table) -> Buffer<u64> {
    let (mut norms, bits) = (table.norms(), table.shape().feature_bits());
    let (mut row, centres) =
        (Buffer::zeroed(bits.len()), Vec::from_iter(bits.iter().copied().map(centre)));
    for (index, norm) in norms.iter_mut().enumerate() {
        table.read(index..index + 1, 0..bits.len(), &mut row);
        let terms = row.iter().zip(&centres).map(|(value, centre)| value.wrapping_mul(2 * centre));
        *norm = terms.fold(*norm, u64::wrapping_sub);
    }
    norms
}

/// A single bit would gain nothing.
fn centre(bits: u8) -> u64 {
    if bits > 1 { 1 << (bits - 1) } else { 0 }
}
