//! Selection by a beam search down a tree of minima, for one comparison a row.
//!
//! A node is a run of rows, so the k nearest rows lie under the k least nodes, ties included. Each
//! step ranks a few nodes, picks all that lies under the best k, and goes on with their children.

mod rank;
mod search;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{is_negative, scale_numbers};
use ppknn_mpc::packing::{low_bits, unpack_flags};
use ppknn_mpc::product::pick::{Pick, Sizes, Task};
use ppknn_mpc::{Fields, Party, Session};

pub use self::search::Search;
pub(crate) use self::search::{Fetch, Tree};
use super::kit::Kit;
use super::minima;
use crate::{Error, Index};

/// Something of each node of one level, or of each row.
struct Column {
    /// Query after query, or just once if it is the same for all.
    values: Buffer<u64>,
    len: usize,
    width: usize,
    /// How many lie under one of the nodes that are ranked next.
    run: usize,
    /// What stands in beyond the last row.
    padding: u64,
    /// For places: the rows that each value stands for, whose own places count up from it.
    grain: Option<usize>,
}

/// What each column holds of the k nearest rows, given their values and widths.
///
/// The distances come first, query after query. Any other column may stand just once, for all
/// queries. `places` have a value for every [`Index::GRAIN`]th row, and end the result.
pub(super) fn nearest(
    session: &mut Session,
    (search, kit): (&Search<impl Pick>, Kit),
    [rows, k]: [usize; 2],
    columns: Vec<(Buffer<u64>, usize)>,
    places: Option<(Buffer<u64>, usize)>,
) -> Result<Vec<Buffer<u64>>, Error> {
    let (tree, width) = (search.tree(rows, k), columns[0].1);
    let (queries, fan) = (columns[0].0.len() / tree.rows, tree.fan());
    // Padding is as far as can be and comes last, so it never wins.
    let padding = session.party.share_of(low_bits(width - 1));
    let column = |(values, width)| Column {
        values,
        len: rows,
        width,
        run: tree.run(0),
        padding,
        grain: None,
    };
    let (len, grain) = (rows / Index::GRAIN, Some(Index::GRAIN));
    let places = places.map(|places| Column { len, grain, ..column(places) });
    let mut columns: Vec<_> = columns.into_iter().map(column).chain(places).collect();
    // The levels above the rows go in front, the highest first.
    let (mut between, mut done) = (None, 0);
    for &halvings in &search.minima {
        let level = match (between.as_ref().unwrap_or(&columns[0]), halvings) {
            (below, 1) => pairwise(session, (search, kit), below)?,
            (below, _) => wide(session, (search, kit), below, 1 << halvings)?,
        };
        done += halvings;
        between = Some(level);
        if let Some(level) = between.take_if(|_| done % search.fan_bits == 0) {
            columns.insert(0, level);
        }
    }

    for (step, &method) in search.picks.iter().enumerate() {
        let is_last = step == tree.steps;
        let sizes = Sizes { cases: queries, groups: columns[0].len, picks: tree.k };
        let marks = rank::best(session, (search, kit), &columns[0].values, sizes, width, is_last)?;
        columns.drain(..usize::from(!is_last));
        columns.iter_mut().for_each(|column| column.refine(session.party, tree.run(step)));
        descend(session, method, sizes, &marks, &mut columns)?;
        columns.iter_mut().for_each(|column| column.run /= fan);
    }
    Ok(columns.into_iter().map(|column| column.values).collect())
}

/// The lesser of each pair of neighbours. An odd one out moves up as it is.
fn pairwise<M>(
    session: &mut Session,
    (search, kit): (&Search<M>, Kit),
    level: &Column,
) -> Result<Column, Error> {
    let (pairs, len) = (level.len / 2, level.len.div_ceil(2));
    let queries = level.values.len() / level.len;
    let mut values = Buffer::zeroed(queries * len);
    let mut gains = Buffer::zeroed(queries * pairs);
    for (query, nodes) in level.values.chunks(level.len).enumerate() {
        values[query * len..].iter_mut().zip(nodes.iter().step_by(2)).for_each(|(x, &y)| *x = y);
        for (gain, [left, right]) in gains[query * pairs..].iter_mut().zip(nodes.as_chunks().0) {
            *gain = right.wrapping_sub(*left);
        }
    }
    if pairs > 0 {
        let right_wins = is_negative(session, &gains, level.width, search.carry(kit, gains.len()))?;
        let right_wins = unpack_flags(&right_wins, gains.len());
        let gains = scale_numbers(session, &right_wins, &gains, level.width)?;
        for (values, gains) in values.chunks_mut(len).zip(gains.chunks(pairs)) {
            values
                .iter_mut()
                .zip(gains)
                .for_each(|(value, &gain)| *value = value.wrapping_add(gain));
        }
    }
    Ok(Column { values, len, run: level.run / 2, ..*level })
}

/// The least of each run of `size`. The last node fills up the last run.
fn wide<M>(
    session: &mut Session,
    (search, kit): (&Search<M>, Kit),
    level: &Column,
    size: usize,
) -> Result<Column, Error> {
    let (sizes, carry) = ([level.len, size, level.width], |pairs| search.carry(kit, pairs));
    let (values, _) = minima::of_runs(session, &level.values, sizes, carry)?;
    Ok(Column { values, len: level.len.div_ceil(size), run: level.run / size, ..*level })
}

impl Column {
    /// Gives places one number for each node of `rows` at least.
    fn refine(&mut self, party: Party, rows: usize) {
        let Some(grain) = self.grain else { return };
        let (parts, finer) = (grain.div_ceil(rows), grain.min(rows));
        self.values = Buffer::from_fn(self.values.len() * parts, |at| {
            self.values[at / parts].wrapping_add(party.share_of((at % parts * finer) as u64))
        });
        (self.len, self.run, self.grain) = (self.len * parts, rows / finer, Some(finer));
    }
}

/// Leaves in each column only what lies under the marked nodes.
fn descend(
    session: &mut Session,
    method: impl Pick,
    sizes: Sizes,
    marks: &[Buffer<u64>],
    columns: &mut [Column],
) -> Result<(), Error> {
    let runs: Vec<_> = columns.iter().map(|column| (column.run, column.width)).collect();
    let (fields, len) = (Fields::new(&runs), runs.iter().map(|run| run.0).sum());
    let mut groups = Buffer::zeroed(sizes.cases * sizes.groups * fields.words());
    let mut values = Buffer::zeroed(len);
    for (index, group) in groups.chunks_mut(fields.words()).enumerate() {
        let (query, node, mut rest) = (index / sizes.groups, index % sizes.groups, &mut values[..]);
        for column in &*columns {
            let all = &column.values[query * column.len % column.values.len()..][..column.len];
            let real = &all[node * column.run..column.len.min((node + 1) * column.run)];
            rest[..real.len()].copy_from_slice(real);
            rest[real.len()..column.run].fill(column.padding);
            rest = &mut rest[column.run..];
        }
        fields.fill(group, &values);
    }
    for column in &mut *columns {
        column.len = sizes.picks * column.run;
        column.values = Buffer::zeroed(sizes.cases * column.len);
    }
    let task = Task { party: session.party, sizes, marks, groups: &groups, fields: &fields };
    let picked = method.pick(session, &task)?;
    for (index, group) in picked.chunks(fields.words()).enumerate() {
        fields.read(group, &mut values);
        let mut rest = &values[..];
        for column in &mut *columns {
            column.values[index * column.run..][..column.run].copy_from_slice(&rest[..column.run]);
            rest = &rest[column.run..];
        }
    }
    Ok(())
}
