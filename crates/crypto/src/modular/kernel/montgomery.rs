//! Montgomery's reduction of a sum of products, by product scanning in tiles.
//!
//! A tile is the product of two blocks: 25 limb products over ten columns. All tiles that fall on
//! the same columns are added up in registers, and the twelve spare bits of a lane hold the
//! carries until those columns are complete.

use rug::Integer;
use zeroize::Zeroizing;

use super::{Kernel, Lanes, lanes::StoredLimb};
use crate::modular::{
    portable::Wiped,
    vector::{BLOCK_BITS, BLOCK_LIMBS, Block, LIMB_BITS, MAX_BLOCKS, Row},
};

const COLUMNS: usize = 2 * BLOCK_LIMBS;
/// Two products and the multiple of the modulus may meet in one column.
const MAX_TILES: usize = 3 * MAX_BLOCKS;
const _: () = assert!((MAX_TILES + 2) * COLUMNS < 1 << 11, "a column must not overflow");

/// A modulus `m` of `n` blocks, in a kernel's limbs; `R` is 2^(260 n). All lanes share it.
pub(in crate::modular) struct Divisor {
    limbs: Zeroizing<Vec<u64>>,
    /// The lowest block of `-1 / m mod R`.
    inverse: Zeroizing<Vec<u64>>,
}

impl Divisor {
    /// Prepares `m`, which must fit in `blocks`, unless it is even.
    pub(in crate::modular) fn new(kernel: &dyn Kernel, m: &Integer, blocks: usize) -> Option<Self> {
        let block_radix = Integer::from(1) << BLOCK_BITS;
        let inverse = Wiped(m.as_neg().invert_ref(&block_radix)?.into());
        let limbs = |number, blocks| {
            let mut row = Row::new([number], blocks);
            kernel.encode(row.limbs_mut());
            Zeroizing::new(row.limbs_mut().iter().map(|limb| limb.0[0]).collect())
        };
        Some(Self { limbs: limbs(m, blocks), inverse: limbs(&inverse.0, 1) })
    }

    pub(in crate::modular) fn blocks(&self) -> usize {
        self.limbs.len() / BLOCK_LIMBS
    }
}

/// What to reduce. It must be below `m R`, which keeps the result below `2 m`.
pub(in crate::modular) struct Sum<'a> {
    pub(in crate::modular) products: Products<'a>,
    /// At most `2 n` blocks.
    pub(in crate::modular) addend: &'a [Block],
    /// How many lanes are in use. The results in the others are unspecified.
    pub(in crate::modular) lanes: usize,
}

