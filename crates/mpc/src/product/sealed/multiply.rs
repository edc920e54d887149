//! Sealed matrices times shared vectors.

use std::ops::Range;

use ppknn_crypto::Buffer;

use super::ciphertexts::Sealed;
use super::kernel::{Scalars, accumulate};
use super::limbs::Limbs;
use super::masks::Masks;
use super::params::{Params, padded};
use super::ring::{Transformed, add_products};
use crate::gates::to_numbers;
use crate::packing::{low_bits, planes};
use crate::product::small;
use crate::{Error, Party, Purpose, Session, Supply};

/// The vectors that share one reading of the matrix.
const VECTORS_AT_ONCE: usize = 16;

/// Twice each vector's product with the matrix, modulo `2^(width + 1)`, in two rounds.
///
/// The matrix is the rows of all `parts`, which have the same masks. The vectors are shared modulo
/// the ring's modulus.
pub fn multiply_doubled(
    session: &mut Session,
    parts: &[&Sealed],
    vectors: &[u128],
) -> Result<Buffer<u64>, Error> {
    doubled(session, &vec![parts; vectors.len() / parts[0].masks.columns], vectors)
}

/// Each vector's product with a matrix of its own, modulo `2^width`. All have the same masks and
/// as many rows. Neighbouring vectors with the same matrix share one reading of it.
pub fn multiply_each(
    session: &mut Session,
    matrices: &[&[&Sealed]],
    vectors: &[u128],
) -> Result<Buffer<u64>, Error> {
    let mut products = doubled(session, matrices, vectors)?;
    // Two shares of an even number are both odd or both even.
    let rounds_up = u64::from(session.party == Party::C1);
    products.iter_mut().for_each(|share| *share = (*share >> 1) + (*share & rounds_up));
    Ok(products)
}

fn doubled(
    session: &mut Session,
    matrices: &[&[&Sealed]],
    vectors: &[u128],
) -> Result<Buffer<u64>, Error> {
    let params = matrices[0][0].masks.params;
    let mut products = noisy(session, matrices, vectors, params.noise_bits - 1)?;
    // The noise lies in the lower half of its bits, so the carry out of them is the OR of both
    // parties' top bits there. Twice that is their sum plus their XOR.
    let tops = Buffer::from_fn(products.len().div_ceil(64), |word| {
        let shares = products[64 * word..].iter().take(64).enumerate();
        shares.fold(0, |tops, (bit, share)| tops | (share & 1) << bit)
    });
    let differ = to_numbers(session, &tops, params.width + 1)?;
    products.iter_mut().zip(&*differ).for_each(|(sum, &xor)| *sum = sum.wrapping_add(xor));
    Ok(products)
}

/// The first `count` shared bits as shares modulo the ring's modulus, which may take two words.
pub fn scalars_of_bits(
    session: &mut Session,
    params: Params,
    bits: &[u64],
    count: usize,
) -> Result<Buffer<u128>, Error> {
    let numbers = to_numbers(session, bits, params.modulus_bits().min(64))?;
    if params.modulus_bits() <= 64 {
        return Ok(Buffer::from_fn(count, |at| numbers[at].into()));
    }
    // Below the top bit the shares carry just where their top bits differ.
    let carries = to_numbers(session, &planes(&numbers, 64)[63], params.modulus_bits() - 63)?;
    Ok(Buffer::from_fn(count, |at| {
        u128::from(numbers[at] & low_bits(63)).wrapping_sub(u128::from(carries[at]) << 63)
    }))
}

/// This party's shares of `Δ` times the products, plus noise and `Δ / 4`, from bit `shift` on.
/// They must never be opened.
pub fn noisy_products(
    session: &mut Session,
    parts: &[&Sealed],
    vectors: &[u128],
    shift: usize,
) -> Result<Buffer<u64>, Error> {
    noisy(session, &vec![parts; vectors.len() / parts[0].masks.columns], vectors, shift)
}

