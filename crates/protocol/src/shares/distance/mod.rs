//! The bits of every squared distance, `|t|^2 - 2 t.q + |q|^2`.
//!
//! A party's share of a query feature is cut into digits. Each digit times the peer's share of the
//! column costs one number a row, by [`vole`].

mod digits;

use std::num::Wrapping;

use ppknn_crypto::Buffer;
use ppknn_crypto::ot::vole::{self, Lane};
use ppknn_crypto::ot::{transpose_words, vectorised};

pub(super) use self::digits::ots_per_query;
use self::digits::{Product, products};
use super::gates::{and, xor};
use super::layout::Layout;
use super::packing::{pack, unpack};
use super::session::Session;
use super::{Party, Queries, Table};
use crate::Error;

/// One bit vector over all cells for each bit of the distances, the lowest first.
pub(super) fn bit_planes(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    queries: &Queries,
) -> Result<Vec<Buffer<u64>>, Error> {
    let planes_of_share = match table.shape().distance_bits() {
        ..=16 => planes_of_share::<Wrapping<u16>>,
        17..=32 => planes_of_share::<Wrapping<u32>>,
        _ => planes_of_share::<Wrapping<u64>>,
    };
    let mut planes = planes_of_share(session, layout, table, queries)?;
    add_shares(session, &mut planes)?;
    Ok(planes)
}

/// The bits of this party's additive share of each distance.
fn planes_of_share<T: Lane>(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    queries: &Queries,
) -> Result<Vec<Buffer<u64>>, Error> {
    let rows = layout.padded_rows();
    let mut sending = Side::<T>::new(layout);
    let mut receiving = Side::<T>::new(layout);
    let mut column_index = table.shape().features();
    table.read_column(column_index, &mut sending.column);
    for (query, sums) in sending.sums.chunks_mut(rows).enumerate() {
        let query_norm = T::truncate(queries.norm(query));
        sums.iter_mut().zip(&*sending.column).for_each(|(sum, &norm)| *sum = norm + query_norm);
    }
    let products = products(session, queries)?;
    session.stream(
        products,
        |_, product| {
            if column_index != product.digit.feature {
                column_index = product.digit.feature;
                table.read_column(column_index, &mut sending.column);
            }
            (sending.send(&product), product)
        },
        |product, theirs| receiving.receive(&product, theirs),
    )?;
    sending.sums.iter_mut().zip(&*receiving.sums).for_each(|(sum, &other)| *sum = *sum + other);
    Ok(slice_bits(&sending.sums, table.shape().distance_bits() as usize))
}

/// A party's work in one direction, and what that adds to each cell's distance.
struct Side<T: Lane> {
    sums: Buffer<T>,
    /// This party's share of a column when sending; the peer's, masked, when receiving.
    column: Buffer<T>,
    u: Buffer<T>,
    v: Buffer<T>,
}

impl<T: Lane> Side<T> {
    fn new(layout: &Layout) -> Self {
        let [column, u, v] = [(); 3].map(|_| Buffer::zeroed(layout.padded_rows()));
        Self { sums: Buffer::zeroed(layout.cells()), column, u, v }
    }

    fn send(&mut self, product: &Product) -> Buffer<u64> {
        vole::sums(&product.own_tree.leaves, product.own_tree.relabel, &mut self.u, &mut self.v);
        #[cfg(test)]
        super::tests::Mask::Column.apply_to_numbers(&mut self.u);
        let [own, sign, factor] =
            [product.own[0], product.sign(), product.digit.factor].map(T::truncate);
        let sums = &mut self.sums[product.query * self.u.len()..];
        let rows = sums.iter_mut().zip(&*self.column).zip(self.u.iter_mut().zip(&*self.v));
        vectorised(
            #[inline(always)]
            || {
                for ((sum, &value), (u, &v)) in rows {
                    *sum = *sum + factor * (own * value + v);
                    *u = sign * value - *u;
                }
            },
        );
        let mut message = Buffer::zeroed(self.u.len() / 64 * product.digit.product_width);
        pack(&self.u, product.digit.product_width, &mut message);
        message
    }

    fn receive(&mut self, product: &Product, theirs: &[u64]) {
        vole::sums(&product.peer_tree.leaves, product.peer_tree.relabel, &mut self.u, &mut self.v);
        unpack(theirs, product.digit.product_width, &mut self.column);
        let [own, factor] = [product.own[0], product.digit.factor].map(T::truncate);
        let sums = &mut self.sums[product.query * self.u.len()..];
        let rows = sums.iter_mut().zip(&*self.column).zip(self.u.iter().zip(&*self.v));
        vectorised(
            #[inline(always)]
            || {
                for ((sum, &masked), (&u, &v)) in rows {
                    *sum = *sum + factor * (own * (masked + u) - v);
                }
            },
        );
    }
}

fn slice_bits<T: Lane>(numbers: &[T], width: usize) -> Vec<Buffer<u64>> {
    let mut planes = vec![Buffer::zeroed(numbers.len() / 64); width];
    let mut square = Buffer::<[[u64; 1]; 64]>::zeroed(1);
    for (word, numbers) in numbers.chunks(64).enumerate() {
        square[0].iter_mut().zip(numbers).for_each(|(row, number)| *row = [number.widen()]);
        vectorised(
            #[inline(always)]
            || transpose_words(&mut square[0]),
        );
        planes.iter_mut().zip(&square[0]).for_each(|(plane, row)| plane[word] = row[0]);
    }
    planes
}

/// A ripple adder: turns the bits of additive shares into XOR shares of the sum's bits.
fn add_shares(session: &mut Session, planes: &mut [Buffer<u64>]) -> Result<(), Error> {
    let mut carry = Buffer::zeroed(planes[0].len());
    let last = planes.len() - 1;
    for (position, plane) in planes.iter_mut().enumerate() {
        *plane = xor(plane, &carry);
        if position < last {
            // The carry changes where it differs from both C1's bit and C2's.
            let changes = match session.party {
                Party::C1 => and(session, plane, &carry),
                Party::C2 => and(session, &carry, plane),
            }?;
            carry = xor(&carry, &changes);
        }
    }
    Ok(())
}
