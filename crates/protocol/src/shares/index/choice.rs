//! Marks the earliest least number of each case, by a knockout and then the way back down.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, and};
use ppknn_mpc::packing::{pack_flags, unpack_flags};
use ppknn_mpc::{Cost, Session};

use crate::Error;
use crate::shares::minima;

/// From this many numbers on, they meet in pairs, for fewer bytes. Else in fours, for fewer rounds.
const MANY: usize = 2048;

/// A flag for each number, given `len` of `width` bits for each case.
pub(super) fn least(
    session: &mut Session,
    mut numbers: Buffer<u64>,
    [len, width]: [usize; 2],
    carry: impl Fn(usize) -> Carry,
) -> Result<Buffer<u8>, Error> {
    let (cases, one, mut levels) = (numbers.len() / len, session.party.share_of(1), Vec::new());
    for (len, size) in heats(cases, len) {
        let wins;
        (numbers, wins) = minima::of_runs(session, &numbers, [len, size, width], &carry)?;
        let flags = Buffer::from_fn(cases * len, |at| {
            let others = &wins[run(at, len, size) * (size - 1)..][..size - 1];
            match at % len % size {
                0 => others.iter().fold(one, |none, wins| none ^ wins),
                place => others[place - 1],
            }
        });
        levels.push((len, size, flags));
    }
    let mut marks = levels.pop().expect("a case has two numbers or more").2;
    for (len, size, flags) in levels.into_iter().rev() {
        let above = Buffer::from_fn(flags.len(), |at| marks[run(at, len, size)]);
        marks = unpack_flags(&and(session, &pack_flags(&above), &pack_flags(&flags))?, flags.len());
    }
    Ok(marks)
}

pub(super) fn cost(cases: usize, [len, width]: [usize; 2], carry: impl Fn(usize) -> Carry) -> Cost {
    let each = heats(cases, len).map(|(len, size)| {
        minima::cost(cases * len.div_ceil(size), [size, width], &carry)
            + Cost::round(cases * len, 4, 2)
    });
    each.sum()
}

/// For each level, the numbers of a case and how many of them meet.
fn heats(cases: usize, len: usize) -> impl Iterator<Item = (usize, usize)> {
    let heat = move |len: usize| (len, if cases * len >= MANY { 2 } else { len.min(4) });
    std::iter::successors(Some(heat(len)), move |&(len, size)| {
        (len > size).then(|| heat(len.div_ceil(size)))
    })
}

/// The heat of a number, among those of all cases.
fn run(at: usize, len: usize, size: usize) -> usize {
    at / len * len.div_ceil(size) + at % len / size
}
