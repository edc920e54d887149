//! Radix selection. Its cost hardly depends on k, and it ends in votes instead of a list.

mod layout;
mod threshold;
mod ties;
mod votes;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, add_shares, is_negative_cost, scale_cost, to_numbers_cost};
use ppknn_mpc::packing::planes;
use ppknn_mpc::{Cost, Session};

pub(crate) use self::layout::Layout;
pub(crate) use self::votes::Tally;
use super::list::signed_width;
use crate::{Error, Shape};

/// The set of each query's k nearest rows, from distances of `width` bits.
pub(crate) fn nearest(
    session: &mut Session,
    layout: &Layout,
    (distances, width): (Buffer<u64>, usize),
    k: usize,
) -> Result<Buffer<u64>, Error> {
    let mut bits = padded_planes(layout, distances, width);
    add_shares(session, &mut bits)?;
    let cut = threshold::find(session, layout, bits, k)?;
    ties::keep_earliest(session, layout, cut, k)
}

/// What [`nearest`] and the count of their votes take.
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
