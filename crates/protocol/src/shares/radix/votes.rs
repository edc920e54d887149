//! Counts the neighbours' classes: each row's flag scales its one-hot class.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{add_shares, decode, scale, scale_cost, to_numbers, to_numbers_cost};
use ppknn_mpc::packing::{bit_at, planes};
use ppknn_mpc::{Cost, Fields, Session};

use super::layout::{Layout, tournament_ots};
use crate::shares::list::{label_bits, signed_width};
use crate::shares::table::Table;
use crate::{Error, Format, Shape};

/// The most pairs of a row and a class that are one-hot encoded at once.
const MOST_DECODED: usize = 1 << 20;

pub(super) fn count(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    neighbours: &[u64],
    k: usize,
) -> Result<Buffer<u64>, Error> {
    // The last class has whatever the others leave of k.
    let (shape, others) = (table.shape(), table.shape().classes() - 1);
    let fields = Fields::new(&[(others, signed_width(k))]);
    let (words, mut sums) = (fields.words(), Buffer::zeroed(layout.queries * fields.words()));
    let mut add = |session: &mut Session, rows: Range<usize>, one_hot: &[u64]| {
        let mut flags = Buffer::zeroed(layout.queries * rows.len());
        for (flags, set) in flags.chunks_mut(rows.len()).zip(neighbours.chunks(layout.words())) {
            flags.iter_mut().zip(rows.clone()).for_each(|(flag, row)| *flag = bit_at(set, row));
        }
        scale(
            session,
            &flags,
            &fields,
            |cell| &one_hot[cell % rows.len() * words..][..words],
            |cell, vote| fields.add_to(&mut sums[cell / rows.len() * words..], vote),
        )
    };
    if shape.format() == Format::One {
        // No later round needs an OT for each row, so those used now are not replaced.
        session.reserve =
            (layout.queries * tournament_ots(shape.classes(), k)).next_multiple_of(64);
    }
    match shape.format() {
        _ if others == 0 => {}
        Format::One => add(session, 0..layout.rows, &stored_one_hot(table, &fields))?,
        Format::Two => {
            let (labels, at_once) = (table.label_column(0), MOST_DECODED >> label_bits(shape));
            for (first, labels) in (0..).step_by(at_once).zip(labels.chunks(at_once)) {
                let one_hot = decoded(session, shape, labels, &fields, signed_width(k))?;
                add(session, first..first + labels.len(), &one_hot)?;
            }
        }
    }

    let mut votes = Buffer::zeroed(layout.queries * shape.classes());
    for (query, votes) in votes.chunks_mut(shape.classes()).enumerate() {
        fields.read(&sums[query * words..], &mut votes[..others]);
        let all = session.party.share_of(k as u64);
        votes[others] = votes[..others].iter().fold(all, |rest, &count| rest.wrapping_sub(count));
    }
    Ok(votes)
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

fn stored_one_hot(table: &Table, fields: &Fields) -> Buffer<u64> {
    let mut one_hot = Buffer::zeroed(table.rows() * fields.words());
    let mut numbers = Buffer::zeroed(table.shape().classes() - 1);
    for (packed, stored) in one_hot.chunks_mut(fields.words()).zip(table.label_words()) {
        numbers.iter_mut().zip(stored).for_each(|(number, stored)| *number = stored.into());
        fields.fill(packed, &numbers);
    }
    one_hot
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
