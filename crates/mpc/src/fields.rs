//! Vectors of narrow numbers, as many to a word as fit, that are added a word at a time.

use crate::packing::low_bits;

/// Where the numbers of a vector lie. Each is shared modulo a power of two of its own.
pub struct Fields {
    /// How many numbers of which width follow each other.
    runs: Vec<(usize, usize)>,
    layout: Vec<Word>,
}

/// The fields of one word.
#[derive(Clone, Copy)]
pub(crate) struct Word {
    /// The top bit of each field. Keeping it out of an addition stops carries between fields.
    tops: u64,
}

impl Fields {
    /// A vector of these runs, each a count and a width. No number straddles two words.
    pub fn new(runs: &[(usize, usize)]) -> Self {
        let mut layout = Vec::new();
        for_each_place(runs, |_, word, shift, width| {
            layout.resize(word + 1, Word { tops: 0 });
            layout[word].tops |= 1 << (shift + width - 1);
        });
        Self { runs: runs.to_vec(), layout }
    }

    /// Whole words of bits, which add by XOR.
    pub fn of_bits(words: usize) -> Self {
        Self { runs: vec![(64 * words, 1)], layout: vec![Word { tops: u64::MAX }; words] }
    }

    /// The length of a vector.
    pub fn words(&self) -> usize {
        self.layout.len()
    }

    /// Writes the vector whose numbers are `values`.
    pub fn fill(&self, words: &mut [u64], values: &[u64]) {
        words[..self.words()].fill(0);
        for_each_place(&self.runs, |index, word, shift, width| {
            words[word] |= (values[index] & low_bits(width)) << shift;
        });
    }

    /// Undoes [`fill`](Self::fill), but leaves the bits above each width arbitrary.
    pub fn read(&self, words: &[u64], values: &mut [u64]) {
        for_each_place(&self.runs, |index, word, shift, _| values[index] = words[word] >> shift);
    }

    /// Adds a vector to another.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut [u64], addend: &[u64]) {
        for ((sum, &addend), word) in sum.iter_mut().zip(addend).zip(&self.layout) {
            *sum = word.add(*sum, addend);
        }
    }

    /// Subtracts a vector from another.
    #[inline(always)]
    pub fn subtract_from(&self, rest: &mut [u64], subtrahend: &[u64]) {
        for ((rest, &subtrahend), word) in rest.iter_mut().zip(subtrahend).zip(&self.layout) {
            *rest = word.sub(*rest, subtrahend);
        }
    }

    /// How many numbers a vector has.
    pub(crate) fn numbers(&self) -> usize {
        self.runs.iter().map(|(count, _)| count).sum()
    }

    pub(crate) fn widest(&self) -> usize {
        self.runs.iter().fold(1, |widest, &(_, width)| width.max(widest))
    }

    /// The bits of all its numbers.
    pub(crate) fn bits(&self) -> usize {
        self.runs.iter().map(|(count, width)| count * width).sum()
    }

    pub(crate) fn layout(&self) -> &[Word] {
        &self.layout
    }
}

impl Word {
    /// How many low bits are in use.
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        64 - self.tops.leading_zeros() as usize
    }

    #[inline(always)]
    pub(crate) fn add(self, a: u64, b: u64) -> u64 {
        (a & !self.tops).wrapping_add(b & !self.tops) ^ ((a ^ b) & self.tops)
    }

    #[inline(always)]
    pub(crate) fn sub(self, a: u64, b: u64) -> u64 {
        (a | self.tops).wrapping_sub(b & !self.tops) ^ ((a ^ !b) & self.tops)
    }
}

/// Visits each number's index, word, shift and width.
#[inline(always)]
fn for_each_place(runs: &[(usize, usize)], mut visit: impl FnMut(usize, usize, usize, usize)) {
    let (mut first, mut word, mut shift) = (0, 0, 0);
    for &(count, width) in runs {
        for index in first..first + count {
            if shift + width > 64 {
                (word, shift) = (word + 1, 0);
            }
            visit(index, word, shift, width);
            shift += width;
        }
        first += count;
    }
}
