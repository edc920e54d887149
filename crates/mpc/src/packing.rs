//! Packing narrow numbers into words, so that a message carries no spare bits.

use ppknn_crypto::Buffer;

use crate::lane::Lane;
use crate::transpose::transpose_words;
use crate::vectorised::vectorised;

/// A word whose lowest `width` bits are set, for a width from 1 to 64.
#[inline(always)]
pub fn low_bits(width: usize) -> u64 {
    u64::MAX >> (64 - width)
}

/// One bit of a bit vector, as a flag.
#[inline(always)]
pub fn bit_at(words: &[u64], index: usize) -> u8 {
    (words[index / 64] >> (index % 64)) as u8 & 1
}

/// Packs flags of 0 or 1, 64 to a word.
pub fn pack_flags(flags: &[u8]) -> Buffer<u64> {
    Buffer::from_fn(flags.len().div_ceil(64), |word| {
        let flags = flags[64 * word..].iter().take(64);
        flags.enumerate().fold(0, |word, (bit, &flag)| word | u64::from(flag) << bit)
    })
}

/// Undoes [`pack_flags`].
pub fn unpack_flags(words: &[u64], count: usize) -> Buffer<u8> {
    Buffer::from_fn(count, |index| bit_at(words, index))
}

/// A bit vector over all the numbers for each of their low `width` bits, the lowest first.
pub fn planes(numbers: &[u64], width: usize) -> Vec<Buffer<u64>> {
    const AT_ONCE: usize = 4;
    let words = numbers.len().div_ceil(64);
    let mut planes = vec![Buffer::zeroed(words); width];
    let mut squares = Buffer::<[[u64; AT_ONCE]; 64]>::zeroed(1);
    let squares = &mut squares[0];
    vectorised(
        #[inline(always)]
        || {
            for (first, numbers) in (0..).step_by(AT_ONCE).zip(numbers.chunks(64 * AT_ONCE)) {
                *squares = [[0; AT_ONCE]; 64];
                for (square, numbers) in numbers.chunks(64).enumerate() {
                    squares.iter_mut().zip(numbers).for_each(|(row, &number)| row[square] = number);
                }
                transpose_words(squares);
                for (plane, row) in planes.iter_mut().zip(&*squares) {
                    plane[first..].iter_mut().zip(row).for_each(|(word, &bits)| *word = bits);
                }
            }
        },
    );
    planes
}

/// Puts the low `width` bits of `value` at bit `position` of words that are still zero there.
#[inline(always)]
pub(crate) fn put_field(words: &mut [u64], position: usize, width: usize, value: u64) {
    let (value, word, offset) = (value & low_bits(width), position / 64, position % 64);
    words[word] |= value << offset;
    if offset + width > 64 {
        words[word + 1] |= value >> (64 - offset);
    }
}

/// Undoes [`put_field`], but leaves the bits above `width` arbitrary.
#[inline(always)]
pub(crate) fn field_at(words: &[u64], position: usize, width: usize) -> u64 {
    let (word, offset) = (position / 64, position % 64);
    let spill = if offset + width > 64 { words[word + 1] << (64 - offset) } else { 0 };
    words[word] >> offset | spill
}

/// Packs the low `width` bits of a multiple of 64 values into zeroed words.
///
/// The values are cut into as many stripes as a lane has bits. A whole stripe moves by one
/// shift, so the loops vectorise.
pub(crate) fn pack<T: Lane>(values: &[T], width: usize, packed: &mut [u64]) {
    let packed: &mut [T] = bytemuck::cast_slice_mut(packed);
    let (len, mask) = (values.len() / T::BITS, T::truncate(low_bits(width)));
    vectorised(
        #[inline(always)]
        || {
            for (index, stripe) in values.chunks(len).enumerate() {
                let (start, offset) = (index * width / T::BITS * len, index * width % T::BITS);
                for (lane, &value) in packed[start..].iter_mut().zip(stripe) {
                    *lane = *lane | (value & mask) << offset;
                }
                if offset + width > T::BITS {
                    for (lane, &value) in packed[start + len..].iter_mut().zip(stripe) {
                        *lane = (value & mask) >> (T::BITS - offset);
                    }
                }
            }
        },
    );
}

/// Undoes [`pack`], but leaves the bits above `width` arbitrary.
pub(crate) fn unpack<T: Lane>(packed: &[u64], width: usize, values: &mut [T]) {
    let packed: &[T] = bytemuck::cast_slice(packed);
    let len = values.len() / T::BITS;
    vectorised(
        #[inline(always)]
        || {
            for (index, stripe) in values.chunks_mut(len).enumerate() {
                let (start, offset) = (index * width / T::BITS * len, index * width % T::BITS);
                for (value, &lane) in stripe.iter_mut().zip(&packed[start..]) {
                    *value = lane >> offset;
                }
                if offset + width > T::BITS {
                    for (value, &lane) in stripe.iter_mut().zip(&packed[start + len..]) {
                        *value = *value | lane << (T::BITS - offset);
                    }
                }
            }
        },
    );
}
