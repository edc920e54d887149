//! A shared flag times a shared vector, in one round and one OT each way, however long the vector.
//!
//! With flag shares `b` and `b'`, a party's share `v` adds `b v + b' (1 - 2b) v` to the product.

use std::ops::Range;

use ppknn_crypto::Buffer;

use super::and::{spread, xor};
use crate::fields::Fields;
use crate::packing::{bit_at, field_at, pack_flags, put_field};
use crate::{Cost, Error, Party, Purpose, Session};

/// Words of vectors in a piece, unless 64 vectors have more.
const PIECE_WORDS: usize = 1024;

/// Both parties set this public bit in a flag that stands for the sum of its shares, not their XOR.
const ADDS: u8 = 2;

/// Passes each index to `sink`, with the product of that flag and `vector(index)`.
pub fn scale<'a>(
    session: &mut Session,
    flags: &[u8],
    fields: &Fields,
    vector: impl Fn(usize) -> &'a [u64],
    mut sink: impl FnMut(usize, &[u64]),
) -> Result<(), Error> {
    let (layout, words, vector_bits) = (fields.layout(), fields.words(), fields.bits());
    let piece_len = PIECE_WORDS.div_ceil(words).next_multiple_of(64);
    let pieces = (0..flags.len()).step_by(piece_len).map(|at| at..flags.len().min(at + piece_len));
    let mut product = Buffer::zeroed(words);
    session.stream(
        flags.len(),
        pieces,
        |source, indices: Range<usize>| {
            let pads = source.draw(Purpose::Scale, indices.len(), words.div_ceil(2));
            let own = Buffer::from_fn(indices.len(), |offset| flags[indices.start + offset] & 1);
            let flips = xor(&pack_flags(&own), pads.choices);
            let mut message =
                Buffer::zeroed(flips.len() + (indices.len() * vector_bits).div_ceil(64));
            message[..flips.len()].copy_from_slice(&flips);
            let mut position = 64 * flips.len();
            let mut kept = Buffer::<[u64; 3]>::zeroed(indices.len() * words);
            for (offset, (index, kept)) in indices.clone().zip(kept.chunks_mut(words)).enumerate() {
                let start = offset * words.div_ceil(2);
                let zero = &pads.zero[start..].as_flattened()[..words];
                let one = &pads.one[start..].as_flattened()[..words];
                let chosen = &pads.chosen[start..].as_flattened()[..words];
                let (flag, vector) = (spread(own[offset]), &vector(index)[..words]);
                for (word, fields) in layout.iter().enumerate() {
                    let if_unflipped = fields.sub(vector[word] & flag, zero[word]);
                    let with_peer_s_bit = match flags[index] & ADDS {
                        0 => vector[word] & !flag,
                        _ => fields.add(vector[word] & flag, vector[word]),
                    };
                    let if_flipped = fields.add(with_peer_s_bit, zero[word]);
                    let masked = fields.sub(if_flipped, fields.add(vector[word] & flag, one[word]));
                    put_field(&mut message, position, fields.width(), masked);
                    position += fields.width();
                    kept[word] = [if_unflipped, if_flipped, chosen[word]];
                }
            }
            (message, (indices, flips, kept))
        },
        |(indices, flips, kept), theirs| {
            let mut position = 64 * flips.len();
            for (offset, (index, kept)) in indices.zip(kept.chunks(words)).enumerate() {
                let (flip, their_flip) =
                    (spread(bit_at(&flips, offset)), spread(bit_at(theirs, offset)));
                let choice = flip ^ spread(flags[index] & 1);
                for (word, &[if_unflipped, if_flipped, chosen]) in kept.iter().enumerate() {
                    let fields = layout[word];
                    let got =
                        fields.add(chosen, field_at(theirs, position, fields.width()) & choice);
                    position += fields.width();
                    let own = (if_flipped & their_flip) | (if_unflipped & !their_flip);
                    product[word] = fields.sub(fields.add(own, got & !flip), got & flip);
                }
                sink(index, &product);
            }
        },
    )
}

/// Each flag times its number, modulo `2^width`.
pub fn scale_numbers(
    session: &mut Session,
    flags: &[u8],
    numbers: &[u64],
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let mut products = Buffer::zeroed(numbers.len());
    let store = |index: usize, product: &[u64]| products[index] = product[0];
    scale(session, flags, &Fields::new(&[(1, width)]), |index| &numbers[index..=index], store)?;
    Ok(products)
}

/// For each of `count` items, the sum of its terms, each a flag times a number, modulo `2^width`.
pub fn scale_sums<I: Iterator<Item = (u8, u64)>>(
    session: &mut Session,
    count: usize,
    terms: impl Fn(usize) -> I,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let lengths: Vec<usize> = (0..count).map(|item| terms(item).count()).collect();
    let total = lengths.iter().sum();
    let (mut flags, mut numbers, mut at) = (Buffer::zeroed(total), Buffer::zeroed(total), 0);
    (0..count).flat_map(terms).for_each(|term| {
        (flags[at], numbers[at]) = term;
        at += 1;
    });
    let products = scale_numbers(session, &flags, &numbers, width)?;
    let mut products = products.iter();
    Ok(Buffer::from_fn(count, |item| {
        products.by_ref().take(lengths[item]).fold(0, |sum, product| product.wrapping_add(sum))
    }))
}

/// The terms of `factor` times the sum of both parties' low `bits` of their `share`.
pub fn own_bits(
    party: Party,
    share: u64,
    bits: usize,
    factor: u64,
) -> impl Iterator<Item = (u8, u64)> {
    (0..2 * bits).map(move |at| {
        let holder = if at % 2 == 0 { party } else { party.peer() };
        (holder.share_of((share >> (at / 2)) as u8 & 1), factor << (at / 2))
    })
}

/// The same in half as many terms.
pub fn added_bits(share: u64, bits: usize, factor: u64) -> impl Iterator<Item = (u8, u64)> {
    (0..bits).map(move |at| ((share >> at) as u8 & 1 | ADDS, factor << at))
}

/// What [`scale`] takes for `count` vectors of `bits` each.
pub fn scale_cost(count: usize, bits: usize) -> Cost {
    Cost { nanos: (count * (10 + bits / 6)) as u64, ..Cost::round(count, 2 * bits + 2, 2) }
}
