//! Powers of one base by Lim and Lee's comb.

use std::{array, slice};

use rug::Integer;

use super::{
    Modulus, check_exponent,
    portable::{self, Wiped},
    powers::Product,
    ring::{Ring, Workspace},
    vector::{LANES, Row, Vector, Words},
};

/// With more tables there are fewer squarings. This many stay within a megabyte or three.
const MAX_TABLES: u32 = 12;

/// One base, prepared for many exponents. It may be secret, so it has no `Debug` and is wiped.
pub struct FixedBase {
    modulus: Modulus,
    base: Wiped,
    bits: u32,
    comb: Option<Comb>,
}

impl FixedBase {
    /// Prepares `base` for secret exponents below `2^bits`.
    pub fn new(modulus: &Modulus, base: &Integer, bits: u32) -> Self {
        let comb = modulus.ring().map(|ring| Comb::new(ring, base, bits));
        Self { modulus: modulus.clone(), base: Wiped(base.clone()), bits, comb }
    }

    /// `base^exponents[i]`.
    pub fn pow(&self, exponents: &[Integer]) -> Vec<Integer> {
        exponents.iter().for_each(|exponent| check_exponent(exponent, self.bits));
        let Some((ring, comb)) = self.modulus.ring().zip(self.comb.as_ref()) else {
            let pow = |exponent| portable::pow(&self.base.0, exponent, self.modulus.value());
            return exponents.iter().map(pow).collect();
        };
        let mut space = Workspace::new(ring);
        let mut powers = Vec::with_capacity(exponents.len());
        for group in exponents.chunks(LANES) {
            space.lanes = group.len();
            let row = comb.pow(&mut space, &Words::new(group, self.bits));
            powers.extend(space.leave(row).take(group.len()));
        }
        powers
    }
}

/// The exponent is cut into runs of `span` bits, and each table serves `teeth` runs: it holds the
/// product of every subset of their bases, eight products to a row.
struct Comb {
    /// How many bits of the exponent one product takes in.
    teeth: u32,
    span: u32,
    tables: Vec<Vec<Row>>,
}

impl Comb {
    fn new(ring: &Ring, base: &Integer, bits: u32) -> Self {
        let space = &mut Workspace::new(ring);
        // Each tooth doubles the table to scan, which a narrow kernel does more slowly.
        let teeth = if ring.is_narrow() { 6 } else { 7 };
        let span = bits.div_ceil(teeth * MAX_TABLES).max(1);
        let first_lane = space.enter(slice::from_ref(base));
        let mut power = ring.zero();
        ring.gather(&[first_lane, ring.zero()], &Vector::splat(0), &mut power);
        let mut table = || {
            let mut rows = vec![ring.one().clone()];
            for tooth in 0..teeth {
                add_tooth(space, &mut rows, tooth, &power);
                (0..span).for_each(|_| space.square(&mut power));
            }
            rows
        };
        Self { teeth, span, tables: (0..bits.div_ceil(teeth * span)).map(|_| table()).collect() }
    }

    fn pow(&self, space: &mut Workspace, exponents: &Words) -> Row {
        let mut product = Product::default();
        let mut factor = space.ring.zero();
        for step in (0..self.span).rev() {
            product.square(space);
            for (i, table) in (0..).zip(&self.tables) {
                let mut digits = Vector::default();
                for tooth in 0..self.teeth {
                    let position = (i * self.teeth + tooth) * self.span + step;
                    digits.merge(&exponents.bits(position, 1), |bit| bit << tooth);
                }
                space.ring.gather(table, &digits, &mut factor);
                product.mul(space, &factor);
            }
        }
        product.finish(space.ring)
    }
}

/// Doubles a table's entries: the new ones are the old ones times `power`.
fn add_tooth(space: &mut Workspace, rows: &mut Vec<Row>, tooth: u32, power: &Row) {
    let old_rows = rows.len();
    rows.extend_from_within(..);
    rows[old_rows..].iter_mut().for_each(|row| space.mul(row, power));
    if tooth < LANES.ilog2() {
        // The lowest teeth choose a lane of the one row.
        let mut row = space.ring.zero();
        space.ring.select(
            rows,
            &Vector(array::from_fn(|lane| (lane as u64 >> tooth) & 1)),
            &mut row,
        );
        *rows = vec![row];
    }
}
