//! Radix selection. Its cost hardly depends on k, and it ends in votes instead of a list.

mod layout;
mod threshold;
mod ties;
mod votes;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, add_shares, is_negative_cost, scale_cost, to_numbers_cost};
use ppknn_mpc::packing::planes;
use ppknn_mpc::{Cost, Session};

pub(super) use self::layout::{Layout, digit_ots};
use super::list::signed_width;
use super::table::Table;
use crate::{Error, Shape};

/// Each class's votes for each query, modulo `2^signed_width(k)`.
pub(super) fn votes(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    distances: Buffer<u64>,
    k: usize,
) -> Result<Buffer<u64>, Error> {
    let mut bits = padded_planes(layout, distances, table.shape().distance_bits() as usize);
    add_shares(session, &mut bits)?;
    let cut = threshold::find(session, layout, bits, k)?;
    let neighbours = ties::keep_earliest(session, layout, cut, k)?;
    votes::count(session, layout, table, &neighbours, k)
}

/// What [`votes`] takes on a table of format 2.
pub(super) fn cost(shape: &Shape, rows: usize, queries: usize, k: usize) -> Cost {
    let layout = Layout::new(rows, queries);
    let (cells, bits, width) = (layout.cells(), shape.distance_bits() as usize, signed_width(rows));
    let (and, count) = (Cost::round(cells, 4, 2), to_numbers_cost(cells, width));
    let compare = |numbers| is_negative_cost(numbers, width, Carry::Tree);
    let spread = scale_cost(queries, layout.padded_rows());
    let block_rows = queries * 64 * layout.block_words;
    let ties = count + compare(queries * layout.blocks()) + compare(block_rows) + spread * 6;
    and * (2 * bits - 2)
        + (count + compare(queries) + spread) * bits
        + ties
        + votes::cost(shape, &layout, k)
}

fn padded_planes(layout: &Layout, distances: Buffer<u64>, width: usize) -> Vec<Buffer<u64>> {
    let mut all = vec![Buffer::zeroed(layout.cells() / 64); width];
    for (query, distances) in distances.chunks(layout.rows).enumerate() {
        for (all, plane) in all.iter_mut().zip(planes(distances, width)) {
            all[query * layout.words()..][..plane.len()].copy_from_slice(&plane);
        }
    }
    all
}
