//! Powers and inverses on the vector path.

use rug::Integer;

use super::{
    kernel::MAX_ENTRIES,
    portable,
    ring::{Ring, Workspace},
    vector::{LANES, Row, Words},
};

/// How many terms share their squarings. Each holds a table, so this bounds the memory.
const JOINT_TERMS: usize = 16;

/// At most eight bases with their exponents.
pub(super) struct Term<'a> {
    pub(super) bases: &'a [Integer],
    pub(super) exponents: Words,
    pub(super) bits: u32,
}

/// The product of the terms' powers, in Montgomery form, by interleaved fixed windows.
pub(super) fn pow_product(space: &mut Workspace, terms: &[Term]) -> Row {
    let ring = space.ring;
    let (terms, rest) = terms.split_at(terms.len().min(JOINT_TERMS));
    let tables: Vec<_> = terms.iter().map(|term| small_powers(space, term)).collect();
    let mut product = Product::default();
    let mut factor = ring.zero();
    for position in (0..terms.iter().map(|term| term.bits).max().unwrap_or(0)).rev() {
        product.square(space);
        for (term, table) in terms.iter().zip(&tables) {
            let width = table.len().ilog2();
            if position < term.bits && position.is_multiple_of(width) {
                ring.select(table, &term.exponents.bits(position, width), &mut factor);
                product.mul(space, &factor);
            }
        }
    }
    drop(tables);
    for terms in rest.chunks(JOINT_TERMS) {
        let factor = pow_product(space, terms);
        product.mul(space, &factor);
    }
    product.finish(ring)
}

/// The bases to each power that a window can ask for.
fn small_powers(space: &mut Workspace, term: &Term) -> Vec<Row> {
    let mut table = vec![space.ring.one().clone(), space.enter(term.bases)];
    for i in 2..1 << window_width(term.bits, space.ring.digit_blocks()) {
        let mut power = table[if i % 2 == 0 { i / 2 } else { i - 1 }].clone();
        if i % 2 == 0 {
            space.square(&mut power)
        } else {
            space.mul(&mut power, &table[1])
        }
        table.push(power);
    }
    table
}

/// Weighs the products that a wider window saves against building and scanning its table.
fn window_width(bits: u32, digit_blocks: usize) -> u32 {
    // A product takes about as long as reading this many entries.
    let product = 12 * digit_blocks as u64;
    let cost = |&width: &u32| {
        let entries = 1 << width;
        (entries - 2) * product + u64::from(bits.div_ceil(width)) * (product + entries)
    };
    (1..=MAX_ENTRIES.ilog2()).min_by_key(cost).unwrap_or(1)
}

/// Horner's rule over at most eight numbers from each slot, given from the highest slot down.
pub(super) fn pack<'a>(
    space: &mut Workspace,
    slots: impl Iterator<Item = &'a [Integer]>,
    shift: u32,
) -> Row {
    let mut product = Product::default();
    for slot in slots {
        (0..shift).for_each(|_| product.square(space));
        let factor = space.enter(slot);
        product.mul(space, &factor);
    }
    product.finish(space.ring)
}

/// Montgomery's trick down each lane, then once more across the lanes.
pub(super) fn invert(ring: &Ring, values: &[Integer]) -> Option<Vec<Integer>> {
    let space = &mut Workspace::new(ring);
    let mut product = ring.one().clone();
    let mut steps = Vec::with_capacity(values.len().div_ceil(LANES));
    for group in values.chunks(LANES) {
        let value = space.import(group.iter().chain([Integer::ONE; LANES]).take(LANES));
        let before = product.clone();
        space.mul(&mut product, &value);
        steps.push((before, value, group.len()));
    }
    // The factor that importing puts on these inverses cancels the one on each value.
    let products: Vec<_> = ring.export(product).collect();
    let mut inverse = space.import(&portable::invert(&products, ring.modulus())?);
    let mut groups: Vec<Vec<_>> = Vec::with_capacity(steps.len());
    for (mut before, value, len) in steps.into_iter().rev() {
        space.mul(&mut before, &inverse);
        space.mul(&mut inverse, &value);
        groups.push(ring.export(before).take(len).collect());
    }
    Some(groups.into_iter().rev().flatten().collect())
}

/// A running product that does no work until it has a first factor.
#[derive(Default)]
pub(super) struct Product(Option<Row>);

impl Product {
    pub(super) fn mul(&mut self, space: &mut Workspace, factor: &Row) {
        match &mut self.0 {
            Some(product) => space.mul(product, factor),
            None => self.0 = Some(factor.clone()),
        }
    }

    pub(super) fn square(&mut self, space: &mut Workspace) {
        if let Some(product) = &mut self.0 {
            space.square(product);
        }
    }

    pub(super) fn finish(self, ring: &Ring) -> Row {
        self.0.unwrap_or_else(|| ring.one().clone())
    }
}
