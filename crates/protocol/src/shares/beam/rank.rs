//! Marks the k least of a few values, by comparing all pairs.

use ppknn_crypto::Buffer;
use ppknn_mpc::Session;
use ppknn_mpc::gates::{equals_each, is_negative, to_numbers};
use ppknn_mpc::product::pick::Sizes;

use super::search::{Search, index_bits};
use crate::Error;
use crate::shares::kit::Kit;
use crate::shares::list::signed_width;

/// For each of the k, a bit vector over all values that marks it; the earlier value wins a tie.
/// They come in order of size if `sorted`, and else in order of position.
pub(super) fn best<M>(
    session: &mut Session,
    (search, kit): (&Search<M>, Kit),
    values: &[u64],
    Sizes { groups: count, picks: k, .. }: Sizes,
    width: usize,
    sorted: bool,
) -> Result<Vec<Buffer<u64>>, Error> {
    let (party, rank_width) = (session.party, signed_width(count));
    let mut ranks = ranks(session, (search, kit), values, count, width)?;
    if sorted {
        return equals_each(session, &ranks, index_bits(count), k, None);
    }
    ranks.iter_mut().for_each(|rank| *rank = rank.wrapping_sub(party.share_of(k as u64)));
    let is_taken = is_negative(session, &ranks, rank_width, kit.quick)?;
    // A taken value's place is the number of those taken before it.
    let mut places = to_numbers(session, &is_taken, index_bits(k).max(2))?;
    for places in places[..values.len()].chunks_mut(count) {
        places
            .iter_mut()
            .fold(0, |before: u64, place| before.wrapping_add(std::mem::replace(place, before)));
    }
    equals_each(session, &places[..values.len()], index_bits(k), k, Some(&is_taken))
}

/// How many of its query's values come before each.
fn ranks<M>(
    session: &mut Session,
    (search, kit): (&Search<M>, Kit),
    values: &[u64],
    count: usize,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let mut ranks = Buffer::from_fn(values.len(), |at| session.party.share_of((at % count) as u64));
    let pairs = || {
        (0..values.len())
            .flat_map(|later| (later - later % count..later).map(move |earlier| (earlier, later)))
    };
    let mut gaps = Buffer::zeroed(values.len() * (count - 1) / 2);
    if gaps.is_empty() {
        return Ok(ranks);
    }
    gaps.iter_mut()
        .zip(pairs())
        .for_each(|(gap, (earlier, later))| *gap = values[later].wrapping_sub(values[earlier]));
    let overtakes = is_negative(session, &gaps, width, search.carry(kit, gaps.len()))?;
    for ((earlier, later), &overtakes) in
        pairs().zip(&*to_numbers(session, &overtakes, signed_width(count))?)
    {
        ranks[earlier] = ranks[earlier].wrapping_add(overtakes);
        ranks[later] = ranks[later].wrapping_sub(overtakes);
    }
    Ok(ranks)
}
