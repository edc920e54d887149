//! The least of each run of a few numbers, by comparing all its pairs at once.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, is_least, is_least_cost, scale_cost, scale_numbers};
use ppknn_mpc::{Cost, Session};

use crate::Error;

/// For runs of `size` among each case's `len` numbers: the least, and for each number but the first
/// a flag that says whether it is the earliest such. A case's last number fills up its last run.
pub(super) fn of_runs(
    session: &mut Session,
    numbers: &[u64],
    [len, size, width]: [usize; 3],
    carry: impl Fn(usize) -> Carry,
) -> Result<(Buffer<u64>, Buffer<u8>), Error> {
    let (padded, others) = (len.next_multiple_of(size), size - 1);
    let runs = numbers.len() / len * padded / size;
    let nodes =
        Buffer::from_fn(runs * size, |at| numbers[at / padded * len + (at % padded).min(len - 1)]);
    let wins = is_least(session, &nodes, size, width, carry(runs * size * others / 2))?;
    let gain = |at: usize| nodes[at / others + at + 1].wrapping_sub(nodes[at / others * size]);
    let gains = scale_numbers(session, &wins, &Buffer::from_fn(runs * others, gain), width)?;
    let minima = Buffer::from_fn(runs, |run| {
        let gains = gains[run * others..][..others].iter();
        gains.fold(nodes[run * size], |least, &gain| least.wrapping_add(gain))
    });
    Ok((minima, wins))
}

pub(super) fn cost(runs: usize, [size, width]: [usize; 2], carry: impl Fn(usize) -> Carry) -> Cost {
    is_least_cost(runs, size, width, carry(runs * size * (size - 1) / 2))
        + scale_cost(runs * (size - 1), width)
}
