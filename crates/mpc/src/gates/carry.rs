//! From additive shares to bits: the carries of the sum of the two shares, 64 numbers to a word.

use ppknn_crypto::Buffer;

use super::adders::{bush, chain};
use super::and::{and, and_each, and_own, xor};
use super::relay;
use crate::packing::planes;
use crate::{Cost, Error, Party, Session};

/// How a carry finds its way to the top bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carry {
    /// Bit by bit, by ANDs.
    Ripple,
    /// Up a binary tree of ANDs. For a few numbers it pads the least.
    Tree,
    /// Two bits at a time, for the fewest bytes and OTs.
    Chain,
    /// Up a tree with four children to a node, for the fewest rounds.
    Bush,
}

/// Bit `width - 1` of each number.
pub fn is_negative(
    session: &mut Session,
    numbers: &[u64],
    width: usize,
    carry: Carry,
) -> Result<Buffer<u64>, Error> {
    let mut planes = planes(numbers, width);
    if carry == Carry::Ripple || width == 1 {
        add_shares(session, &mut planes)?;
        return Ok(planes.swap_remove(width - 1));
    }
    let top = planes.swap_remove(width - 1);
    let carries = match carry {
        Carry::Chain => relay::run(session, chain(width - 1), &planes),
        Carry::Bush => relay::run(session, bush(width - 1), &planes),
        _ => carry_out(session, &planes),
    };
    Ok(xor(&top, &carries?))
}

/// What [`is_negative`] takes for `count` numbers.
pub fn is_negative_cost(count: usize, width: usize, carry: Carry) -> Cost {
    let (count, mut runs) = (count.next_multiple_of(64), width - 1);
    match carry {
        Carry::Ripple => return Cost::round(count, 4, 2) * runs,
        Carry::Chain if runs > 0 => return chain(runs).cost(count),
        Carry::Bush if runs > 0 => return bush(runs).cost(count),
        _ => {}
    }
    let mut cost = Cost::round(count * runs, 2, 1);
    while runs > 1 {
        cost = cost + Cost::round(count * (runs / 2), 6, 2);
        runs = runs.div_ceil(2);
    }
    cost
}

/// A ripple adder: turns the planes of additive shares into XOR shares of the sum's bits.
pub fn add_shares(session: &mut Session, planes: &mut [Buffer<u64>]) -> Result<(), Error> {
    let mut carry = Buffer::zeroed(planes[0].len());
    let last = planes.len() - 1;
    for (position, plane) in planes.iter_mut().enumerate() {
        *plane = xor(plane, &carry);
        if position < last {
            // The carry changes where it differs from both C1's bit and C2's.
            let changes = match session.party {
                Party::C1 => and(session, plane, &carry),
                Party::C2 => and(session, &carry, plane),
            }?;
            carry = xor(&carry, &changes);
        }
    }
    Ok(())
}

/// The bits of a few numbers at `positions`, a plane for each. Each bit climbs a tree of its own.
pub fn bits(
    session: &mut Session,
    numbers: &[u64],
    positions: std::ops::Range<usize>,
) -> Result<Vec<Buffer<u64>>, Error> {
    let (padded, width) = (numbers.len().next_multiple_of(64), positions.end);
    let mut shifted = Buffer::zeroed(positions.len() * padded);
    for (shifted, position) in shifted.chunks_mut(padded).zip(positions) {
        shifted
            .iter_mut()
            .zip(numbers)
            .for_each(|(x, number)| *x = number << (width - 1 - position));
    }
    let all = is_negative(session, &shifted, width, Carry::Tree)?;
    Ok(all.chunks(padded / 64).map(Buffer::from).collect())
}

/// Runs of bit positions meet in pairs. Each knows whether it makes a carry, and whether it
/// passes one on.
fn carry_out(session: &mut Session, own: &[Buffer<u64>]) -> Result<Buffer<u64>, Error> {
    let words = own[0].len();
    let mut passes = Buffer::concat(&own.iter().map(|plane| &**plane).collect::<Vec<_>>());
    let mut makes = and_own(session, &passes)?;
    while makes.len() > words {
        let pairs = makes.len() / words / 2;
        let side = |runs: &[u64], side: usize| {
            Buffer::concat(
                &runs.chunks(words).skip(side).step_by(2).take(pairs).collect::<Vec<_>>(),
            )
        };
        let lows = [side(&makes, 0), side(&passes, 0)];
        let [carried, passed] = and_each(session, &side(&passes, 1), [&lows[0], &lows[1]])?;
        let unpaired = 2 * pairs * words..;
        makes = Buffer::concat(&[&xor(&side(&makes, 1), &carried), &makes[unpaired.clone()]]);
        passes = Buffer::concat(&[&passed, &passes[unpaired]]);
    }
    Ok(makes)
}
