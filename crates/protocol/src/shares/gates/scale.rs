//! A shared flag times a shared vector, in one round and one OT each way, however long the vector.
//!
//! With flag shares `b` and `b'`, a party's share `v` adds `b v + b' (1 - 2b) v` to the product.

use std::ops::Range;

use ppknn_crypto::Buffer;

use super::spread;
use crate::Error;
use crate::shares::packing::{Fields, bit_at, field_at, pack_flags, put_field};
use crate::shares::session::Session;

/// Words of vectors in a piece, unless 64 vectors have more.
const PIECE_WORDS: usize = 1024;

/// Passes each index to `sink`, with the product of that flag and `vector(index)`.
pub(in crate::shares) fn scale<'a>(
    session: &mut Session,
    flags: &[u8],
    fields: Fields,
    vector: impl Fn(usize) -> &'a [u64],
    mut sink: impl FnMut(usize, &[u64]),
) -> Result<(), Error> {
    let widths = fields.word_widths();
    let (words, vector_bits) = (widths.len(), widths.iter().sum::<usize>());
    let piece_len = PIECE_WORDS.div_ceil(words).next_multiple_of(64);
    let pieces = (0..flags.len()).step_by(piece_len).map(|at| at..flags.len().min(at + piece_len));
    let mut product = Buffer::zeroed(words);
    session.stream(
        pieces,
        |ots, indices: Range<usize>| {
            let pads = ots.draw(indices.len(), words.div_ceil(2));
            #[cfg(test)]
            let pads = crate::shares::tests::Mask::Scale.apply_to(pads);
            let flips = super::xor(&pack_flags(&flags[indices.clone()]), pads.choices);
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
                let (flag, vector) = (spread(flags[index]), &vector(index)[..words]);
                for word in 0..words {
                    let if_unflipped = fields.sub(vector[word] & flag, zero[word]);
                    let if_flipped = fields.add(vector[word] & !flag, zero[word]);
                    let masked = fields.sub(if_flipped, fields.add(vector[word] & flag, one[word]));
                    put_field(&mut message, position, widths[word], masked);
                    position += widths[word];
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
                let choice = flip ^ spread(flags[index]);
                for (word, &[if_unflipped, if_flipped, chosen]) in kept.iter().enumerate() {
                    let got = fields.add(chosen, field_at(theirs, position, widths[word]) & choice);
                    position += widths[word];
                    let own = (if_flipped & their_flip) | (if_unflipped & !their_flip);
                    product[word] = fields.sub(fields.add(own, got & !flip), got & flip);
                }
                sink(index, &product);
            }
        },
    )
}

/// Each flag times its number, modulo `2^width`.
pub(in crate::shares) fn scale_numbers(
    session: &mut Session,
    flags: &[u8],
    numbers: &[u32],
    width: usize,
) -> Result<Buffer<u32>, Error> {
    let words = Buffer::from_fn(numbers.len(), |index| u64::from(numbers[index]));
    let mut products = Buffer::zeroed(numbers.len());
    let store = |index: usize, product: &[u64]| products[index] = product[0] as u32;
    scale(session, flags, Fields::new(1, width), |index| &words[index..=index], store)?;
    Ok(products)
}
