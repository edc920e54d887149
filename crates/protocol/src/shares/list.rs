//! Shares of each query's k nearest rows, the nearest first.

use ppknn_crypto::Buffer;
use zeroize::Zeroizing;

use super::table::share_bits;
use crate::{Ask, Shape, Task};

/// Fresh additive shares of a result, in 32-bit words.
pub type Words = Zeroizing<Vec<u32>>;

/// Each column has k entries for each query, shared at its [`widths`].
pub(super) struct List {
    pub(super) distances: Buffer<u64>,
    pub(super) labels: Buffer<u64>,
    /// The rows' numbers; empty unless neighbours are asked for.
    pub(super) numbers: Buffer<u64>,
}

/// The words of an entry: two for its distance, then its label and its row's number.
pub(super) const ENTRY_WORDS: usize = 4;

/// The length of one party's share of a batch's lists.
pub fn list_words(queries: usize, k: usize) -> usize {
    queries.saturating_mul(k).saturating_mul(ENTRY_WORDS)
}

impl List {
    pub(super) fn to_words(&self) -> Buffer<u64> {
        Buffer::from_fn(ENTRY_WORDS * self.labels.len(), |at| {
            let (distance, entry) = (self.distances[at / ENTRY_WORDS], at / ENTRY_WORDS);
            let number = self.numbers.get(entry).copied().unwrap_or(0);
            [distance, distance >> 32, self.labels[entry], number][at % ENTRY_WORDS]
        })
    }
}

/// The distance, the label or the row's number in an entry's words.
pub(super) fn number(entry: &[u32], column: usize) -> u64 {
    match column {
        0 => u64::from(entry[0]) | u64::from(entry[1]) << 32,
        _ => entry[column + 1].into(),
    }
}

/// The widths of the distances, the labels and, if they are needed, the rows' numbers.
pub(super) fn widths(shape: &Shape, ask: Ask) -> Vec<usize> {
    let numbers = (ask == Ask::Neighbours).then_some(32);
    [share_bits(shape), label_bits(shape)].into_iter().chain(numbers).collect()
}

/// A value has a spare bit, so that its shares can be widened.
pub(super) fn label_bits(shape: &Shape) -> usize {
    match shape.task() {
        Task::Classification => (shape.classes() - 1).max(1).ilog2() as usize + 1,
        Task::Regression => Shape::VALUE_BITS as usize + 1,
    }
}

/// The bits that hold any number from `-most - 1` to `most`.
pub(crate) fn signed_width(most: usize) -> usize {
    most.checked_ilog2().map_or(1, |log| log as usize + 2)
}

/// The sum of each run of numbers.
pub(super) fn totals(numbers: &[u64], run: usize) -> Buffer<u64> {
    Buffer::from_fn(numbers.len() / run, |index| {
        numbers[index * run..][..run].iter().fold(0, |sum, &number| number.wrapping_add(sum))
    })
}

/// The low 32 bits of each number of the parts.
pub(crate) fn words(parts: &[Buffer<u64>]) -> Words {
    let mut words = Zeroizing::new(Vec::with_capacity(parts.iter().map(|part| part.len()).sum()));
    words.extend(parts.iter().flat_map(|part| part.iter().map(|&word| word as u32)));
    words
}
