//! Fetches the shared vectors that shared one-hot marks point at.
//!
//! C1's share of a one-hot less C2's, as numbers, is that one-hot or its negative. So a pick is a
//! product of the groups with vectors of bits that each party holds alone, and then a change of sign.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use super::forest::{Forest, Tree};
use super::matrix::Matrix;
use super::sealed::{self, Params};
use crate::fields::{Fields, Word};
use crate::gates::{scale, scale_cost, spread};
use crate::ot::kernel::expand;
use crate::packing::{bit_at, field_at, put_field};
use crate::vectorised::vectorised;
use crate::{Cost, Error, Party, Purpose, Session};

/// The most picks that share one masked vector. Each doubles the work.
pub const MAX_DEPTH: usize = 8;
/// Words expanded at a time.
const TILE: usize = 128;

/// The sizes of some picks: in each of `cases`, `picks` from among `groups`.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// Independent sets of groups.
    pub cases: usize,
    /// The groups of a case.
    pub groups: usize,
    /// The picks in a case.
    pub picks: usize,
}

/// How to pick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Each mark scales its group, in one round.
    Gates,
    /// Up to this many picks share one masked copy of each group, by a punctured tree.
    Trees(usize),
    /// The groups of each case are sealed as columns, and multiplied by the marks.
    Sealed,
}

/// A way to pick.
pub trait Pick: Copy {
    /// For each case and pick, the marked group.
    fn pick(self, session: &mut Session, task: &Task) -> Result<Buffer<u64>, Error>;
}

impl Pick for Method {
    fn pick(self, session: &mut Session, task: &Task) -> Result<Buffer<u64>, Error> {
        match self {
            Self::Gates => task.by_gates(session),
            Self::Trees(depth) => task.by_trees(session, depth),
            Self::Sealed => task.by_product(session, |session, groups, marks| {
                sealed::pick(session, groups, marks, task.fields.widest())
            }),
        }
    }
}

/// The methods by oblivious transfer, with what each takes for groups of `bits`.
pub fn methods(sizes: Sizes, bits: usize) -> impl Iterator<Item = (Method, Cost)> {
    let Sizes { cases, groups, picks } = sizes;
    let trees = (2..=MAX_DEPTH.min(picks)).map(move |most| {
        let each = runs(picks, most).map(|run| {
            let nanos = ((300 + bits / 12) << run.len()) as u64 / 4 + 1500;
            Cost { nanos, ..Cost::round(1, 2 * bits + Forest::bits(run.len()), 2 * run.len()) }
        });
        let all = each.sum::<Cost>() * (cases * groups);
        let cost = Cost { rounds: 2, peak_ots: all.ots, ..all } + scale_cost(cases * picks, bits);
        (Method::Trees(most), cost)
    });
    trees.chain([(Method::Gates, scale_cost(cases * groups * picks, bits))])
}

/// What [`Method::Sealed`] takes for groups of `len` numbers of at most `width` bits.
pub fn sealed_cost(Sizes { cases, groups, picks }: Sizes, len: usize, width: usize) -> Cost {
    let params = Params::for_one_hot(width);
    let each = params.seal_cost(len, groups) + params.multiply_cost(len, groups, picks);
    each * cases + scale_cost(cases * picks, len * width)
}

/// The picks in as few runs of at most `most` as can be, all about as long.
fn runs(picks: usize, most: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let count = picks.div_ceil(most);
    (0..count).map(move |run| run * picks / count..(run + 1) * picks / count)
}

/// Some picks to make.
pub struct Task<'a> {
    /// Who makes them.
    pub party: Party,
    /// How many, among how many.
    pub sizes: Sizes,
    /// A bit vector for each pick, over the groups of all cases.
    pub marks: &'a [Buffer<u64>],
    /// The groups' vectors.
    pub groups: &'a [u64],
    /// Where a vector's numbers lie.
    pub fields: &'a Fields,
}

