//! A matrix times vectors of narrow numbers, by oblivious transfer.
//!
//! A party's share of a number is cut into digits. For each, the peer grows a tree whose leaves
//! `x` seed vectors `G(x)`, and the digit `h` is the hole. Both add up `u = sum G(x)` and
//! `v = sum x G(x)`. The hole cancels in `h u - v`, so they agree on that, while `u` stays hidden.
//! One vector `t - u` then shares `h t`, for the peer's share `t` of a column.

use std::num::Wrapping;

use bytemuck::cast_slice;
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use super::forest::{Forest, Tree};
use super::matrix::Matrix;
use crate::lane::Lane;
use crate::ot::kernel::expand;
use crate::packing::{low_bits, pack, unpack};
use crate::vectorised::vectorised;
use crate::{Cost, Error, Purpose, Session};

/// The position of the flag in the share of a narrow number.
///
/// A number of one bit is the XOR of its two flags. One of `b` bits is the sum of the shares' low
/// `b` bits, less `2^b` if the XOR of the flags is 1.
pub const FLAG_BIT: usize = 31;

/// One more bit in a digit doubles its AES work, while one more digit adds a number to each row.
const MAX_DIGIT_BITS: usize = 5;
/// Blocks expanded at a time: eight leaves' output and both sums fit the L1 cache.
const TILE: usize = 128;

/// Each vector's product with the matrix, modulo `2^width`, padded to `padded_rows`, a multiple
/// of 64. `column_bits` are the widths of a vector's numbers.
pub fn multiply(
    session: &mut Session,
    (matrix, padded_rows): (&dyn Matrix, usize),
    (vectors, column_bits): (&[u32], &[u8]),
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let products = grow_trees(session, vectors, column_bits, width)?;
    let in_lanes = match width {
        ..16 => in_lanes::<Wrapping<u16>>,
        16..32 => in_lanes::<Wrapping<u32>>,
        _ => in_lanes::<Wrapping<u64>>,
    };
    in_lanes(session, matrix, padded_rows, vectors.len() / column_bits.len(), products)
}

/// The OTs in each direction for one vector.
pub fn ots(column_bits: &[u8], width: usize) -> usize {
    digits(column_bits, width).map(|digit| digit.bits).sum()
}

/// What [`multiply`] takes.
pub fn cost(rows: usize, vectors: usize, column_bits: &[u8], width: usize) -> Cost {
    let (mut tree_bits, mut row_bits, mut leaves) = (0, 0, 0);
    for digit in digits(column_bits, width) {
        tree_bits += Forest::bits(digit.bits);
        row_bits += digit.product_width;
        leaves += 4 + (1 << digit.bits);
    }
    let nanos = (vectors * leaves) as u64 * (100 + (rows * width.max(16) / 40) as u64);
    let trees = Cost::round(vectors, tree_bits, 2 * ots(column_bits, width));
    trees + Cost { nanos, ..Cost::round(vectors * rows, 2 * row_bits, 0) }
}

/// A run of bits in the shares of one number.
#[derive(Clone, Copy)]
struct Digit {
    column: usize,
    /// What the digit counts for: a signed power of two.
    factor: u64,
    /// The bits of the digit times its column that reach the result.
    product_width: usize,
    position: usize,
    bits: usize,
}

/// A digit of one vector, ready to multiply its column.
struct Product {
    digit: Digit,
    vector: usize,
    /// The digit's value in this party's share. Boxed, so that moves leave no copy.
    own: Buffer<u64>,
    /// Whole, and relabelled so that the peer's hole is the peer's digit.
    own_tree: Tree,
    /// Relabelled so that the hole is `own`.
    peer_tree: Tree,
}

fn digits(column_bits: &[u8], width: usize) -> impl Iterator<Item = Digit> {
    column_bits.iter().enumerate().flat_map(move |(column, &bits)| {
        let digit = move |position, bits, shift: usize, sign: i64| {
            let (factor, product_width) = ((sign << shift) as u64, width.saturating_sub(shift));
            Digit { column, factor, product_width, position, bits }
        };
        let (bits, mut position) = (if bits == 1 { 0 } else { usize::from(bits) }, 0);
        let low = (1..=bits.div_ceil(MAX_DIGIT_BITS)).rev().map(move |digits_left| {
            let digit_bits = (bits - position).div_ceil(digits_left);
            position += digit_bits;
            digit(position - digit_bits, digit_bits, position - digit_bits, 1)
        });
        let flag = digit(FLAG_BIT, 1, bits, if bits == 0 { 1 } else { -1 });
        low.chain([flag]).filter(|digit| digit.product_width > 0)
    })
}

