//! The distances to the rows of one cluster in each group of an index: that of the nearest centre.
//!
//! A group is sealed with a column for each cluster and feature, and one for each cluster's norms.
//! The scalars are the query times the one-hot of the nearest centre, so every ciphertext is read,
//! and no message or address depends on the choice.

mod choice;
mod matrices;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{Carry, scale, scale_cost, to_numbers, to_numbers_cost};
use ppknn_mpc::packing::{low_bits, pack_flags};
use ppknn_mpc::product::digits::FLAG_BIT;
use ppknn_mpc::product::fetch::{Entries, Runs};
use ppknn_mpc::product::sealed::{self, Params, Sealed};
use ppknn_mpc::{Cost, Fields, Session};

pub(super) use self::matrices::{Centres, Clusters};
use super::centred;
use super::point::Points;
use super::table::share_bits;
use crate::{Error, Index, Shape};

/// About so many scalars are in memory at once, and so many bytes each.
const MOST_SCALARS: usize = 1 << 19;
const BYTES_PER_SCALAR: usize = 64;
/// The vectors that share one reading of the masks.
const VECTORS_AT_ONCE: usize = 16;

/// The clusters that some queries chose.
pub(super) struct Choice<'a> {
    shape: &'a Shape,
    index: Index,
    groups: usize,
    /// A flag for each query, group and cluster.
    marks: Buffer<u8>,
}

