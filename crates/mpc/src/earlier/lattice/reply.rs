//! The peer's ciphertexts times this party's share of the matrix.

use std::ops::Range;

use ppknn_crypto::Buffer;

use super::kernel::{self, MAX_TERMS, PADDING, Slots};
use super::key::read_ciphertext;
use super::ring::Ring;
use crate::Purpose;
use crate::product::Matrix;
use crate::session::Source;

/// The most coefficients of the matrix in one term of a tile, so that a tile fits the L2 cache.
const TILE_COEFFICIENTS: usize = 1 << 13;
/// The most replies that are summed at once.
const TILE_REPLIES: usize = 16;
/// The numbers of the matrix that are fetched at a time.
const FETCHED: usize = 1 << 11;

pub(super) struct Replier<'a> {
    ring: &'a Ring,
    matrix: &'a dyn Matrix,
    groups: usize,
    /// The runs of columns. Each adds one term to a reply.
    runs: usize,
    /// The blocks of rows in a tile.
    blocks: usize,
    /// The peer's encryption of zero, by prime and slot.
    public_key: Buffer<Slots>,
    /// Its other ciphertexts, by prime, group, sixteen terms, slot and term.
    asked: Buffer<Slots>,
    /// A tile's polynomials by block and term, as they are stored and then modulo one prime.
    numbers: Buffer<u64>,
    residues: Buffer<u32>,
    /// A tile's replies, by prime, group, block and part.
    sums: Buffer<u32>,
}

/// For each part, the residues of all primes.
pub(super) type Ciphertext<'a> = [Vec<&'a [u32]>; 2];

