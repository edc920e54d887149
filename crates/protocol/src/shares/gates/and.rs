//! AND of shared bits, in one round.

use ppknn_crypto::Buffer;
use ppknn_crypto::ot::vectorised;
use ppknn_crypto::prg::Block;

use crate::Error;
use crate::shares::packing::{pack_flags, unpack_flags};
use crate::shares::session::Session;

/// Words of gates whose pads are in the L1 cache together.
const TILE_WORDS: usize = 8;

pub(in crate::shares) fn and(
    session: &mut Session,
    x: &[u64],
    y: &[u64],
) -> Result<Buffer<u64>, Error> {
    let words = x.len();
    let mut product = Buffer::zeroed(words);
    let mut choices = Buffer::zeroed(words);
    let mut mine = Buffer::zeroed(2 * words);
    for first in (0..words).step_by(TILE_WORDS) {
        let tile = first..words.min(first + TILE_WORDS);
        let pads = session.ots().draw(64 * tile.len(), 1);
        #[cfg(test)]
        let pads = crate::shares::tests::Mask::And.apply_to(pads);
        vectorised(
            #[inline(always)]
            || {
                for (index, word) in tile.enumerate() {
                    let zero = one_bit_each(pads.zero, index);
                    choices[word] = pads.choices[index];
                    product[word] = (x[word] & y[word]) ^ zero ^ one_bit_each(pads.chosen, index);
                    mine[2 * word] = x[word] ^ choices[word];
                    mine[2 * word + 1] = y[word] ^ zero ^ one_bit_each(pads.one, index);
                }
            },
        );
    }
    let theirs = session.exchange(&mine)?;
    for (word, [flips, masked]) in theirs.as_chunks().0.iter().enumerate() {
        product[word] ^= (flips & y[word]) ^ (choices[word] & masked);
    }
    Ok(product)
}

pub(in crate::shares) fn and_flags(
    session: &mut Session,
    x: &[u8],
    y: &[u8],
) -> Result<Buffer<u8>, Error> {
    Ok(unpack_flags(&and(session, &pack_flags(x), &pack_flags(y))?, x.len()))
}

/// Bit `i` from the `i`-th pad of a word's 64. Any bit would do, and this one needs no shift.
#[inline(always)]
fn one_bit_each(pads: &[Block], word: usize) -> u64 {
    const MASKS: [u64; 128] = {
        let mut masks = [0; 128];
        let mut bit = 0;
        while bit < 64 {
            masks[2 * bit] = 1 << bit;
            bit += 1;
        }
        masks
    };
    let halves = pads[64 * word..][..64].as_flattened();
    // Hidden from the optimiser, which would trade the vector loop for 64 scalar loads.
    halves.iter().zip(std::hint::black_box(&MASKS)).fold(0, |bits, (half, mask)| bits | half & mask)
}
