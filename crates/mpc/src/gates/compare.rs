//! The sign of shared numbers, by a carry tree of plain ANDs. The first release compares so, and
//! for a few numbers it wastes no word on padding.

use ppknn_crypto::Buffer;

use super::and::and;
use crate::packing::{pack_flags, unpack_flags};
use crate::{Error, Party, Session};

/// For a run of bit positions in the sum of two shares, and each number: whether the run makes a
/// carry, and whether it passes one on.
struct Run {
    makes: Buffer<u8>,
    passes: Buffer<u8>,
}

/// Bit `width - 1` of each number, for a width of 2 or more.
pub fn is_negative_by_ands(
    session: &mut Session,
    numbers: &[u64],
    width: usize,
) -> Result<Buffer<u8>, Error> {
    let count = numbers.len();
    let own_bit = |index: usize| (numbers[index % count] >> (index / count)) as u8 & 1;
    let own = Buffer::from_fn(width * count, own_bit);
    let (low, top) = own.split_at((width - 1) * count);
    let bits_of = |party: Party| Buffer::from_fn(low.len(), |i| party.share_of(low[i]));
    let party = session.party;
    let carries = and_flags(session, &bits_of(party), &bits_of(party.peer()))?;
    let positions = carries.chunks(count).zip(low.chunks(count));
    let mut runs: Vec<_> = positions
        .map(|(makes, passes)| Run { makes: makes.into(), passes: passes.into() })
        .collect();
    while runs.len() > 1 {
        runs = merge_neighbours(session, runs, count)?;
    }
    Ok(Buffer::from_fn(count, |index| top[index] ^ runs[0].makes[index]))
}

fn merge_neighbours(
    session: &mut Session,
    mut runs: Vec<Run>,
    count: usize,
) -> Result<Vec<Run>, Error> {
    let pairs = runs.as_chunks::<2>().0;
    // No carry enters the lowest run, so whether it would pass one on is never asked.
    let makes = pairs.iter().map(|[low, high]| (&*high.passes, &*low.makes));
    let passes = pairs[1..].iter().map(|[low, high]| (&*high.passes, &*low.passes));
    let (left, right): (Vec<_>, Vec<_>) = makes.chain(passes).unzip();
    let products = and_flags(session, &Buffer::concat(&left), &Buffer::concat(&right))?;
    let (carried, passed) = products.split_at(pairs.len() * count);
    let passes = std::iter::once(&[][..]).chain(passed.chunks(count));
    let merge = |(([_, high], carried), passes): ((&[Run; 2], &[u8]), &[u8])| Run {
        makes: Buffer::from_fn(count, |index| high.makes[index] ^ carried[index]),
        passes: passes.into(),
    };
    let mut merged: Vec<_> =
        pairs.iter().zip(carried.chunks(count)).zip(passes).map(merge).collect();
    merged.extend(runs.drain(2 * merged.len()..));
    Ok(merged)
}

fn and_flags(session: &mut Session, x: &[u8], y: &[u8]) -> Result<Buffer<u8>, Error> {
    Ok(unpack_flags(&and(session, &pack_flags(x), &pack_flags(y))?, x.len()))
}
