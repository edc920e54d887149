//! Packing narrow numbers into words, so that a message carries no spare bits.

use ppknn_crypto::Buffer;
use ppknn_crypto::ot::vectorised;
use ppknn_crypto::ot::vole::Lane;

/// A word whose lowest `width` bits are set, for a width from 1 to 64.
pub(super) fn low_bits(width: usize) -> u64 {
    u64::MAX >> (64 - width)
}

pub(super) fn bit_at(words: &[u64], index: usize) -> u8 {
    (words[index / 64] >> (index % 64)) as u8 & 1
}

/// Packs flags of 0 or 1, 64 to a word.
pub(super) fn pack_flags(flags: &[u8]) -> Buffer<u64> {
    Buffer::from_fn(flags.len().div_ceil(64), |word| {
        let flags = flags[64 * word..].iter().take(64);
        flags.enumerate().fold(0, |word, (bit, &flag)| word | u64::from(flag) << bit)
    })
}

pub(super) fn unpack_flags(words: &[u64], count: usize) -> Buffer<u8> {
    Buffer::from_fn(count, |index| bit_at(words, index))
}

/// Puts the low `width` bits of `value` at bit `position` of words that are still zero there.
#[inline(always)]
pub(super) fn put_field(words: &mut [u64], position: usize, width: usize, value: u64) {
    let (value, word, offset) = (value & low_bits(width), position / 64, position % 64);
    words[word] |= value << offset;
    if offset + width > 64 {
        words[word + 1] |= value >> (64 - offset);
    }
}

/// Undoes [`put_field`], but leaves the bits above `width` arbitrary.
#[inline(always)]
pub(super) fn field_at(words: &[u64], position: usize, width: usize) -> u64 {
    let (word, offset) = (position / 64, position % 64);
    let spill = if offset + width > 64 { words[word + 1] << (64 - offset) } else { 0 };
    words[word] >> offset | spill
}

/// Packs the low `width` bits of a multiple of 64 values into zeroed words.
///
/// The values are cut into as many stripes as a lane has bits. A whole stripe moves by one
/// shift, so the loops vectorise.
pub(super) fn pack<T: Lane>(values: &[T], width: usize, packed: &mut [u64]) {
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
pub(super) fn unpack<T: Lane>(packed: &[u64], width: usize, values: &mut [T]) {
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

/// A vector of numbers modulo `2^width`, as many to a word as fit, added a word at a time.
#[derive(Clone, Copy)]
pub(super) struct Fields {
    count: usize,
    width: usize,
    per_word: usize,
    /// The top bit of each field. Keeping it out of an addition stops carries between fields.
    tops: u64,
}

impl Fields {
    pub(super) fn new(count: usize, width: usize) -> Self {
        let per_word = 64 / width;
        let tops = (1..=per_word).map(|field| 1 << (field * width - 1)).sum();
        Self { count, width, per_word, tops }
    }

    /// Whole words of bits, which add by XOR.
    pub(super) fn bits(words: usize) -> Self {
        Self::new(64 * words, 1)
    }

    pub(super) fn words(&self) -> usize {
        self.count.div_ceil(self.per_word)
    }

    /// How many low bits of each word are in use.
    pub(super) fn word_widths(&self) -> Vec<usize> {
        let firsts = (0..self.count).step_by(self.per_word);
        firsts.map(|first| (self.count - first).min(self.per_word) * self.width).collect()
    }

    /// Fills `words` with the vector whose numbers are `values`.
    pub(super) fn fill(&self, words: &mut [u64], mut values: impl Iterator<Item = u32>) {
        for word in words {
            let fields = (0..self.per_word).zip(&mut values);
            *word = fields.fold(0, |word, (field, value)| {
                word | (u64::from(value) & low_bits(self.width)) << (field * self.width)
            });
        }
    }

    pub(super) fn get(&self, words: &[u64], index: usize) -> u32 {
        let shift = index % self.per_word * self.width;
        (words[index / self.per_word] >> shift & low_bits(self.width)) as u32
    }

    #[inline(always)]
    pub(super) fn add(&self, a: u64, b: u64) -> u64 {
        (a & !self.tops).wrapping_add(b & !self.tops) ^ ((a ^ b) & self.tops)
    }

    #[inline(always)]
    pub(super) fn sub(&self, a: u64, b: u64) -> u64 {
        (a | self.tops).wrapping_sub(b & !self.tops) ^ ((a ^ !b) & self.tops)
    }

    #[inline(always)]
    pub(super) fn add_to(&self, sum: &mut [u64], addend: &[u64]) {
        for (sum, &addend) in sum.iter_mut().zip(addend) {
            *sum = self.add(*sum, addend);
        }
    }
}
