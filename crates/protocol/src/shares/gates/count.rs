//! Shared bits to shared numbers, in one round: `a ^ b = a + b - 2ab`.
//!
//! A bit needs one OT in either direction, so each party is the sender for half of them.

use std::num::Wrapping;

use ppknn_crypto::Buffer;
use ppknn_crypto::ot::vectorised;

use crate::Error;
use crate::shares::Party;
use crate::shares::packing::{pack, unpack};
use crate::shares::session::{Ots, Session};

type Number = Wrapping<u32>;

/// Words in each half of a piece.
const HALF_WORDS: usize = 16;

/// The number of ones in each run of `group_words` words, modulo `2^width`.
pub(in crate::shares) fn count_ones(
    session: &mut Session,
    bits: &[u64],
    group_words: usize,
    width: usize,
) -> Result<Buffer<u32>, Error> {
    let mut counts = Buffer::<u32>::zeroed(bits.len() / group_words);
    convert(session, bits, width, |word, numbers| {
        let count = &mut counts[word / group_words];
        *count = count.wrapping_add(numbers.iter().sum::<Number>().0);
    })?;
    Ok(counts)
}

/// Each bit as a number modulo `2^width`.
pub(in crate::shares) fn to_numbers(
    session: &mut Session,
    bits: &[u64],
    width: usize,
) -> Result<Buffer<u32>, Error> {
    let mut all = Buffer::zeroed(64 * bits.len());
    convert(session, bits, width, |word, numbers| {
        all[64 * word..][..64].copy_from_slice(bytemuck::cast_slice(numbers));
    })?;
    Ok(all)
}

fn convert(
    session: &mut Session,
    bits: &[u64],
    width: usize,
    mut sink: impl FnMut(usize, &[Number; 64]),
) -> Result<(), Error> {
    let party = session.party;
    let pieces = bits.chunks(2 * HALF_WORDS).enumerate();
    session.stream(
        pieces,
        |ots, (index, bits)| {
            let (message, piece) = Piece::send(ots, party, bits, width - 1);
            (message, (2 * HALF_WORDS * index, piece))
        },
        |(first, mut piece), theirs| {
            piece.receive(theirs, width - 1);
            let (sent, chosen) = (piece.as_sender.as_chunks().0, piece.as_chooser.as_chunks().0);
            let halves = if party == Party::C1 { [sent, chosen] } else { [chosen, sent] };
            for (word, numbers) in (first..bits.len()).zip(halves.into_iter().flatten()) {
                sink(word, numbers);
            }
        },
    )
}

/// C1 is the sender for a piece's first half, and C2 for its second.
struct Piece {
    as_sender: Buffer<Number>,
    as_chooser: Buffer<Number>,
    /// For each word of the chooser's half: its bits, and the OTs' random choices.
    bits_and_choices: Buffer<[u64; 2]>,
}

impl Piece {
    /// The product is doubled, so `product_width` is one less than the numbers'.
    fn send(
        ots: &mut Ots,
        party: Party,
        bits: &[u64],
        product_width: usize,
    ) -> (Buffer<u64>, Self) {
        let words = bits.len().div_ceil(2);
        let word_of =
            |sender: Party, word| bits.get(sender as usize * words + word).map_or(0, |&w| w);
        let pads = ots.draw(64 * words, 1);
        let mut piece = Self {
            as_sender: Buffer::zeroed(64 * words),
            as_chooser: Buffer::zeroed(64 * words),
            bits_and_choices: Buffer::from_fn(words, |word| {
                [word_of(party.peer(), word), pads.choices[word]]
            }),
        };
        let mut masked = Buffer::<Number>::zeroed(64 * words);
        vectorised(
            #[inline(always)]
            || {
                for word in 0..words {
                    let run = 64 * word..64 * (word + 1);
                    let own = expand(word_of(party, word));
                    let (zero, one) = (&pads.zero[run.clone()], &pads.one[run.clone()]);
                    let (chosen, masked) = (&pads.chosen[run.clone()], &mut masked[run.clone()]);
                    let as_sender = &mut piece.as_sender[run.clone()];
                    let as_chooser = &mut piece.as_chooser[run];
                    for bit in 0..64 {
                        let zero = Wrapping(zero[bit][0] as u32);
                        masked[bit] = own[bit] + zero - Wrapping(one[bit][0] as u32);
                        as_sender[bit] = own[bit] + zero + zero;
                        as_chooser[bit] = Wrapping(chosen[bit][0] as u32);
                    }
                }
            },
        );
        let mut message = Buffer::zeroed(words * (1 + product_width));
        for (flips, [bits, choices]) in message.iter_mut().zip(&*piece.bits_and_choices) {
            *flips = bits ^ choices;
        }
        pack(&masked, product_width, &mut message[words..]);
        (message, piece)
    }

    /// Turns both halves into shares of the numbers.
    fn receive(&mut self, theirs: &[u64], product_width: usize) {
        let (their_flips, packed) = theirs.split_at(self.bits_and_choices.len());
        let mut masked = Buffer::<Number>::zeroed(self.as_chooser.len());
        unpack(packed, product_width, &mut masked);
        let negate_if = |flip: Number, number: Number| (number ^ -flip) + flip;
        vectorised(
            #[inline(always)]
            || {
                for (word, &[bits, choices]) in self.bits_and_choices.iter().enumerate() {
                    let (own, choices) = (expand(bits), expand(choices));
                    let their_flips = expand(their_flips[word]);
                    let masked = &masked[64 * word..][..64];
                    let as_sender = &mut self.as_sender[64 * word..][..64];
                    let as_chooser = &mut self.as_chooser[64 * word..][..64];
                    for bit in 0..64 {
                        as_sender[bit] = negate_if(their_flips[bit], as_sender[bit]);
                        let product = as_chooser[bit] + (masked[bit] & -choices[bit]);
                        let product = negate_if(own[bit] ^ choices[bit], product);
                        as_chooser[bit] = own[bit] - product - product;
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn expand(word: u64) -> [Number; 64] {
    let mut bits = [Wrapping(0); 64];
    for bit in 0..32 {
        bits[bit] = Wrapping((word as u32) >> bit & 1);
        bits[32 + bit] = Wrapping(((word >> 32) as u32) >> bit & 1);
    }
    bits
}
