//! Counts the neighbours' classes: each row's flag scales its one-hot class.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{add_shares, decode, scale, scale_cost, to_numbers, to_numbers_cost};
use ppknn_mpc::packing::{bit_at, planes};
use ppknn_mpc::{Cost, Fields, Party, Session};

use super::layout::Layout;
use crate::shares::list::{label_bits, signed_width};
use crate::{Error, Shape};

/// The most pairs of a row and a class that are one-hot encoded at once.
const MOST_DECODED: usize = 1 << 20;

/// The votes of the rows that have been counted so far.
pub(crate) struct Tally<'a> {
    shape: &'a Shape,
    layout: &'a Layout,
    neighbours: &'a [u64],
    k: usize,
    /// Those of a row's one-hot class. The last class has whatever the others leave of k.
    pub(crate) fields: Fields,
    sums: Buffer<u64>,
}

impl<'a> Tally<'a> {
    pub(crate) fn new(
        shape: &'a Shape,
        layout: &'a Layout,
        neighbours: &'a [u64],
        k: usize,
    ) -> Self {
        let fields = Fields::new(&[(shape.classes() - 1, signed_width(k))]);
        let sums = Buffer::zeroed(layout.queries * fields.words());
        Self { shape, layout, neighbours, k, fields, sums }
    }

    /// Counts all rows.
    pub(crate) fn add_labels(
        &mut self,
        session: &mut Session,
        labels: &[u64],
    ) -> Result<(), Error> {
        let (shape, at_once) = (self.shape, MOST_DECODED >> label_bits(self.shape));
        let runs = (0..).step_by(at_once).zip(labels.chunks(at_once));
        for (first, labels) in runs.filter(|_| shape.classes() > 1) {
            let one_hot = decoded(session, shape, labels, &self.fields, signed_width(self.k))?;
            self.add(session, first..first + labels.len(), &one_hot)?;
        }
        Ok(())
    }

    pub(crate) fn add(
        &mut self,
        session: &mut Session,
        rows: Range<usize>,
        one_hot: &[u64],
    ) -> Result<(), Error> {
        let (Self { layout, neighbours, fields, sums, .. }, count) = (self, rows.len());
        let (words, mut flags) = (fields.words(), Buffer::zeroed(layout.queries * count));
        for (flags, set) in flags.chunks_mut(count).zip(neighbours.chunks(layout.words())) {
            flags.iter_mut().zip(rows.clone()).for_each(|(flag, row)| *flag = bit_at(set, row));
        }
        scale(
            session,
            &flags,
            fields,
            |cell| &one_hot[cell % count * words..][..words],
            |cell, vote| fields.add_to(&mut sums[cell / count * words..], vote),
        )
    }

    /// Each class's votes for each query, modulo `2^signed_width(k)`.
    pub(crate) fn votes(&self, party: Party) -> Buffer<u64> {
        let (others, all) = (self.shape.classes() - 1, party.share_of(self.k as u64));
        let mut votes = Buffer::zeroed(self.layout.queries * (others + 1));
        for (query, votes) in votes.chunks_mut(others + 1).enumerate() {
            self.fields.read(&self.sums[query * self.fields.words()..], &mut votes[..others]);
            votes[others] = votes[..others].iter().fold(all, |rest, &n| rest.wrapping_sub(n));
        }
        votes
    }
}

pub(super) fn cost(shape: &Shape, layout: &Layout, k: usize) -> Cost {
    let (bits, others) = (label_bits(shape), shape.classes() - 1);
    let rows = layout.rows.min(MOST_DECODED >> bits);
    let each = Cost::round(rows, 4, 2) * (bits - 1)
        + Cost {
            rounds: bits.next_power_of_two().ilog2().into(),
            ..Cost::round(rows * ((1 << bits) - bits - 1), 4, 2)
        }
        + to_numbers_cost(rows * others, signed_width(k))
        + scale_cost(layout.queries * rows, others * signed_width(k));
    let (all, pieces) = (each * layout.rows, layout.rows.div_ceil(rows) as u64);
    let [bits, ots, nanos] = [all.bits, all.ots, all.nanos].map(|total| total / rows as u64);
    Cost { bits, ots, nanos, rounds: each.rounds * pieces, ..each }
}

/// All the queries of a batch share this work.
fn decoded(
    session: &mut Session,
    shape: &Shape,
    labels: &[u64],
    fields: &Fields,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let (mut bits, others) = (planes(labels, label_bits(shape)), shape.classes() - 1);
    add_shares(session, &mut bits)?;
    let marks = decode(session, &bits)?;
    let marks: Vec<&[u64]> = marks[..others].iter().map(|plane| &**plane).collect();
    let (all, padded) = (to_numbers(session, &Buffer::concat(&marks), width)?, 64 * marks[0].len());
    let mut one_hot = Buffer::zeroed(labels.len() * fields.words());
    let mut numbers = Buffer::zeroed(others);
    for (row, packed) in one_hot.chunks_mut(fields.words()).enumerate() {
        numbers.iter_mut().zip(all[row..].iter().step_by(padded)).for_each(|(x, &y)| *x = y);
        fields.fill(packed, &numbers);
    }
    Ok(one_hot)
}
