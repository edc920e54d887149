//! Completes the k neighbours with the earliest of the rows at the k-th distance.
//!
//! Running totals of shares are free. One comparison for each block finds the block in which the
//! room runs out, and one for each row of that block finds the row.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{and, count_ones, is_negative_by_ands, scale, scale_numbers, to_numbers};
use ppknn_mpc::packing::pack_flags;
use ppknn_mpc::{Fields, Session};

use super::layout::Layout;
use super::threshold::Cut;
use crate::Error;
use crate::shares::list::{signed_width, totals};

/// The set of exactly k neighbours for each query.
pub(super) fn keep_earliest(
    session: &mut Session,
    layout: &Layout,
    cut: Cut,
    k: usize,
) -> Result<Buffer<u64>, Error> {
    let (party, width) = (session.party, signed_width(layout.rows));
    let (blocks, block_words) = (layout.blocks(), layout.block_words);
    let split_is_upper = |query: usize| cut.split_is_lower[query] ^ party.share_of(1);
    let tied_in = |block: usize| &cut.band[block * block_words..][..block_words];
    let block_bits = &Fields::of_bits(block_words);

    // An upper set's count includes the tied rows, which must not take up room yet.
    let tied_counts = count_ones(session, &cut.band, block_words, width)?;
    let is_upper = Buffer::from_fn(layout.queries, split_is_upper);
    let counted = scale_numbers(session, &is_upper, &totals(&tied_counts, blocks), width)?;
    let room = Buffer::from_fn(layout.queries, |query| {
        party.share_of(k as u64).wrapping_sub(cut.split_count[query]).wrapping_add(counted[query])
    });

    let block_fits = fits(session, &tied_counts, &room, width)?;
    let is_last_block = Buffer::from_fn(block_fits.len(), |block| {
        let before = if block % blocks == 0 { party.share_of(1) } else { block_fits[block - 1] };
        before ^ block_fits[block]
    });
    let mut last_block = Buffer::zeroed(layout.queries * block_words);
    scale(session, &is_last_block, block_bits, tied_in, |block, tied| {
        block_bits.add_to(&mut last_block[block / blocks * block_words..], tied);
    })?;

    // What room is left is less than a block, unless all blocks fit and `last_block` is empty.
    let narrow = width.min(signed_width(64 * block_words));
    let taken = totals(&scale_numbers(session, &block_fits, &tied_counts, narrow)?, blocks);
    let room = Buffer::from_fn(layout.queries, |query| room[query].wrapping_sub(taken[query]));
    let tied_rows = to_numbers(session, &last_block, narrow)?;
    let row_fits = pack_flags(&fits(session, &tied_rows, &room, narrow)?);
    let kept = and(session, &last_block, &row_fits)?;

    // A lower set gains the blocks that fit; an upper set loses those that do not.
    let all = block_fits.len();
    let moves = Buffer::from_fn(all, |block| block_fits[block] ^ split_is_upper(block / blocks));
    let mut neighbours = cut.split.clone();
    scale(
        session,
        &Buffer::concat(&[&moves, &is_last_block]),
        block_bits,
        |index| match index.checked_sub(all) {
            None => tied_in(index),
            Some(block) => &kept[block / blocks * block_words..][..block_words],
        },
        |index, rows| block_bits.add_to(&mut neighbours[index % all * block_words..], rows),
    )?;
    Ok(neighbours)
}

/// Whether each running total of a query's counts is at most that query's room.
fn fits(
    session: &mut Session,
    counts: &[u64],
    room: &[u64],
    width: usize,
) -> Result<Buffer<u8>, Error> {
    let mut excess = Buffer::from(counts);
    for (excess, room) in excess.chunks_mut(counts.len() / room.len()).zip(room) {
        let mut total = room.wrapping_add(session.party.share_of(1)).wrapping_neg();
        for count in excess {
            total = total.wrapping_add(*count);
            *count = total;
        }
    }
    is_negative_by_ands(session, &excess, width)
}
