//! Shares of each query's k nearest rows, the nearest first.

use ppknn_crypto::Buffer;
use ppknn_mpc::product::fetch::{Entries, Runs};
use zeroize::Zeroizing;

use crate::{Ask, Question, Shape, Task};

/// Fresh additive shares of a result, in 32-bit words.
pub type Words = Zeroizing<Vec<u32>>;

/// Each column has k entries for each query, shared at its width.
pub(super) struct List {
    pub(super) distances: Buffer<u64>,
    pub(super) labels: Buffer<u64>,
    /// The rows' numbers; empty unless neighbours are asked for.
    pub(super) numbers: Buffer<u64>,
    /// A column for each returned word that is asked for.
    pub(super) returned: Vec<Buffer<u64>>,
}

/// The words of an entry: two for its distance, then its label, its row's number, and what it returns.
pub(super) fn entry_words(shape: &Shape, ask: Ask) -> usize {
    4 + ask.returned_words(shape)
}

/// The length of one party's share of a batch's lists.
pub fn list_words(shape: &Shape, Question { k, ask }: Question, queries: usize) -> usize {
    queries.saturating_mul(k).saturating_mul(entry_words(shape, ask))
}

impl List {
    /// From the distances, and the words of the [`Detail`].
    pub(super) fn new(columns: Vec<Buffer<u64>>) -> Self {
        let mut columns = columns.into_iter();
        let [distances, labels, numbers] =
            [(); 3].map(|_| columns.next().unwrap_or(Buffer::zeroed(0)));
        Self { distances, labels, numbers, returned: columns.collect() }
    }

    pub(super) fn to_words(&self) -> Buffer<u64> {
        let len = 4 + self.returned.len();
        Buffer::from_fn(len * self.labels.len(), |at| match (at / len, at % len) {
            (entry, 0) => self.distances[entry],
            (entry, 1) => self.distances[entry] >> 32,
            (entry, 2) => self.labels[entry],
            (entry, 3) => self.numbers.get(entry).copied().unwrap_or(0),
            (entry, word) => self.returned[word - 4][entry],
        })
    }
}

/// The distance in an entry's words for 0, and else a word of its [`Detail`].
pub(super) fn number(entry: &[u32], column: usize) -> u64 {
    match column {
        0 => u64::from(entry[0]) | u64::from(entry[1]) << 32,
        _ => entry[column + 1].into(),
    }
}

/// What a beam search carries from the rows to the list.
pub(crate) struct Carried {
    /// Those of the distances, and of each word of the [`Detail`] or else of the rows' places.
    pub(super) widths: Vec<usize>,
    /// That of the places in an index, which count up and so are cheaper to carry.
    pub(super) place_width: Option<usize>,
}

/// The first words of each row, as a sealing may list them for a fetch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    Label,
    /// The label and the row's number.
    Number,
    /// Those, and its returned words.
    Returned,
}

impl Detail {
    /// The one that an answer needs.
    pub(super) fn of(ask: Ask) -> Self {
        match ask {
            Ask::Neighbours => Self::Number,
            Ask::Columns => Self::Returned,
            _ => Self::Label,
        }
    }

    /// Those that a sealing lists. Beside rows, the first two lie as plain shares.
    pub(super) fn listed(shape: &Shape, is_group: bool) -> impl Iterator<Item = Self> + use<> {
        let returned = (shape.returned_words() > 0).then_some(Self::Returned);
        [Self::Label, Self::Number].into_iter().filter(move |_| is_group).chain(returned)
    }

    /// The width of each word.
    pub(super) fn widths(self, shape: &Shape) -> impl Iterator<Item = usize> + use<> {
        [label_bits(shape)].into_iter().chain(std::iter::repeat_n(32, self.entries(shape).len - 1))
    }

    pub(super) fn entries(self, shape: &Shape) -> Entries {
        match self {
            Self::Label => Entries { len: 1, width: label_bits(shape) },
            Self::Number => Entries { len: 2, width: 32 },
            Self::Returned => Entries { len: 2 + shape.returned_words(), width: 32 },
        }
    }
}

/// How so many rows outside an index are cut for a fetch. A span seldom has fewer than a run, but
/// long entries make it short, and then one run holds it.
pub(super) fn runs_of_rows(entries: Entries, rows: usize) -> Runs {
    Runs::of(if entries.len < 32 { 10 } else { 11 }, rows)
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