impl<'a> Replier<'a> {
    pub(super) fn new(ring: &'a Ring, matrix: &'a dyn Matrix, groups: usize) -> Self {
        let (packing, primes) = (ring.packing, ring.primes.len());
        let (runs, short) =
            (matrix.columns().div_ceil(packing.columns), packing.degree / packing.vectors);
        let most_blocks = matrix.rows().div_ceil(packing.rows);
        let blocks = (TILE_COEFFICIENTS / short).min(TILE_REPLIES / groups).clamp(1, most_blocks);
        let tile = blocks * runs.min(MAX_TERMS) * (short + PADDING);
        Self {
            ring,
            matrix,
            groups,
            runs,
            blocks,
            public_key: Buffer::zeroed(primes * packing.degree / 8),
            asked: Buffer::zeroed(primes * groups * runs * packing.degree / 8),
            numbers: Buffer::zeroed(tile),
            residues: Buffer::zeroed(tile),
            sums: Buffer::zeroed(primes * groups * blocks * 2 * (packing.degree + PADDING)),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.matrix.rows()
    }

    /// The blocks of rows that go through [`multiply`](Self::multiply) together.
    pub(super) fn tiles(&self) -> Vec<Range<usize>> {
        let all = self.rows().div_ceil(self.ring.packing.rows);
        (0..all).step_by(self.blocks).map(|first| first..all.min(first + self.blocks)).collect()
    }

    /// Takes the peer's ciphertext for a group and run, or else its public key, and adds this
    /// party's plaintext. Returns whether it was well formed.
    pub(super) fn take(
        &mut self,
        place: Option<(usize, usize)>,
        message: &[u64],
        mut plain: Buffer<u32>,
    ) -> bool {
        let Some([mut value, mask]) = read_ciphertext(self.ring, message) else { return false };
        let degree = self.ring.packing.degree;
        self.ring.transform(&mut plain);
        let limbs = self.ring.limbs(&mut value).zip(mask.chunks(degree).zip(plain.chunks(degree)));
        for (limb, ((prime, value), (mask, plain))) in limbs.enumerate() {
            kernel::add(prime, value, plain);
            let (slots, step) = match place {
                None => (&mut self.public_key[limb * degree / 8..], 1),
                Some((group, run)) => {
                    let terms = self.terms(run / MAX_TERMS * MAX_TERMS);
                    let start = self.asked_at(limb, group, terms.start) + run - terms.start;
                    (&mut self.asked[start..], terms.len())
                }
            };
            let parts = value.as_chunks().0.iter().zip(mask.as_chunks().0);
            slots.iter_mut().step_by(step).zip(parts).for_each(|(slots, (&b, &a))| *slots = [b, a]);
        }
        true
    }

    /// Passes `sink` the reply for each group and block, as coefficients.
    pub(super) fn multiply(
        &mut self,
        blocks: Range<usize>,
        source: &Source,
        mut sink: impl FnMut((usize, usize), &Ciphertext),
    ) {
        self.sums.fill(0);
        for first in (0..self.runs).step_by(MAX_TERMS) {
            self.add_terms(blocks.clone(), self.terms(first));
        }
        let (ring, degree) = (self.ring, self.ring.packing.degree);
        for (group, block) in (0..self.groups).flat_map(|g| blocks.clone().map(move |b| (g, b))) {
            // A fresh encryption of zero keeps the mask part from showing the matrix.
            let blind = ring.transformed(&ring.ternary(source, Purpose::Blinding));
            let blind = Buffer::concat(&[&blind, &[0; PADDING]]);
            let errors = ring.errors(source, Purpose::Blinding);
            let starts: Vec<_> = (0..ring.primes.len())
                .map(|limb| self.sums_at(limb, group, block - blocks.start))
                .collect();
            for (limb, (prime, &start)) in ring.primes.iter().zip(&starts).enumerate() {
                let sums = &mut self.sums[start..][..2 * (degree + PADDING)];
                let key = &self.public_key[limb * degree / 8..][..degree / 8];
                kernel::accumulate(prime, key, degree, (&blind[limb * degree..], 0), sums);
                for part in sums.chunks_mut(degree + PADDING) {
                    kernel::backward(prime, &mut part[..degree], prime.power(2, 32));
                }
                super::ring::add_small(prime, &mut sums[degree + PADDING..], &errors);
            }
            let part = |offset: usize| {
                starts.iter().map(|at| &self.sums[at + offset..][..degree]).collect()
            };
            sink((group, block), &[part(0), part(degree + PADDING)]);
        }
    }

    fn add_terms(&mut self, blocks: Range<usize>, terms: Range<usize>) {
        let packing = self.ring.packing;
        let (degree, short) = (packing.degree, packing.degree / packing.vectors);
        let used = blocks.len() * terms.len() * (short + PADDING);
        self.fetch(blocks.clone(), terms.clone());
        for (limb, prime) in self.ring.primes.iter().enumerate() {
            let polynomials = self.residues[..used].chunks_mut(short + PADDING);
            for (residues, numbers) in polynomials.zip(self.numbers.chunks(short + PADDING)) {
                kernel::reduce_centred(prime, &numbers[..short], packing.width, 1, residues);
                kernel::forward(prime, &mut residues[..short]);
            }
            for group in 0..self.groups {
                let (asked, sums) =
                    (self.asked_at(limb, group, terms.start), self.sums_at(limb, group, 0));
                kernel::accumulate(
                    prime,
                    &self.asked[asked..][..terms.len() * degree / 8],
                    degree,
                    (&self.residues[..used], packing.vectors.ilog2()),
                    &mut self.sums[sums..][..blocks.len() * 2 * (degree + PADDING)],
                );
            }
        }
    }

    /// Lays a rectangle of the matrix out as polynomials, with zeros beyond its edges.
    fn fetch(&mut self, blocks: Range<usize>, terms: Range<usize>) {
        let (packing, matrix) = (self.ring.packing, self.matrix);
        let stride = packing.degree / packing.vectors + PADDING;
        let columns =
            terms.start * packing.columns..matrix.columns().min(terms.end * packing.columns);
        let at_once = FETCHED.div_ceil(columns.len());
        let mut fetched = Buffer::zeroed(at_once * columns.len());
        for (block, numbers) in blocks.zip(self.numbers.chunks_mut(terms.len() * stride)) {
            let rows = block * packing.rows..matrix.rows().min((block + 1) * packing.rows);
            if rows.len() < packing.rows || columns.len() < terms.len() * packing.columns {
                numbers.fill(0);
            }
            for first in rows.clone().step_by(at_once) {
                let count = at_once.min(rows.end - first);
                matrix.read(first..first + count, columns.clone(), &mut fetched);
                for column in 0..columns.len() {
                    let (term, offset) = (column / packing.columns, column % packing.columns);
                    let start = term * stride + (first - rows.start) * packing.columns + offset;
                    for row in 0..count {
                        numbers[start + row * packing.columns] =
                            fetched[row * columns.len() + column];
                    }
                }
            }
        }
    }

    fn terms(&self, first: usize) -> Range<usize> {
        first..self.runs.min(first + MAX_TERMS)
    }

    fn asked_at(&self, limb: usize, group: usize, first_term: usize) -> usize {
        ((limb * self.groups + group) * self.runs + first_term) * self.ring.packing.degree / 8
    }

    fn sums_at(&self, limb: usize, group: usize, block: usize) -> usize {
        ((limb * self.groups + group) * self.blocks + block)
            * 2
            * (self.ring.packing.degree + PADDING)
    }
}