impl Task<'_> {
    /// The marks add up to 1 or -1. An odd sum has no carry from its lowest bit.
    fn unsign(&self, session: &mut Session, signed: &[u64]) -> Result<Buffer<u64>, Error> {
        let Self { sizes, fields, .. } = self;
        let is_negated = Buffer::from_fn(sizes.cases * sizes.picks, |at| {
            let marks = (0..sizes.groups).map(|group| self.signed_mark(at, group));
            (marks.fold(0, u64::wrapping_add) >> 1) as u8 & 1
        });
        let (words, mut picked) = (fields.words(), Buffer::from(signed));
        scale(
            session,
            &is_negated,
            fields,
            |at| &signed[at * words..][..words],
            |at, negative| {
                (0..2).for_each(|_| fields.subtract_from(&mut picked[at * words..], negative))
            },
        )?;
        Ok(picked)
    }

    /// `at` counts the picks of all cases.
    fn mark(&self, at: usize, group: usize) -> u8 {
        let Sizes { groups, picks, .. } = self.sizes;
        bit_at(&self.marks[at % picks], at / picks * groups + group)
    }

    fn signed_mark(&self, at: usize, group: usize) -> u64 {
        let mark = self.mark(at, group);
        if self.party == Party::C1 { mark.into() } else { spread(mark) }
    }

    fn group(&self, case: usize, group: usize) -> &[u64] {
        &self.groups[(case * self.sizes.groups + group) * self.fields.words()..]
            [..self.fields.words()]
    }

    fn no_picks(&self) -> Buffer<u64> {
        Buffer::zeroed(self.sizes.cases * self.sizes.picks * self.fields.words())
    }

    fn by_gates(&self, session: &mut Session) -> Result<Buffer<u64>, Error> {
        let Sizes { cases, groups, picks } = self.sizes;
        let flags = Buffer::from_fn(cases * picks * groups, |i| self.mark(i / groups, i % groups));
        let (fields, mut picked) = (self.fields, self.no_picks());
        scale(
            session,
            &flags,
            fields,
            |i| self.group(i / groups / picks, i % groups),
            |i, product| fields.add_to(&mut picked[i / groups * fields.words()..], product),
        )?;
        Ok(picked)
    }

    /// A party's marks of a group are the hole `h` in the peer's tree. With `u` the sum of all the
    /// leaves' vectors, and `v` that of the leaves that have some bit, both know `h u - v` for that
    /// bit of `h`. So the peer's group less `u` serves all the bits.
    fn by_trees(&self, session: &mut Session, most: usize) -> Result<Buffer<u64>, Error> {
        let (Sizes { cases, groups, picks }, words) = (self.sizes, self.fields.words());
        let mut trees = Vec::new();
        for first in (0..cases).map(|case| case * picks) {
            for run in runs(picks, most) {
                trees.extend((0..groups).map(|group| (first + run.start..first + run.end, group)));
            }
        }
        let wishes = Buffer::from_fn(trees.len(), |index| {
            let (run, group) = trees[index].clone();
            run.rev().fold(0, |wish, at| wish << 1 | u64::from(self.mark(at, group)))
        });
        let depths = trees.iter().map(|(run, _)| run.len()).collect();
        let forest = Forest::plant(session, Purpose::Pick, depths, &wishes)?;

        let layout = self.fields.layout();
        let [mut sending, mut receiving] = [(); 2].map(|_| Side::new(self.no_picks(), layout));
        session.stream(
            0,
            trees.iter().cloned().enumerate(),
            |_, (index, (run, group))| {
                let vector = self.group(run.start / picks, group);
                sending.subtract_leaves(&forest.own(index), run.start);
                sending.add_where(wishes[index], run.clone(), vector);
                let (mut message, mut position) =
                    (Buffer::zeroed(self.fields.bits().div_ceil(64)), 0);
                for ((word, &own), &mask) in layout.iter().zip(vector).zip(&*sending.all) {
                    put_field(&mut message, position, word.width(), word.sub(own, mask));
                    position += word.width();
                }
                (message, (index, run))
            },
            |(index, run), theirs| {
                receiving.subtract_leaves(&forest.peers(index), run.start);
                let mut position = 0;
                let vector = Buffer::from_fn(words, |at| {
                    position += layout[at].width();
                    let masked =
                        field_at(theirs, position - layout[at].width(), layout[at].width());
                    layout[at].add(masked, receiving.all[at])
                });
                receiving.add_where(wishes[index], run, &vector);
            },
        )?;
        let mut signed = self.no_picks();
        for side in [sending, receiving] {
            for (signed, sums) in signed.chunks_mut(words).zip(side.sums.chunks(words)) {
                match self.party {
                    Party::C1 => self.fields.add_to(signed, sums),
                    Party::C2 => self.fields.subtract_from(signed, sums),
                }
            }
        }
        self.unsign(session, &signed)
    }

    /// `multiply` gets a case's groups as columns, and a vector of signed marks for each pick.
    pub(crate) fn by_product(
        &self,
        session: &mut Session,
        multiply: impl Fn(&mut Session, &dyn Matrix, &[u64]) -> Result<Buffer<u64>, Error>,
    ) -> Result<Buffer<u64>, Error> {
        let Sizes { groups, picks, .. } = self.sizes;
        let (len, words) = (self.fields.numbers(), self.fields.words());
        let mut signed = self.no_picks();
        for (case, signed) in signed.chunks_mut(picks * words).enumerate() {
            let mut columns = Columns { len, numbers: Buffer::zeroed(groups * len) };
            for (group, column) in columns.numbers.chunks_mut(len).enumerate() {
                self.fields.read(self.group(case, group), column);
            }
            let mark = |i: usize| self.signed_mark(case * picks + i / groups, i % groups);
            let marks = Buffer::from_fn(picks * groups, mark);
            let picked = multiply(session, &columns, &marks)?;
            for (signed, picked) in signed.chunks_mut(words).zip(picked.chunks(len)) {
                self.fields.fill(signed, picked);
            }
        }
        self.unsign(session, &signed)
    }
}

