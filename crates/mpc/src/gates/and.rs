//! AND of shared bits, in one round.

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use crate::ot::kernel::diagonal;
use crate::{Error, Party, Purpose, Session};

/// Words of gates whose pads are in the L1 cache together.
const TILE_WORDS: usize = 8;

/// The AND of two bit vectors.
pub fn and(session: &mut Session, x: &[u64], y: &[u64]) -> Result<Buffer<u64>, Error> {
    and_each(session, x, [y]).map(|[product]| product)
}

/// The XOR of two bit vectors, which needs no peer.
pub fn xor(a: &[u64], b: &[u64]) -> Buffer<u64> {
    Buffer::from_fn(a.len(), |word| a[word] ^ b[word])
}

/// All ones for a flag of 1, and all zeros for 0.
#[inline(always)]
pub fn spread(flag: u8) -> u64 {
    u64::from(flag).wrapping_neg()
}

/// `x` AND each of one or two vectors, for the same OTs.
pub(super) fn and_each<const N: usize>(
    session: &mut Session,
    x: &[u64],
    ys: [&[u64]; N],
) -> Result<[Buffer<u64>; N], Error> {
    let mut products = ys.map(|y| Buffer::from_fn(x.len(), |word| x[word] & y[word]));
    cross(session, x, ys, |operand, word, [sent, chosen]| {
        products[operand][word] ^= sent ^ chosen
    })?;
    Ok(products)
}

/// Shares of C1's `own` bits AND C2's. Each party chooses for half of them.
pub(super) fn and_own(session: &mut Session, own: &[u64]) -> Result<Buffer<u64>, Error> {
    let half = own.len().div_ceil(2);
    let mut padded = Buffer::zeroed(2 * half);
    padded[..own.len()].copy_from_slice(own);
    let [choosing, sending] = if session.party == Party::C1 { [0, half] } else { [half, 0] };
    let mut products = Buffer::zeroed(2 * half);
    cross(
        session,
        &padded[choosing..][..half],
        [&padded[sending..][..half]],
        |_, word, shares| {
            [products[sending + word], products[choosing + word]] = shares;
        },
    )?;
    Ok(products[..own.len()].into())
}

/// Gives `sink` two shares for each word of each `y`: of that AND the peer's `x`, and of this
/// party's `x` AND the peer's `y`.
fn cross<const N: usize>(
    session: &mut Session,
    x: &[u64],
    ys: [&[u64]; N],
    mut sink: impl FnMut(usize, usize, [u64; 2]),
) -> Result<(), Error> {
    let source = session.source(64 * x.len())?;
    let mut mine = Buffer::zeroed((1 + N) * x.len());
    let mut kept = Buffer::<[Block; 2]>::zeroed(x.len());
    for first in (0..x.len()).step_by(TILE_WORDS) {
        let tile = first..x.len().min(first + TILE_WORDS);
        let pads = source.draw(Purpose::And, 64 * tile.len(), 1);
        for (index, word) in tile.enumerate() {
            let [zero, one, chosen] = [&*pads.zero, &*pads.one, &*pads.chosen]
                .map(|pads| diagonal(&pads.as_chunks().0[index], 0));
            let message = &mut mine[(1 + N) * word..][..1 + N];
            message[0] = x[word] ^ pads.choices[index];
            for operand in 0..N {
                message[1 + operand] = ys[operand][word] ^ zero[operand] ^ one[operand];
            }
            kept[word] = [zero, chosen];
        }
    }
    let theirs = session.exchange(&mine)?;
    for (word, (theirs, [zero, chosen])) in theirs.chunks_exact(1 + N).zip(&*kept).enumerate() {
        let choices = mine[(1 + N) * word] ^ x[word];
        for operand in 0..N {
            let sent = zero[operand] ^ (theirs[0] & ys[operand][word]);
            sink(operand, word, [sent, chosen[operand] ^ (choices & theirs[1 + operand])]);
        }
    }
    Ok(())
}
