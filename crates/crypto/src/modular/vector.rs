//! Eight numbers side by side, and the way there from GMP's numbers and back.

use rug::{Integer, integer::Order};
use zeroize::{DefaultIsZeroes, Zeroizing};

use super::portable::Wiped;

pub(super) const LANES: usize = 8;
pub(super) const LIMB_BITS: u32 = 52;
pub(super) const LIMB_MASK: u64 = (1 << LIMB_BITS) - 1;
/// Five limbs hold 256 bits and four to spare, so moduli of the usual sizes waste no limb.
pub(super) const BLOCK_LIMBS: usize = 5;
pub(super) const BLOCK_BITS: u32 = LIMB_BITS * BLOCK_LIMBS as u32;
/// Enough for a modulus of 8192 bits.
pub(super) const MAX_BLOCKS: usize = 32;

/// One word of each of eight numbers.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Vector(pub(super) [u64; LANES]);

impl DefaultIsZeroes for Vector {}

impl Vector {
    #[inline(always)]
    pub(super) fn splat(word: u64) -> Self {
        Self([word; LANES])
    }

    /// Sets the bits of `other`, after passing each of its lanes through `change`.
    #[inline(always)]
    pub(super) fn merge(&mut self, other: &Self, change: impl Fn(u64) -> u64) {
        for (word, &other) in self.0.iter_mut().zip(&other.0) {
            *word |= change(other);
        }
    }
}

pub(super) type Block = [Vector; BLOCK_LIMBS];

/// Eight numbers in 52-bit limbs, lowest first. Wiped when dropped.
#[derive(Clone)]
pub(super) struct Row(Zeroizing<Box<[Vector]>>);

impl Row {
    pub(super) fn zero(blocks: usize) -> Self {
        Self(zeros(blocks * BLOCK_LIMBS))
    }

    /// Splits at most eight numbers, which must fit and not be negative. Other lanes are zero.
    pub(super) fn new<'a>(numbers: impl IntoIterator<Item = &'a Integer>, blocks: usize) -> Self {
        let words = Words::new(numbers, blocks as u32 * BLOCK_BITS);
        let mut row = Self::zero(blocks);
        for (i, limb) in (0..).zip(row.limbs_mut()) {
            *limb = words.bits(i * LIMB_BITS, LIMB_BITS);
        }
        row
    }

    pub(super) fn limbs_mut(&mut self) -> &mut [Vector] {
        &mut self.0
    }

    #[inline(always)]
    pub(super) fn blocks(&self) -> &[Block] {
        self.0.as_chunks().0
    }

    pub(super) fn blocks_mut(&mut self) -> &mut [Block] {
        self.0.as_chunks_mut().0
    }
}

/// Eight numbers in 64-bit words, lowest first. Wiped when dropped.
pub(super) struct Words(Zeroizing<Box<[Vector]>>);

impl Words {
    /// Takes at most eight numbers in `0..2^bits`. Other lanes are zero.
    pub(super) fn new<'a>(numbers: impl IntoIterator<Item = &'a Integer>, bits: u32) -> Self {
        let mut words = zeros::<Vector>(bits.div_ceil(64) as usize);
        let mut digits = zeros::<u64>(words.len());
        for (lane, number) in numbers.into_iter().enumerate() {
            number.write_digits(&mut digits, Order::Lsf);
            for (word, &digit) in words.iter_mut().zip(digits.iter()) {
                word.0[lane] = digit;
            }
        }
        Self(words)
    }

    /// Joins limbs that are in integer form.
    pub(super) fn join(limbs: &[Vector]) -> Self {
        let mut words = zeros::<Vector>((limbs.len() * LIMB_BITS as usize).div_ceil(64));
        for (i, limb) in (0..).zip(limbs) {
            let (word, shift) = ((i * LIMB_BITS / 64) as usize, i * LIMB_BITS % 64);
            words[word].merge(limb, |limb| limb << shift);
            if shift + LIMB_BITS > 64 {
                words[word + 1].merge(limb, |limb| limb >> (64 - shift));
            }
        }
        Self(words)
    }

    /// The `count` bits from `start` up, fewer than 64. Bits past the end are zero.
    pub(super) fn bits(&self, start: u32, count: u32) -> Vector {
        let (word, shift, mask) = ((start / 64) as usize, start % 64, (1 << count) - 1);
        let mut bits = Vector::default();
        if let Some(low) = self.0.get(word) {
            bits.merge(low, |low| (low >> shift) & mask);
        }
        if let Some(high) = self.0.get(word + 1).filter(|_| shift + count > 64) {
            bits.merge(high, |high| (high << (64 - shift)) & mask);
        }
        bits
    }

    pub(super) fn into_reader(self) -> Reader {
        let number = Wiped(Integer::with_capacity(64 * self.0.len()));
        Reader { digits: zeros(self.0.len()), words: self, number }
    }
}

/// Gives GMP one number of [`Words`] at a time, always in the same memory.
pub(super) struct Reader {
    words: Words,
    digits: Zeroizing<Box<[u64]>>,
    number: Wiped,
}

impl Reader {
    pub(super) fn lane(&mut self, lane: usize) -> &Integer {
        for (digit, word) in self.digits.iter_mut().zip(self.words.0.iter()) {
            *digit = word.0[lane];
        }
        self.number.0.assign_digits(&self.digits, Order::Lsf);
        &self.number.0
    }
}

fn zeros<T: DefaultIsZeroes>(len: usize) -> Zeroizing<Box<[T]>> {
    Zeroizing::new(vec![T::default(); len].into_boxed_slice())
}
