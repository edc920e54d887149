//! Keeps invalid rows out of an answer, and withholds one that too few rows give.

use ppknn_crypto::Buffer;
use ppknn_mpc::Session;
use ppknn_mpc::gates::{Carry, is_negative, scale_numbers, to_numbers};
use ppknn_mpc::packing::bit_at;

use super::{WORD, interleaved};
use crate::shares::list::{signed_width, totals};
use crate::shares::table::share_bits;
use crate::{Error, Question, Shape};

/// A bit for each entry of the lists, which is set unless its distance has a penalty.
pub(super) fn entries(
    session: &mut Session,
    shape: &Shape,
    distances: &[u64],
) -> Result<Buffer<u64>, Error> {
    let penalty = session.party.share_of(shape.penalty());
    let excess = Buffer::from_fn(distances.len(), |at| distances[at].wrapping_sub(penalty));
    is_negative(session, &excess, share_bits(shape), Carry::Bush)
}

/// Zeroes the words of those among `count` items whose bit is not set.
pub(super) fn only(
    session: &mut Session,
    words: &[u64],
    bits: &[u64],
    count: usize,
) -> Result<Buffer<u64>, Error> {
    let flags = Buffer::from_fn(words.len(), |at| bit_at(bits, at / (words.len() / count)));
    scale_numbers(session, &flags, words, WORD)
}

/// Each query's words and the count of its valid entries, or zeros if that is below `least`.
pub(super) fn counted(
    session: &mut Session,
    words: &[u64],
    (valid, entries): (&[u64], usize),
    [k, least]: [usize; 2],
) -> Result<Buffer<u64>, Error> {
    let counts = totals(&to_numbers(session, valid, WORD)?[..entries], k);
    let below = (least.min(k + 1) as u64).wrapping_sub(session.party.share_of(1));
    let lacking = Buffer::from_fn(counts.len(), |at| below.wrapping_sub(counts[at]));
    let is_enough = is_negative(session, &lacking, signed_width(k + 1), Carry::Bush)?;
    let factor = u64::from(Question::COUNT_FACTOR);
    let counts = Buffer::from_fn(counts.len(), |at| counts[at].wrapping_mul(factor));
    only(session, &interleaved(counts.len(), &[words, &counts]), &is_enough, counts.len())
}
