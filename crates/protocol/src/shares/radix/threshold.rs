//! Finds the rows at the k-th smallest distance, from the top bit down.
//!
//! The bits found so far mark two nested sets: the rows below that prefix, and those at or below
//! it. Their difference is the band. Each step splits the band by the next bit, counts the rows up
//! to the split, and makes the split the lower set if they are fewer than k, else the upper.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{and, count_ones, is_negative_by_ands, scale, spread, xor};
use ppknn_mpc::{Fields, Session};

use super::layout::Layout;
use crate::Error;
use crate::shares::list::signed_width;

/// For each query, the two sets, given as the last split and the band.
///
/// Leaving secret which of the two the split is saves a product for each row and bit.
pub(super) struct Cut {
    pub(super) split: Buffer<u64>,
    pub(super) split_is_lower: Buffer<u8>,
    pub(super) split_count: Buffer<u64>,
    /// In the end, the rows at exactly the k-th smallest distance.
    pub(super) band: Buffer<u64>,
}

pub(super) fn find(
    session: &mut Session,
    layout: &Layout,
    distance_bits: Vec<Buffer<u64>>,
    k: usize,
) -> Result<Cut, Error> {
    let (party, words, width) = (session.party, layout.words(), signed_width(layout.rows));
    let real_rows = layout.real_rows();
    let mut cut = Cut {
        split: Buffer::zeroed(real_rows.len()),
        split_is_lower: Buffer::from_fn(layout.queries, |_| party.share_of(1)),
        split_count: Buffer::zeroed(layout.queries),
        band: Buffer::from_fn(real_rows.len(), |word| party.share_of(real_rows[word])),
    };
    for (step, bit) in distance_bits.into_iter().rev().enumerate() {
        // A lower set gains the band's zeros; an upper set loses its ones.
        let mut moves = bit;
        for (moves, &is_lower) in moves.chunks_mut(words).zip(&*cut.split_is_lower) {
            moves.iter_mut().for_each(|word| *word ^= spread(is_lower));
        }
        let moved = match step {
            0 => Buffer::from_fn(moves.len(), |word| moves[word] & real_rows[word]),
            _ => and(session, &cut.band, &moves)?,
        };
        let split = xor(&cut.split, &moved);
        let split_count = count_ones(session, &split, words, width)?;
        let less_k = |query: usize| split_count[query].wrapping_sub(party.share_of(k as u64));
        let split_is_lower =
            is_negative_by_ands(session, &Buffer::from_fn(layout.queries, less_k), width)?;

        // If the split keeps its role the band is what did not move; if not, what did.
        let keeps_role = Buffer::from_fn(layout.queries, |query| {
            split_is_lower[query] ^ cut.split_is_lower[query] ^ party.share_of(1)
        });
        let (mut band, fields) = (moved, Fields::of_bits(words));
        scale(
            session,
            &keeps_role,
            &fields,
            |query| &cut.band[query * words..][..words],
            |query, old_band| fields.add_to(&mut band[query * words..], old_band),
        )?;
        cut = Cut { split, split_is_lower, split_count, band };
    }
    Ok(cut)
}
