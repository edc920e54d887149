//! Shared bits to shared numbers, in one round: `a ^ b = a + b - 2ab`.
//!
//! A bit needs one OT in either direction, so each party is the sender for half of them.

use std::num::Wrapping;

use ppknn_crypto::Buffer;

use crate::lane::Lane;
use crate::packing::{bit_at, low_bits, pack, pack_flags, unpack};
use crate::session::Source;
use crate::vectorised::vectorised;
use crate::{Cost, Error, Party, Purpose, Session};

/// Words in each half of a piece.
const HALF_WORDS: usize = 16;

/// The number of ones in each run of `group_words` words, modulo `2^width`, for up to 32 bits.
pub fn count_ones(
    session: &mut Session,
    bits: &[u64],
    group_words: usize,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let mut counts = Buffer::<u64>::zeroed(bits.len() / group_words);
    convert(session, bits, width, |word, numbers: &[Wrapping<u32>; 64]| {
        let count = &mut counts[word / group_words];
        *count = count.wrapping_add(numbers.iter().sum::<Wrapping<u32>>().widen());
    })?;
    Ok(counts)
}

/// Each bit as a number modulo `2^width`, for a width of 2 or more.
pub fn to_numbers(session: &mut Session, bits: &[u64], width: usize) -> Result<Buffer<u64>, Error> {
    fn widening<T: Lane>(all: &mut [u64]) -> impl FnMut(usize, &[T; 64]) {
        |word, numbers| all[64 * word..].iter_mut().zip(numbers).for_each(|(x, y)| *x = y.widen())
    }
    let mut all = Buffer::zeroed(64 * bits.len());
    match width {
        ..=32 => convert(session, bits, width, widening::<Wrapping<u32>>(&mut all)),
        _ => convert(session, bits, width, widening::<Wrapping<u64>>(&mut all)),
    }?;
    Ok(all)
}

/// The first `count` numbers whose bits are in `planes`, the lowest first, modulo `2^width`.
pub fn from_bits(
    session: &mut Session,
    planes: &[Buffer<u64>],
    count: usize,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let bits = Buffer::from_fn(planes.len() * count, |at| bit_at(&planes[at / count], at % count));
    let bits = to_numbers(session, &pack_flags(&bits), width)?;
    Ok(Buffer::from_fn(count, |at| {
        (0..planes.len()).fold(0, |sum: u64, bit| sum.wrapping_add(bits[bit * count + at] << bit))
    }))
}

/// What [`to_numbers`] or [`count_ones`] takes for `count` bits.
pub fn to_numbers_cost(count: usize, width: usize) -> Cost {
    Cost::round(count, width, 1)
}

/// From shares modulo `2^width` of numbers whose top bit is 0, to shares modulo `2^wider`.
pub fn widen(
    session: &mut Session,
    numbers: &[u64],
    width: usize,
    wider: usize,
) -> Result<Buffer<u64>, Error> {
    if wider <= width {
        return Ok(numbers.into());
    }
    // Below the top bit the shares carry just where their top bits differ.
    let tops = Buffer::from_fn(numbers.len(), |i| (numbers[i] >> (width - 1)) as u8 & 1);
    let carries = to_numbers(session, &pack_flags(&tops), wider + 1 - width)?;
    Ok(Buffer::from_fn(numbers.len(), |i| {
        (numbers[i] & low_bits(width - 1)).wrapping_sub(carries[i] << (width - 1))
    }))
}

fn convert<T: Lane>(
    session: &mut Session,
    bits: &[u64],
    width: usize,
    mut sink: impl FnMut(usize, &[T; 64]),
) -> Result<(), Error> {
    let party = session.party;
    let pieces = bits.chunks(2 * HALF_WORDS).enumerate();
    session.stream(
        64 * bits.len().div_ceil(2),
        pieces,
        |source, (index, bits)| {
            let (message, piece) = Piece::send(source, party, bits, width - 1);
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
struct Piece<T: Lane> {
    as_sender: Buffer<T>,
    as_chooser: Buffer<T>,
    /// For each word of the chooser's half: its bits, and the OTs' random choices.
    bits_and_choices: Buffer<[u64; 2]>,
}

impl<T: Lane> Piece<T> {
    /// The product is doubled, so `product_width` is one less than the numbers'.
    fn send(
        source: &mut Source,
        party: Party,
        bits: &[u64],
        product_width: usize,
    ) -> (Buffer<u64>, Self) {
        let words = bits.len().div_ceil(2);
        let word_of =
            |sender: Party, word| bits.get(sender as usize * words + word).map_or(0, |&w| w);
        let pads = source.draw(Purpose::Count, 64 * words, 1);
        let mut piece = Self {
            as_sender: Buffer::zeroed(64 * words),
            as_chooser: Buffer::zeroed(64 * words),
            bits_and_choices: Buffer::from_fn(words, |word| {
                [word_of(party.peer(), word), pads.choices[word]]
            }),
        };
        let mut masked = Buffer::<T>::zeroed(64 * words);
        vectorised(
            #[inline(always)]
            || {
                for word in 0..words {
                    let run = 64 * word..64 * (word + 1);
                    let own = expand::<T>(word_of(party, word));
                    let (zero, one) = (&pads.zero[run.clone()], &pads.one[run.clone()]);
                    let (chosen, masked) = (&pads.chosen[run.clone()], &mut masked[run.clone()]);
                    let as_sender = &mut piece.as_sender[run.clone()];
                    let as_chooser = &mut piece.as_chooser[run];
                    for bit in 0..64 {
                        let zero = T::truncate(zero[bit][0]);
                        masked[bit] = own[bit] + zero - T::truncate(one[bit][0]);
                        as_sender[bit] = own[bit] + zero + zero;
                        as_chooser[bit] = T::truncate(chosen[bit][0]);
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
        let mut masked = Buffer::<T>::zeroed(self.as_chooser.len());
        unpack(packed, product_width, &mut masked);
        let negate_if = |flip: T, number: T| (number ^ -flip) + flip;
        vectorised(
            #[inline(always)]
            || {
                for (word, &[bits, choices]) in self.bits_and_choices.iter().enumerate() {
                    let (own, choices) = (expand::<T>(bits), expand::<T>(choices));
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
fn expand<T: Lane>(word: u64) -> [T; 64] {
    let mut bits = [T::truncate(0); 64];
    for bit in 0..32 {
        bits[bit] = T::truncate(((word as u32) >> bit & 1).into());
        bits[32 + bit] = T::truncate((((word >> 32) as u32) >> bit & 1).into());
    }
    bits
}
