//! Table look-ups by a secret digit in each lane. Both read the whole table.

use std::hint::black_box;

use zeroize::Zeroize;

use super::Lanes;
use crate::modular::vector::{BLOCK_LIMBS, Block, LANES, Row, Vector};

/// The most rows that a table may have.
pub(in crate::modular) const MAX_ENTRIES: usize = 32;

#[inline(always)]
pub(super) fn select<L: Lanes>(l: L, table: &[Row], digits: &Vector, out: &mut [Block]) {
    let mut masks = [Vector::default(); MAX_ENTRIES];
    set_masks(l, &mut masks[..table.len()], digits);
    for (k, block) in out.iter_mut().enumerate() {
        for l in l.parts(LANES) {
            let mut found = [l.splat(0); BLOCK_LIMBS];
            for (entry, mask) in table.iter().zip(&masks) {
                let entry = &entry.blocks()[k];
                for i in 0..BLOCK_LIMBS {
                    found[i] = l.or_masked(found[i], l.load(&entry[i]), l.load(mask));
                }
            }
            for i in 0..BLOCK_LIMBS {
                l.store(&mut block[i], found[i]);
            }
        }
    }
    masks[..table.len()].zeroize();
}

#[inline(always)]
pub(super) fn gather<L: Lanes>(l: L, table: &[Row], digits: &Vector, out: &mut [Block]) {
    let (pages, _) = table.as_chunks::<2>();
    let mut masks = [Vector::default(); MAX_ENTRIES / 2];
    set_masks(
        l,
        &mut masks[..pages.len()],
        &Vector(digits.0.map(|digit| digit / (2 * LANES as u64))),
    );
    for (k, block) in out.iter_mut().enumerate() {
        for l in l.parts(LANES) {
            let mut found = [l.splat(0); BLOCK_LIMBS];
            for ([low, high], mask) in pages.iter().zip(&masks) {
                let (low, high) = (&low.blocks()[k], &high.blocks()[k]);
                for i in 0..BLOCK_LIMBS {
                    let limb = l.permute([&low[i], &high[i]], l.load(digits));
                    found[i] = l.or_masked(found[i], limb, l.load(mask));
                }
            }
            for i in 0..BLOCK_LIMBS {
                l.store(&mut block[i], found[i]);
            }
        }
    }
    masks[..pages.len()].zeroize();
}

/// Makes mask `i` all ones in the lanes whose digit is `i`.
#[inline(always)]
fn set_masks<L: Lanes>(l: L, masks: &mut [Vector], digits: &Vector) {
    for (i, mask) in (0..).zip(&mut *masks) {
        for l in l.parts(LANES) {
            l.store(mask, l.equal(l.load(digits), l.splat(i)));
        }
    }
    // Hidden from the compiler, which could otherwise skip the loads that they mask.
    black_box(masks);
}
