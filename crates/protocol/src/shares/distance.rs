//! Shares of every squared distance, `|t|^2 - 2 t.q + |q|^2`.

use ppknn_crypto::Buffer;
use ppknn_mpc::Session;
use ppknn_mpc::gates::to_numbers;
use ppknn_mpc::packing::{low_bits, pack_flags};
use ppknn_mpc::product::digits::{self, FLAG_BIT};
use ppknn_mpc::product::lattice::{self, Packing};

use super::point::Points;
use super::radix::Layout;
use super::table::Table;
use crate::Error;

/// The distances modulo `2^width`, query after query: by a lattice product if there is a packing
/// for it, and else by digits. The product is doubled, so it has one bit fewer.
pub(super) fn of(
    session: &mut Session,
    packing: Option<Packing>,
    table: &Table,
    points: &Points,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let (rows, queries, bits) = (table.rows(), points.norms.len(), table.shape().feature_bits());
    let mut products = match packing {
        Some(packing) => {
            let vectors = widened(session, &points.features, bits, width)?;
            lattice::multiply(session, packing, table, &vectors)?
        }
        None => {
            let padded = Layout::new(rows, queries).padded_rows();
            let all =
                digits::multiply(session, (table, padded), (&points.features, bits), width - 1)?;
            Buffer::concat(
                &all.chunks(padded).map(|products| &products[..rows]).collect::<Vec<_>>(),
            )
        }
    };
    let row_norms = table.norms();
    for (products, &norm) in products.chunks_mut(rows).zip(&*points.norms) {
        for (product, row_norm) in products.iter_mut().zip(&*row_norms) {
            *product = row_norm.wrapping_add(norm).wrapping_sub(*product << 1);
        }
    }
    Ok(products)
}

/// Narrow numbers as additive shares modulo `2^width`.
fn widened(
    session: &mut Session,
    features: &[u32],
    feature_bits: &[u8],
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let flags = Buffer::from_fn(features.len(), |at| (features[at] >> FLAG_BIT) as u8);
    let flags = to_numbers(session, &pack_flags(&flags), width)?;
    Ok(Buffer::from_fn(features.len(), |at| match feature_bits[at % feature_bits.len()] {
        1 => flags[at],
        bits => (u64::from(features[at]) & low_bits(bits.into())).wrapping_sub(flags[at] << bits),
    }))
}
