//! Which of a few shared numbers is the least, by comparing all pairs at once.

use std::sync::OnceLock;

use ppknn_crypto::Buffer;

use super::carry::{Carry, is_negative, is_negative_cost};
use super::relay::{self, Circuit, Term};
use crate::packing::{bit_at, pack_flags, unpack_flags};
use crate::{Cost, Error, Session};

/// The most numbers in a group.
pub const MOST_AT_ONCE: usize = 32;

/// For each number but the first of each group of `size`, a flag that says whether it is the
/// earliest of the group's least. Their differences must fit `width` bits with their sign.
pub fn is_least(
    session: &mut Session,
    numbers: &[u64],
    size: usize,
    width: usize,
    carry: Carry,
) -> Result<Buffer<u8>, Error> {
    let (groups, pairs, others) = (numbers.len() / size, size * (size - 1) / 2, size - 1);
    let pair = |group: usize, earlier: usize, later: usize| {
        group * pairs + later * (later - 1) / 2 + earlier
    };
    let mut gaps = Buffer::zeroed(groups * pairs);
    for (group, numbers) in numbers.chunks(size).enumerate() {
        for (earlier, later) in
            (1..size).flat_map(|later| (0..later).map(move |earlier| (earlier, later)))
        {
            gaps[pair(group, earlier, later)] = numbers[later].wrapping_sub(numbers[earlier]);
        }
    }
    let (overtakes, one) = (is_negative(session, &gaps, width, carry)?, session.party.share_of(1));
    let wins = (0..others).map(|rival| {
        pack_flags(&Buffer::from_fn(groups * others, |at| match (at / others, at % others + 1) {
            (group, own) if rival < own => bit_at(&overtakes, pair(group, rival, own)),
            (group, own) => bit_at(&overtakes, pair(group, own, rival + 1)) ^ one,
        }))
    });
    let wins: Vec<_> = wins.collect();
    let all = if others == 1 {
        overtakes.clone()
    } else {
        relay::run(session, conjunction(others), &wins)?
    };
    Ok(unpack_flags(&all, groups * others))
}

/// What [`is_least`] takes.
pub fn is_least_cost(groups: usize, size: usize, width: usize, carry: Carry) -> Cost {
    let comparing = is_negative_cost(groups * size * (size - 1) / 2, width, carry);
    if size == 2 { comparing } else { comparing + conjunction(size - 1).cost(groups * (size - 1)) }
}

/// The AND of two or more inputs, in one layer or two.
fn conjunction(inputs: usize) -> &'static Circuit {
    static ALL: [OnceLock<Circuit>; MOST_AT_ONCE] = [const { OnceLock::new() }; MOST_AT_ONCE];
    ALL[inputs].get_or_init(|| {
        let fan = if inputs <= 4 { inputs } else { (inputs - 1).isqrt() + 1 };
        let (mut circuit, mut wires) = (Circuit::new(inputs), Vec::from_iter(0..inputs));
        while wires.len() > 1 {
            circuit.start_layer();
            let products = wires.chunks(fan).map(|group| match group {
                [alone] => *alone,
                _ => circuit
                    .add(group.into(), &[vec![Term { shared: (1 << group.len()) - 1, both: 0 }]]),
            });
            wires = products.collect();
        }
        circuit
    })
}
