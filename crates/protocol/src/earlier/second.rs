//! The second release's protocol, for format 2: a lattice product on the peer's ciphertexts.
//!
//! Each cloud makes the plan for itself, so no cost that goes into one may change.

use ppknn_crypto::Buffer;
use ppknn_mpc::earlier::lattice::{self, Packing};
use ppknn_mpc::earlier::pick::{Method, lattice_method};
use ppknn_mpc::earlier::{ROUND_BITS, SECOND};
use ppknn_mpc::gates::{Carry, to_numbers, to_numbers_cost};
use ppknn_mpc::packing::{low_bits, pack_flags};
use ppknn_mpc::product::digits::{self, FLAG_BIT};
use ppknn_mpc::product::pick;
use ppknn_mpc::{Cost, Fresh, Party, Session};

use crate::shares::batch::cells_at_once;
use crate::shares::beam::Fetch;
use crate::shares::kit::Kit;
use crate::shares::limits::selection_memory;
use crate::shares::link::Terms;
use crate::shares::plan::Menu;
use crate::shares::point::Points;
use crate::shares::{
    Link, Plan, Sizes, Step, Table, Words, Work, batch_size, distance, table_memory,
};
use crate::{Channel, Error, Format, Shape};

const KIT: Kit = Kit { quick: Carry::Tree, lean: Carry::Ripple, widest: 2, adds_bits: false };

/// A plan whose product is the lattice's if it has a packing, and else by digits.
pub(super) type Priced = (Plan<Option<Packing>, Method>, Cost);

/// Runs this party's half of one step, on rows that are not sealed.
pub fn run(
    party: Party,
    (link, channel): (Link, &mut dyn Channel),
    work: &Work,
) -> Result<(Words, Link), Error> {
    let sizes = work.sizes()?;
    sizes.check()?;
    let plan = menu(sizes).cheapest(&link);
    run_by(party, (link, channel), work, &plan)
}

/// An upper estimate of the bytes that one party needs for a table or a shard and a batch on it.
pub fn memory_for(shape: &Shape, rows: usize, queries: usize) -> usize {
    let (most, queries) = (rows.min(Shape::MAX_ROWS), queries.min(batch_size(shape, 1)));
    let working =
        selection_memory(shape, most, queries) + 2 * ciphertext_memory(shape, most, queries);
    table_memory(shape, rows).saturating_add(working)
}

pub(super) fn run_by(
    party: Party,
    (link, channel): (Link, &mut dyn Channel),
    work: &Work,
    priced @ (plan, _): &Priced,
) -> Result<(Words, Link), Error> {
    let (sizes, is_silent, reserve) = (work.sizes()?, plan.is_silent, plan.reserve);
    if sizes.shape.format() != Format::Two || !work.sealings.is_empty() {
        return Err(Error::Invalid("the earlier protocol serves only the stored rows of format 2"));
    }
    let more = bytemuck::bytes_of(&outline(priced)).to_vec();
    let terms =
        Terms { suite: &SECOND, purpose: "ppknn 2 shares terms", sizes, more, is_silent, reserve };
    let session = link.open(party, (channel, &Fresh), terms)?;
    work.run_in(session, plan, &|session, points, width| match plan.product {
        Some(packing) => doubled_by_lattice(session, packing, &work.table, points, width),
        None => distance::doubled_by_digits(session, &work.table, points, width),
    })
}

/// Differs between any two plans that two releases might choose for the same sizes.
pub(super) fn outline((plan, Cost { bits, ots, peak_ots, rounds, .. }): &Priced) -> [u64; 6] {
    [plan.is_silent.into(), plan.at_once as u64, *bits, *ots, *peak_ots, *rounds]
}

pub(super) fn menu(sizes: Sizes<'_>) -> Menu<'_, Option<Packing>, Method> {
    let picks = move |&Fetch { step, sizes: picked, is_large, len, widest, bits }: &Fetch| {
        let memory = ciphertext_memory(sizes.shape, sizes.rows, picked.cases);
        // The flooding allows a query two products.
        let by_lattice =
            (step == 0 && is_large).then(|| lattice_method(picked, len, widest, memory));
        let others =
            pick::methods(picked, bits).map(|(method, cost)| (Method::Current(method), cost));
        others.chain(by_lattice).collect()
    };
    let products = move |at_once, width| products(sizes, at_once, width);
    Menu {
        sizes,
        kit: KIT,
        suite: &SECOND,
        round_bits: ROUND_BITS,
        thriftier: Vec::new(),
        products: Box::new(products),
        picks: Box::new(picks),
    }
}

fn products(sizes: Sizes, at_once: usize, width: usize) -> Vec<(Option<Packing>, Cost)> {
    let Sizes { shape, rows, queries, step, .. } = sizes;
    if step == Step::Merge {
        return vec![(None, Cost::default())];
    }
    // The trees of all the digits are in memory at once.
    let by_digits = digits::cost(rows, at_once, shape.feature_bits(), width);
    let fits = 6 * by_digits.ots <= cells_at_once(rows, queries) as u64 || width == 0;
    let by_lattice = (width > 0).then(|| {
        let memory = ciphertext_memory(shape, rows, queries);
        let (packing, cost) =
            Packing::cheapest([rows, shape.features(), at_once], width, rows, memory);
        (Some(packing), to_numbers_cost(at_once * shape.features(), width) + cost)
    });
    fits.then_some((None, by_digits)).into_iter().chain(by_lattice).collect()
}

/// The bytes that a lattice product may spend on the peer's ciphertexts.
fn ciphertext_memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    (queries * (32 * rows + 256 * shape.features())).clamp(8 << 20, 64 << 20)
}

fn doubled_by_lattice(
    session: &mut Session,
    packing: Packing,
    table: &Table,
    Points { features, .. }: &Points,
    width: usize,
) -> Result<Buffer<u64>, Error> {
    let flags = Buffer::from_fn(features.len(), |at| (features[at] >> FLAG_BIT) as u8);
    let (flags, widths) =
        (to_numbers(session, &pack_flags(&flags), width)?, table.shape().feature_bits());
    let vectors = Buffer::from_fn(features.len(), |at| match widths[at % widths.len()] {
        1 => flags[at],
        bits => (u64::from(features[at]) & low_bits(bits.into())).wrapping_sub(flags[at] << bits),
    });
    let mut products = lattice::multiply(session, packing, table, &vectors)?;
    products.iter_mut().for_each(|product| *product <<= 1);
    Ok(products)
}