impl<'a> Choice<'a> {
    /// From each query's distances to the centres of all `groups`.
    pub(super) fn new(
        session: &mut Session,
        (shape, index, groups): (&'a Shape, Index, usize),
        distances: Buffer<u64>,
        carry: impl Fn(usize) -> Carry,
    ) -> Result<Self, Error> {
        let marks = choice::least(session, distances, [index.clusters, share_bits(shape)], carry)?;
        Ok(Self { shape, index, groups, marks })
    }

    /// What [`new`](Self::new) and [`places`](Self::places) take.
    pub(super) fn cost(
        (shape, index, groups): (&Shape, Index, usize),
        queries: usize,
        carry: impl Fn(usize) -> Carry,
    ) -> Cost {
        choice::cost(queries * groups, [index.clusters, share_bits(shape)], carry)
            + to_numbers_cost(queries * groups * index.clusters, Shape::MAX_ROWS.ilog2() as usize)
    }

    /// By query, group and row of the chosen cluster.
    pub(super) fn distances(
        &self,
        session: &mut Session,
        groups: &[&Sealed],
        points: &Points,
    ) -> Result<Buffer<u64>, Error> {
        let (queries, room) = (points.norms.len(), self.index.room);
        // Group after group, so that a batch reads each once.
        let vectors: Vec<_> =
            (0..self.groups * queries).map(|at| (at % queries, at / queries)).collect();
        let mut distances = Buffer::zeroed(vectors.len() * room);
        for vectors in vectors.chunks(vectors_at_once(self.shape, self.index)) {
            let scalars = self.scalars(session, vectors, points)?;
            let matrices: Vec<_> =
                vectors.iter().map(|&(_, group)| &groups[group..=group]).collect();
            let products = sealed::multiply_each(session, &matrices, &scalars)?;
            for (&(query, group), products) in vectors.iter().zip(products.chunks(room)) {
                let own = &mut distances[(query * self.groups + group) * room..];
                for (distance, product) in own.iter_mut().zip(products) {
                    *distance = product.wrapping_add(points.norms[query]);
                }
            }
        }
        Ok(distances)
    }

    /// In the same order, the place among the groups' [`runs`] of every [`Index::GRAIN`]th row.
    pub(super) fn places(&self, session: &mut Session, all: Runs) -> Result<Buffer<u64>, Error> {
        let (Index { clusters, room, .. }, party) = (self.index, session.party);
        let stride = (all.count / self.groups) << all.bits;
        let marks = to_numbers(session, &pack_flags(&self.marks), all.place_width())?;
        let firsts = Buffer::from_fn(self.marks.len() / clusters, |at| {
            let start = party.share_of((at % self.groups * stride) as u64);
            let terms = marks[at * clusters..][..clusters].iter().zip((0..).step_by(room));
            terms.fold(start, |sum, (mark, first)| sum.wrapping_add(mark.wrapping_mul(first)))
        });
        let grains = room / Index::GRAIN;
        Ok(Buffer::from_fn(firsts.len() * grains, |at| {
            firsts[at / grains].wrapping_add(party.share_of((at % grains * Index::GRAIN) as u64))
        }))
    }

    /// For each cluster of each query and group: its mark times the centred point, and its mark.
    /// The marks scale narrow numbers, which are widened after, for less than wide ones would send.
    fn scalars(
        &self,
        session: &mut Session,
        vectors: &[(usize, usize)],
        points: &Points,
    ) -> Result<Buffer<u128>, Error> {
        let (bits, clusters) = (self.shape.feature_bits(), self.index.clusters);
        let (fields, mut values) = (fields(bits), Buffer::zeroed(bits.len()));
        let mut packed = Buffer::zeroed(vectors.len() * fields.words());
        for (packed, (query, _)) in packed.chunks_mut(fields.words()).zip(vectors) {
            let shares = points.features[query * bits.len()..].iter().zip(bits);
            values.iter_mut().zip(shares).for_each(|(x, (&share, &bits))| *x = added(share, bits));
            fields.fill(packed, &values);
        }
        let marks = Buffer::from_fn(vectors.len() * clusters, |at| {
            let (query, group) = vectors[at / clusters];
            self.marks[(query * self.groups + group) * clusters + at % clusters]
        });
        let widths = [bits, &[1]].concat();
        let mut narrow = Buffer::zeroed(marks.len() * widths.len());
        scale(
            session,
            &marks,
            &fields,
            |at| &packed[at / clusters * fields.words()..][..fields.words()],
            |at, product| {
                fields.read(product, &mut values);
                let shares = values.iter().copied().chain([marks[at].into()]).zip(&widths);
                let own = narrow[at * widths.len()..].iter_mut();
                own.zip(shares).for_each(|(x, (share, &bits))| *x = flagged(share, bits));
            },
        )?;
        let mut scalars = centred::scalars(session, params(self.shape), &narrow, &widths)?;
        for (mark, point) in scalars.chunks_mut(widths.len()).filter_map(<[_]>::split_last_mut) {
            centred::subtract_centre(self.shape, point, *mark);
        }
        Ok(scalars)
    }
}

/// How the rows of so many groups are cut for a fetch: by about the root of a shard's numbers.
pub(super) fn runs(index: Index, groups: usize, entries: Entries) -> Runs {
    let rows = index.clusters * index.room;
    let root = (index.stored_rows().min(1 << 22) * entries.len).ilog2() / 2;
    let bits = root.min(rows.min(Params::MAX_COLUMNS).ilog2()) as usize;
    Runs { bits, count: groups * Runs::of(bits, rows).count }
}

/// The norms make the product a whole distance, so it has the spare bit.
pub(super) fn params(shape: &Shape) -> Params {
    Params::for_vectors(share_bits(shape), centred::squares(shape) + 1)
}

pub(super) fn columns(shape: &Shape, index: Index) -> usize {
    index.clusters * (shape.features() + 1)
}

/// What both products take, with the centres and with the clusters, where a query ranks `rows`.
pub(super) fn product_cost(shape: &Shape, rows: usize, queries: usize) -> Cost {
    let Some(index) = shape.index() else { return Cost::default() };
    let (groups, columns, params) = (rows / index.room, columns(shape, index), params(shape));
    let point_bits = shape.feature_bits().iter().map(|&bits| added_width(bits)).sum();
    let of = |vectors: usize| {
        scale_cost(vectors * index.clusters, point_bits)
            + to_numbers_cost(vectors * columns, params.modulus_bits())
            + params.multiply_cost(index.room, columns, vectors)
    };
    let (vectors, at_once) = (queries * groups, vectors_at_once(shape, index));
    let rest = Some(vectors % at_once).filter(|&rest| rest > 0).map(of).unwrap_or_default();
    centred::cost(shape, groups * index.clusters, queries)
        + of(at_once) * (vectors / at_once)
        + rest
}

/// The bytes that the scalars take.
pub(super) fn scalars_memory(shape: &Shape, index: Index, vectors: usize) -> usize {
    BYTES_PER_SCALAR * vectors.min(vectors_at_once(shape, index)) * columns(shape, index)
}

fn vectors_at_once(shape: &Shape, index: Index) -> usize {
    (MOST_SCALARS / columns(shape, index) / VECTORS_AT_ONCE).clamp(1, 16) * VECTORS_AT_ONCE
}

fn fields(feature_bits: &[u8]) -> Fields {
    let runs = feature_bits.chunk_by(u8::eq).map(|run| (run.len(), added_width(run[0])));
    Fields::new(&runs.collect::<Vec<_>>())
}

/// With its flag on top, the share of a narrow number is an additive one of this width.
fn added_width(bits: u8) -> usize {
    if bits == 1 { 1 } else { usize::from(bits) + 1 }
}

fn added(share: u32, bits: u8) -> u64 {
    let top = added_width(bits) - 1;
    u64::from(share) & (low_bits(top + 1) >> 1) | u64::from(share >> FLAG_BIT) << top
}

/// Undoes [`added`]. The number's own top bit is 0, so the shares' top bits tell their carry.
fn flagged(share: u64, bits: u8) -> u32 {
    let top = added_width(bits) - 1;
    (share & (low_bits(top + 1) >> 1) | (share >> top & 1) << FLAG_BIT) as u32
}
