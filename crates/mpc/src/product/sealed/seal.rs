//! Sealing: for each column `j` of each block, a party sends `a_j s + e + Δ t_j`, where `t_j` is its
//! share. Every call draws new keys `s` and errors `e`.

use std::ops::Range;
use std::rc::Rc;

use ppknn_crypto::Buffer;

use super::ciphertexts::Sealed;
use super::kernel::TILE_ROWS;
use super::limbs::{Limbs, update};
use super::masks::Masks;
use super::params::padded;
use super::ring::{Transformed, add_products};
use crate::duplex::Duplex;
use crate::product::matrix::Matrix;
use crate::product::small;
use crate::{Channel, Error, Purpose, Supply};

/// The columns that are read together, which fill a cache line of each row.
const COLUMNS_AT_ONCE: usize = 8;

/// What one piece of the message holds of a block.
enum Piece {
    PublicKey,
    Columns(Range<usize>, Rc<[Transformed]>),
}

/// Seals a shared matrix, in one round and with no OT.
pub fn seal(
    channel: &mut dyn Channel,
    supply: &dyn Supply,
    masks: Masks,
    matrix: &dyn Matrix,
) -> Result<Sealed, Error> {
    seal_on(&mut Duplex::new(channel), supply, masks, matrix)
}

pub(super) fn seal_on(
    duplex: &mut Duplex,
    supply: &dyn Supply,
    masks: Masks,
    matrix: &dyn Matrix,
) -> Result<Sealed, Error> {
    let (degree, mut sealed) = (masks.params.degree, Sealed::zeroed(masks, matrix.rows()));
    sealed.keys = small::ternary(supply, Purpose::Encryption, sealed.keys.len());
    let keys: Vec<_> =
        sealed.keys.chunks(degree).map(|key| Transformed::new(degree, key)).collect();
    let sealer = Sealer { supply, masks, matrix, keys, public_mask: masks.of_public_key() };

    let blocks = 0..sealer.keys.len();
    let columns = (0..masks.columns).step_by(COLUMNS_AT_ONCE).flat_map(|first| {
        let columns = first..masks.columns.min(first + COLUMNS_AT_ONCE);
        let pairs = first / 2..columns.end.div_ceil(2);
        let masks: Rc<[_]> = pairs.flat_map(|pair| masks.of_pair(pair)).collect();
        blocks.clone().map(move |block| (block, Piece::Columns(columns.clone(), masks.clone())))
    });
    let pieces = blocks.clone().map(|block| (block, Piece::PublicKey)).chain(columns);
    let send = |(block, piece)| {
        let (mine, columns) = match piece {
            Piece::PublicKey => (sealer.public_key(block), None),
            Piece::Columns(columns, masks) => {
                (sealer.columns(block, columns.clone(), &masks), Some(columns))
            }
        };
        (mine.clone(), (block, columns, mine))
    };
    let receive = &mut |(block, columns, mine): (_, _, Buffer<u64>), theirs: &[u64]| match columns {
        None => sealed.add_up_public_key(block, [&mine, theirs]),
        Some(columns) => sealed.add_up_columns(block, columns, [&mine, theirs]),
    };
    let waiting = duplex.write_pieces(pieces, send, receive)?;
    duplex.read_pieces(waiting, receive)?;
    Ok(sealed)
}

struct Sealer<'a> {
    supply: &'a dyn Supply,
    masks: Masks,
    matrix: &'a dyn Matrix,
    keys: Vec<Transformed>,
    public_mask: Transformed,
}

impl Sealer<'_> {
    fn public_key(&self, block: usize) -> Buffer<u64> {
        let zero = self.zero(&self.public_mask, block, self.masks.params.degree);
        let mut message = Buffer::zeroed(zero.words(0));
        zero.write(0, &mut message);
        message
    }

    fn columns(&self, block: usize, columns: Range<usize>, masks: &[Transformed]) -> Buffer<u64> {
        let (params, count) = (self.masks.params, columns.len());
        let rows = block * params.degree..self.matrix.rows().min((block + 1) * params.degree);
        let (len, mut numbers) = (padded(rows.len()), Buffer::zeroed(rows.len() * count));
        let mut column = Buffer::zeroed(rows.len());
        self.matrix.read(rows, columns, &mut numbers);
        let words = len / 64 * (params.modulus_bits() - params.dropped_bits);
        let mut message = Buffer::zeroed(count * words);
        for (index, (message, mask)) in message.chunks_mut(words).zip(masks).enumerate() {
            column.iter_mut().zip(numbers.chunks_exact(count)).for_each(|(x, row)| *x = row[index]);
            let mut values = self.zero(mask, block, len);
            values.add_shifted(&column, params.noise_bits);
            values.write(params.dropped_bits, message);
        }
        message
    }

    /// The first `len` coefficients of `a s + e`.
    fn zero(&self, mask: &Transformed, block: usize, len: usize) -> Limbs {
        let mut values = Limbs::zeroed(self.masks.params, len);
        add_products(&mut values, &[(mask, &self.keys[block])]);
        values.add_small(&small::errors(self.supply, Purpose::Encryption, len));
        values
    }
}

impl Sealed {
    fn add_up_public_key(&mut self, block: usize, halves: [&[u64]; 2]) {
        let sum = self.add_up(self.masks.params.degree, 0, halves);
        update(&mut self.public_keys[block * sum.all.len()..], &sum.all, |_, limb| limb as i16);
    }

    fn add_up_columns(&mut self, block: usize, columns: Range<usize>, halves: [&[u64]; 2]) {
        let (params, tile_len) = (self.masks.params, self.masks.tile_len());
        let len = padded(params.degree.min(self.rows - block * params.degree));
        let [mine, theirs] = halves.map(|half| half.chunks(half.len() / columns.len()));
        for (column, halves) in columns.zip(mine.zip(theirs)) {
            let mut sum = self.add_up(len, params.dropped_bits, halves.into());
            let first = block * params.degree / TILE_ROWS * tile_len + column / 2 * params.limbs();
            for (limb, plane) in sum.planes().enumerate() {
                let tiles = self.values[first + limb..].iter_mut().step_by(tile_len);
                for (lanes, digits) in tiles.zip(plane.as_chunks::<TILE_ROWS>().0) {
                    for (lane, &digit) in lanes.iter_mut().zip(digits) {
                        *lane |= (digit & 0xffff) << (column % 2 * 16);
                    }
                }
            }
        }
    }

    fn add_up(&self, len: usize, dropped_bits: usize, halves: [&[u64]; 2]) -> Limbs {
        let mut sum = Limbs::zeroed(self.masks.params, len);
        halves.into_iter().for_each(|half| sum.add_written(dropped_bits, half));
        sum.balance();
        sum
    }
}