/// A party's work on the trees of one direction.
struct Side<'a> {
    layout: &'a [Word],
    /// What they add to each pick.
    sums: Buffer<u64>,
    /// The sum of the last tree's leaves.
    all: Buffer<u64>,
    streams: Buffer<Block>,
    /// For each level, the sum under a left node that waits for its sibling's.
    waiting: Buffer<[u64; TILE]>,
}

impl<'a> Side<'a> {
    fn new(sums: Buffer<u64>, layout: &'a [Word]) -> Self {
        let (all, waiting) = (Buffer::zeroed(layout.len()), Buffer::zeroed(MAX_DEPTH + 1));
        Self { layout, sums, all, streams: Buffer::zeroed(8 * TILE / 2), waiting }
    }

    /// Takes from each pick the leaves that have its bit, and writes `all`.
    fn subtract_leaves(&mut self, tree: &Tree, first_pick: usize) {
        let words = self.layout.len();
        for (start, layout) in (0..).step_by(TILE).zip(self.layout.chunks(TILE)) {
            let blocks = layout.len().div_ceil(4) * 2;
            for (first, leaves) in (0usize..).step_by(8).zip(tree.leaves.chunks(8)) {
                let streams = &mut self.streams[..leaves.len() * blocks];
                expand(leaves, tree.salt.for_leaves(start as u64 / 2), streams);
                vectorised(
                    #[inline(always)]
                    || {
                        for (leaf, sum) in (first..).zip(streams.chunks_mut(blocks)) {
                            let sum = &mut sum.as_flattened_mut()[..layout.len()];
                            let finished = leaf.trailing_ones() as usize;
                            for bit in 0..finished {
                                let pick = &mut self.sums[(first_pick + bit) * words + start..];
                                let pairs = pick.iter_mut().zip(&self.waiting[bit]);
                                for ((word, sum), (pick, &left)) in
                                    layout.iter().zip(&mut *sum).zip(pairs)
                                {
                                    *pick = word.sub(*pick, *sum);
                                    *sum = word.add(*sum, left);
                                }
                            }
                            self.waiting[finished][..sum.len()].copy_from_slice(sum);
                        }
                    },
                );
            }
            let root = &self.waiting[tree.leaves.len().ilog2() as usize];
            self.all[start..][..layout.len()].copy_from_slice(&root[..layout.len()]);
        }
    }

    /// Adds `vector` to those of `picks` whose bit of `marks` is set.
    fn add_where(&mut self, marks: u64, picks: Range<usize>, vector: &[u64]) {
        vectorised(
            #[inline(always)]
            || {
                for (bit, pick) in picks.enumerate() {
                    let mask = std::hint::black_box(spread((marks >> bit) as u8 & 1));
                    let sums = self.sums[pick * vector.len()..].iter_mut();
                    for ((sum, word), value) in sums.zip(self.layout).zip(vector) {
                        *sum = word.add(*sum, value & mask);
                    }
                }
            },
        );
    }
}

/// A matrix that lies column after column.
struct Columns {
    len: usize,
    numbers: Buffer<u64>,
}

impl Matrix for Columns {
    fn rows(&self) -> usize {
        self.len
    }

    fn columns(&self) -> usize {
        self.numbers.len() / self.len
    }

    fn read(&self, rows: Range<usize>, columns: Range<usize>, output: &mut [u64]) {
        let cells = rows.flat_map(|row| columns.clone().map(move |column| column * self.len + row));
        output.iter_mut().zip(cells).for_each(|(output, at)| *output = self.numbers[at]);
    }
}