/// One round grows a tree both ways for every digit of every vector, in the order of the columns.
fn grow_trees(
    session: &mut Session,
    vectors: &[u32],
    column_bits: &[u8],
    width: usize,
) -> Result<Vec<Product>, Error> {
    let (columns, count) = (column_bits.len(), vectors.len() / column_bits.len());
    let wanted = digits(column_bits, width).flat_map(|digit| (0..count).map(move |at| (digit, at)));
    let wanted: Vec<(Digit, usize)> = wanted.collect();
    let wishes = Buffer::from_fn(wanted.len(), |index| {
        let (digit, vector) = wanted[index];
        u64::from(vectors[vector * columns + digit.column]) >> digit.position & low_bits(digit.bits)
    });
    let depths = wanted.iter().map(|(digit, _)| digit.bits).collect();
    let forest = Forest::plant(session, Purpose::Digits, depths, &wishes)?;
    let products = wanted.into_iter().enumerate().map(|(index, (digit, vector))| Product {
        digit,
        vector,
        own: wishes[index..=index].into(),
        own_tree: forest.own(index),
        peer_tree: forest.peers(index),
    });
    Ok(products.collect())
}

fn in_lanes<T: Lane>(
    session: &mut Session,
    matrix: &dyn Matrix,
    padded_rows: usize,
    vectors: usize,
    products: Vec<Product>,
) -> Result<Buffer<u64>, Error> {
    let [mut sending, mut receiving] = [(); 2].map(|_| Side::<T>::new(padded_rows, vectors));
    let (mut column, mut column_index) = (Buffer::zeroed(matrix.rows()), usize::MAX);
    session.stream(
        0,
        products,
        |_, product| {
            if column_index != product.digit.column {
                column_index = product.digit.column;
                matrix.read(0..column.len(), column_index..column_index + 1, &mut column);
                sending.column.iter_mut().zip(&*column).for_each(|(x, &y)| *x = T::truncate(y));
            }
            (sending.send(&product), product)
        },
        |product, theirs| receiving.receive(&product, theirs),
    )?;
    Ok(Buffer::from_fn(sending.sums.len(), |at| (sending.sums[at] + receiving.sums[at]).widen()))
}

/// A party's work in one direction, and what that adds to the result.
struct Side<T: Lane> {
    sums: Buffer<T>,
    /// This party's share of a column when sending; the peer's, masked, when receiving.
    column: Buffer<T>,
    u: Buffer<T>,
    v: Buffer<T>,
    streams: Buffer<Block>,
}

impl<T: Lane> Side<T> {
    fn new(rows: usize, vectors: usize) -> Self {
        let [column, u, v] = [(); 3].map(|_| Buffer::zeroed(rows));
        Self {
            sums: Buffer::zeroed(rows * vectors),
            column,
            u,
            v,
            streams: Buffer::zeroed(8 * TILE),
        }
    }

    fn send(&mut self, product: &Product) -> Buffer<u64> {
        self.add_up(&product.own_tree);
        // What the peer's digit counts for. Digits add, but flags XOR: `a ^ b = a + (1 - 2a) b`.
        let is_flag = product.digit.position == FLAG_BIT;
        let sign = if is_flag { 1u64.wrapping_sub(2 * product.own[0]) } else { 1 };
        let [own, sign, factor] = [product.own[0], sign, product.digit.factor].map(T::truncate);
        let sums = &mut self.sums[product.vector * self.u.len()..];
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
        self.add_up(&product.peer_tree);
        unpack(theirs, product.digit.product_width, &mut self.column);
        let [own, factor] = [product.own[0], product.digit.factor].map(T::truncate);
        let sums = &mut self.sums[product.vector * self.u.len()..];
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

    /// Writes `u` and `v`.
    fn add_up(&mut self, tree: &Tree) {
        let lanes = TILE * 128 / T::BITS;
        for (tile, (u, v)) in self.u.chunks_mut(lanes).zip(self.v.chunks_mut(lanes)).enumerate() {
            bytemuck::fill_zeroes(u);
            bytemuck::fill_zeroes(v);
            // From the last leaf down, leaf `x` is in `u` for `x` of the additions to `v`.
            for leaves in tree.leaves.chunks(8).rev() {
                let streams = &mut self.streams[..leaves.len() * u.len() * T::BITS / 128];
                expand(leaves, tree.salt.for_leaves((tile * TILE) as u64), streams);
                vectorised(
                    #[inline(always)]
                    || {
                        for stream in cast_slice::<_, T>(streams).chunks(u.len()).rev() {
                            for ((u, v), &random) in u.iter_mut().zip(&mut *v).zip(stream) {
                                *v = *v + *u;
                                *u = *u + random;
                            }
                        }
                    },
                );
            }
        }
    }
}