fn noisy(
    session: &mut Session,
    matrices: &[&[&Sealed]],
    vectors: &[u128],
    shift: usize,
) -> Result<Buffer<u64>, Error> {
    let (masks, party) = (matrices[0][0].masks, session.party);
    let rows_of = |parts: &[&Sealed]| parts.iter().map(|part| part.rows).sum::<usize>();
    let rows = rows_of(matrices[0]);
    assert_eq!(vectors.len(), matrices.len() * masks.columns);
    for parts in matrices.chunk_by(is_same).map(|run| run[0]) {
        assert!(rows_of(parts) == rows && parts.iter().all(|part| part.masks == masks));
    }
    let mut products = Buffer::zeroed(matrices.len() * rows);
    let groups = vectors.chunks(VECTORS_AT_ONCE * masks.columns);
    let public_mask = masks.of_public_key();
    session.stream(
        0,
        groups
            .zip(matrices.chunks(VECTORS_AT_ONCE).zip(products.chunks_mut(VECTORS_AT_ONCE * rows))),
        |source, (vectors, rest)| {
            let group = Group::new(source.supply(), masks, &public_mask, vectors);
            (group.mask_parts.clone(), (group, rest))
        },
        |(group, (matrices, products)), theirs| {
            let mut first = 0;
            for run in matrices.chunk_by(is_same) {
                let products = &mut products[first * rows..][..run.len() * rows];
                group.finish(party, (run[0], first..first + run.len()), theirs, (products, shift));
                first += run.len();
            }
        },
    )?;
    Ok(products)
}

fn is_same(a: &&[&Sealed], b: &&[&Sealed]) -> bool {
    std::ptr::eq(*a, *b)
}

/// Some vectors, between the sending of their mask parts and the arrival of the peer's.
struct Group {
    params: Params,
    scalars: Scalars,
    /// The `u` of each vector's encryption of zero.
    blinds: Vec<Transformed>,
    mask_parts: Buffer<u64>,
}

impl Group {
    /// A mask part is `Σ x_j a_j + u a_0 + e`. Its `u` and `e` are its own, and alone hide the `x`.
    fn new(supply: &dyn Supply, masks: Masks, public_mask: &Transformed, vectors: &[u128]) -> Self {
        let (params, degree) = (masks.params, masks.params.degree);
        let scalars = Scalars::new(vectors, masks.columns, params.limbs());
        let mut sums: Vec<_> =
            (0..scalars.count()).map(|_| Limbs::zeroed(params, degree)).collect();
        masks.for_each_run(|first_row, tiles| accumulate(tiles, &scalars, first_row, &mut sums));

        let (words, mut blinds) = (sums[0].words(0), Vec::new());
        let mut mask_parts = Buffer::zeroed(sums.len() * words);
        for (mut sum, message) in sums.into_iter().zip(mask_parts.chunks_mut(words)) {
            let blind =
                Transformed::new(degree, &small::ternary(supply, Purpose::Blinding, degree));
            add_products(&mut sum, &[(public_mask, &blind)]);
            sum.add_small(&small::errors(supply, Purpose::BlindingError, degree));
            sum.write(0, message);
            blinds.push(blind);
        }
        Self { params, scalars, blinds, mask_parts }
    }

    /// A block's share is `Σ x_j b_j + u b_0`, less the opened mask part times the party's key.
    fn finish(
        &self,
        party: Party,
        (parts, vectors): (&[&Sealed], Range<usize>),
        theirs: &[u64],
        (products, shift): (&mut [u64], usize),
    ) {
        let (params, degree, count) = (self.params, self.params.degree, vectors.len());
        let (words, scalars) = (theirs.len() / self.blinds.len(), self.scalars.of(vectors.clone()));
        let halves = self.mask_parts.chunks(words).zip(theirs.chunks(words));
        let opened = halves.skip(vectors.start).take(count).map(|halves| {
            let mut sum = Limbs::zeroed(params, degree);
            [halves.0, halves.1].into_iter().for_each(|half| sum.add_written(0, half));
            sum.balance();
            Transformed::new(degree, &sum.all)
        });
        let (opened, rows, mut first_row) = (opened.collect::<Vec<_>>(), products.len() / count, 0);

        for block in parts.iter().flat_map(|part| part.blocks()) {
            let public_key = Transformed::new(degree, block.public_key);
            let negated = Transformed::new(degree, &Buffer::from_fn(degree, |at| -block.key[at]));
            let mut sums: Vec<_> =
                (0..count).map(|_| Limbs::zeroed(params, padded(block.rows))).collect();
            accumulate(block.values, &scalars, 0, &mut sums);
            for (index, sum) in sums.iter_mut().enumerate() {
                add_products(
                    sum,
                    &[
                        (&public_key, &self.blinds[vectors.start + index]),
                        (&opened[index], &negated),
                    ],
                );
                if party == Party::C1 {
                    sum.add_power(params.noise_bits - 2);
                }
                sum.read_from(shift, &mut products[index * rows + first_row..][..block.rows]);
            }
            first_row += block.rows;
        }
    }
}