/// Products of numbers of `n` blocks.
#[derive(Clone, Copy)]
pub(in crate::modular) enum Products<'a> {
    /// The sum of at most two products.
    Of(&'a [[&'a [Block]; 2]]),
    Twice([&'a [Block]; 2]),
    Square(&'a [Block]),
}

/// The array of `$body` for each limb `$i` of a block. Unlike a loop or a closure, this is always
/// unrolled and inlined, which keeps the columns in registers.
macro_rules! each_limb {
    ($i:ident, $body:expr) => {
        each_limb!($i, $body, 0 1 2 3 4)
    };
    ($i:ident, $body:expr, $($index:literal)*) => {
        [$({ let $i: usize = $index; $body }),*]
    };
}

type Limbs<L> = [<L as Lanes>::Register; BLOCK_LIMBS];

#[inline(always)]
pub(super) fn reduce<L: Lanes>(
    l: L,
    m: &Divisor,
    sum: &Sum,
    quotient: &mut [Block],
    out: &mut [Block],
) {
    let (modulus, _) = m.limbs.as_chunks::<BLOCK_LIMBS>();
    let inverse = &m.inverse.as_chunks::<BLOCK_LIMBS>().0[0];
    let n = modulus.len();
    let (quotient, out) = (&mut quotient[..n], &mut out[..n]);
    let mut carried = Block::default();
    for k in 0..2 * n {
        for l in l.parts(sum.lanes) {
            let first = (k + 1).saturating_sub(n);
            let mut columns = Columns::new(l);
            columns.add_products(sum.products, k, first, n);
            for i in first..k.min(n) {
                columns.add_tile(&modulus[k - i], &quotient[i]);
            }
            let (mut low, mut high) = columns.finish();
            add(l, &mut low, load(l, &carried));
            if let Some(block) = sum.addend.get(k) {
                for i in 0..BLOCK_LIMBS {
                    low[i] = l.add(low[i], l.to_integer(l.load(&block[i])));
                }
            }
            let carry = if k < n {
                let q = low_product(l, normalize(l, low).0, splat(l, inverse));
                store(l, &mut quotient[k], q);
                let (cancelling, excess) = product(l, q, splat(l, &modulus[0]));
                add(l, &mut high, excess);
                // The low columns now add up to a multiple of 2^260, so the top one, rounded, gives
                // their carry, and the products below it are never computed.
                let top = l.add(low[BLOCK_LIMBS - 1], cancelling[BLOCK_LIMBS - 1]);
                l.carry(l.add(top, l.splat(1 << (LIMB_BITS - 1))))
            } else {
                let (limbs, carry) = normalize(l, low);
                store(l, &mut out[k - n], limbs);
                carry
            };
            high[0] = l.add(high[0], carry);
            store(l, &mut carried, high);
        }
    }
}

/// Ten columns of a product, with their carries still in them.
struct Columns<L: Lanes> {
    lanes: L,
    sums: [L::Register; COLUMNS],
    /// The high halves, if the back end keeps them apart.
    high_sums: [L::Register; COLUMNS],
    tiles: usize,
}

impl<L: Lanes> Columns<L> {
    /// For each number of tiles, what takes the back end's bias out of each column.
    const CORRECTIONS: &'static [[u64; COLUMNS]; MAX_TILES + 1] = &corrections(L::BIAS);

    #[inline(always)]
    fn new(lanes: L) -> Self {
        let zeros = [lanes.splat(0); COLUMNS];
        Self { lanes, sums: zeros, high_sums: zeros, tiles: 0 }
    }

    /// Adds the tiles `(i, k - i)` from `i = first` on, to columns that must still be empty.
    #[inline(always)]
    fn add_products(&mut self, products: Products, k: usize, first: usize, n: usize) {
        let l = self.lanes;
        let (pairs, end) = match products {
            Products::Of(pairs) => (pairs, n.min(k + 1)),
            Products::Twice(pair) => (&[pair][..], n.min(k + 1)),
            Products::Square(a) => (&[[a, a]][..], k.div_ceil(2)),
        };
        for [a, b] in pairs {
            for i in first..end {
                self.add_tile(&a[i], &b[k - i]);
            }
        }
        match products {
            Products::Of(_) => {}
            Products::Square(a) if k.is_multiple_of(2) => {
                self.double_and_add_square(load(l, &a[k / 2]))
            }
            _ => self.double(),
        }
    }

    /// The inner loop. Limbs are loaded late and sums pinned, so that few registers suffice.
    #[inline(always)]
    fn add_tile(&mut self, a: &[impl StoredLimb; BLOCK_LIMBS], b: &Block) {
        let l = self.lanes;
        each_limb!(i, {
            let a = a[i].load(l);
            each_limb!(j, {
                let k = i + j;
                self.add_product(k, a, l.load(&b[j]));
                [self.sums[k], self.sums[k + 1]] = l.pin([self.sums[k], self.sums[k + 1]]);
            })
        });
        self.tiles += 1;
    }

    /// Each product off the tile's diagonal occurs twice, so it goes in before the doubling.
    #[inline(always)]
    fn double_and_add_square(&mut self, a: Limbs<L>) {
        each_limb!(
            i,
            each_limb!(
                j,
                if i < j {
                    self.add_product(i + j, a[i], a[j])
                }
            )
        );
        self.double();
        each_limb!(i, self.add_product(2 * i, a[i], a[i]));
        self.tiles += 1;
    }

    #[inline(always)]
    fn add_product(&mut self, column: usize, a: L::Register, b: L::Register) {
        let high = if L::SPLIT_SUMS { self.high_sums[column + 1] } else { self.sums[column + 1] };
        let [low, high] = self.lanes.add_product([self.sums[column], high], a, b);
        self.sums[column] = low;
        (if L::SPLIT_SUMS { &mut self.high_sums } else { &mut self.sums })[column + 1] = high;
    }

    #[inline(always)]
    fn double(&mut self) {
        let l = self.lanes;
        for i in 0..COLUMNS {
            let sum = l.add(self.sums[i], self.high_sums[i]);
            (self.sums[i], self.high_sums[i]) = (l.add(sum, sum), l.splat(0));
        }
        self.tiles *= 2;
    }

    /// The lower and the upper five columns.
    #[inline(always)]
    fn finish(self) -> (Limbs<L>, Limbs<L>) {
        let l = self.lanes;
        let mut halves = [[l.splat(0); BLOCK_LIMBS]; 2];
        for (i, column) in halves.as_flattened_mut().iter_mut().enumerate() {
            *column = l.add(self.sums[i], self.high_sums[i]);
            if L::BIAS != (0, 0) {
                *column = l.add(*column, l.splat(Self::CORRECTIONS[self.tiles][i]));
            }
        }
        (halves[0], halves[1])
    }
}

const fn corrections((low, high): (u64, u64)) -> [[u64; COLUMNS]; MAX_TILES + 1] {
    let mut table = [[0u64; COLUMNS]; MAX_TILES + 1];
    let mut tiles = 1;
    while tiles <= MAX_TILES {
        let mut row = table[tiles - 1];
        each_limb!(
            i,
            each_limb!(j, {
                row[i + j] = row[i + j].wrapping_sub(low);
                row[i + j + 1] = row[i + j + 1].wrapping_sub(high);
            })
        );
        table[tiles] = row;
        tiles += 1;
    }
    table
}

/// One tile. The compiler drops the products that reach only columns which the caller ignores.
#[inline(always)]
fn product<L: Lanes>(l: L, a: Limbs<L>, b: Limbs<L>) -> (Limbs<L>, Limbs<L>) {
    let mut columns = Columns::new(l);
    each_limb!(i, each_limb!(j, columns.add_product(i + j, a[i], b[j])));
    columns.tiles = 1;
    columns.finish()
}

/// `a * b mod 2^260`.
#[inline(always)]
fn low_product<L: Lanes>(l: L, a: Limbs<L>, b: Limbs<L>) -> Limbs<L> {
    normalize(l, product(l, a, b).0).0
}

/// Passes the carries along five columns; gives their limbs and the last carry.
#[inline(always)]
fn normalize<L: Lanes>(l: L, mut columns: Limbs<L>) -> (Limbs<L>, L::Register) {
    let mut carry = l.splat(0);
    for column in &mut columns {
        let sum = l.add(*column, carry);
        (*column, carry) = (l.to_limb(sum), l.carry(sum));
    }
    (columns, carry)
}

#[inline(always)]
fn add<L: Lanes>(l: L, sums: &mut Limbs<L>, more: Limbs<L>) {
    each_limb!(i, sums[i] = l.add(sums[i], more[i]));
}

#[inline(always)]
fn load<L: Lanes>(l: L, block: &Block) -> Limbs<L> {
    each_limb!(i, l.load(&block[i]))
}

#[inline(always)]
fn splat<L: Lanes>(l: L, limbs: &[u64; BLOCK_LIMBS]) -> Limbs<L> {
    each_limb!(i, l.splat(limbs[i]))
}

#[inline(always)]
fn store<L: Lanes>(l: L, block: &mut Block, limbs: Limbs<L>) {
    each_limb!(i, l.store(&mut block[i], limbs[i]));
}
