//! Chooses a batch's methods, from public sizes alone.

use ppknn_mpc::Cost;
use ppknn_mpc::gates::to_numbers_cost;
use ppknn_mpc::ot::SILENT_START;
use ppknn_mpc::product::digits;
use ppknn_mpc::product::lattice::Packing;

use super::beam::Search;
use super::limits::{LEAST_CELLS, ciphertext_memory};
use super::point::Points;
use super::table::share_bits;
use super::{answer, radix};
use crate::{Question, Shape};

/// The most OTs that are ordered ahead, which bounds a link's memory.
const MOST_IN_STOCK: u64 = 1 << 22;

/// All that a plan may depend on, beside the link's past.
#[derive(Clone, Copy)]
pub(super) struct Sizes<'a> {
    pub(super) shape: &'a Shape,
    pub(super) rows: usize,
    pub(super) queries: usize,
    pub(super) question: Question,
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    /// Whether it runs on silent OTs.
    pub(super) is_silent: bool,
    /// The queries that go through the steps together. A large k makes several passes.
    pub(super) at_once: usize,
    /// Of the lattice product; digits need none.
    pub(super) packing: Option<Packing>,
    pub(super) selection: Selection,
    pub(super) cost: Cost,
}

#[derive(Clone, Debug)]
pub(super) enum Selection {
    Radix,
    Beam(Search),
}

impl Selection {
    /// Radix selection compares no differences, so it needs no spare bit.
    pub(super) fn distance_width(&self, shape: &Shape) -> usize {
        share_bits(shape) - usize::from(matches!(self, Self::Radix))
    }
}

impl Plan {
    /// A cold link turns silent once that would have paid for itself, counting the OTs it `spent`.
    pub(super) fn cheapest(sizes: Sizes, is_warm: bool, spent: u64) -> Self {
        let warm = Self::for_link(sizes, true);
        if is_warm {
            return warm;
        }
        let cold = Self::for_link(sizes, false);
        let both_ways = |ots| Cost::round(ots, 0, 2).traffic(false);
        let staying = cold.cost.traffic(false) + both_ways(spent as usize);
        if staying < warm.cost.traffic(true) + both_ways(SILENT_START) { cold } else { warm }
    }

    /// The OTs to keep in stock in each direction.
    pub(super) fn reserve(&self) -> usize {
        (self.cost.peak_ots / 2 + 64).min(MOST_IN_STOCK) as usize
    }

    /// Differs between any two plans that two releases might choose for the same sizes.
    pub(super) fn outline(&self) -> Vec<u8> {
        let Cost { bits, ots, peak_ots, rounds, .. } = self.cost;
        let numbers = [self.is_silent.into(), self.at_once as u64, bits, ots, peak_ots, rounds];
        bytemuck::bytes_of(&numbers).to_vec()
    }

    /// The lowest price, but rounds are never bought with more bytes than radix selection sends.
    fn for_link(sizes: Sizes, is_silent: bool) -> Self {
        let plans = Self::all(sizes, is_silent);
        let radix = plans.iter().filter(|plan| matches!(plan.selection, Selection::Radix));
        let most = radix.map(|plan| plan.cost.traffic(is_silent)).min().unwrap_or(u64::MAX);
        let rank = |plan: &Self| (plan.cost.traffic(is_silent) > most, plan.cost.price(is_silent));
        plans.into_iter().min_by_key(rank).expect("a beam search serves every k that needs a list")
    }

    /// Each way to select, with each product.
    pub(super) fn all(sizes: Sizes, is_silent: bool) -> Vec<Self> {
        let Sizes { shape, rows, queries, question } = sizes;
        let room = (queries * rows).max(LEAST_CELLS);
        let even = |cells: usize| queries.div_ceil(queries.div_ceil((room / cells).max(1)));
        let mut selections = Vec::new();
        if !question.needs_list(shape) {
            let cost = radix::cost(shape, rows, queries, question.k);
            selections.push((Selection::Radix, queries, cost));
        }
        for tree in Search::trees(rows, question.k) {
            let at_once = even(tree.cells().max(answer::cells(shape, question)));
            let (search, cost) = Search::plan(tree, shape, at_once, question.ask, is_silent);
            let cost = cost + answer::list_cost(shape, at_once, question);
            selections.push((Selection::Beam(search), at_once, cost));
        }

        let (mut plans, mut lattices) = (Vec::new(), std::collections::HashMap::new());
        for (selection, at_once, selecting) in selections {
            let width = selection.distance_width(shape) - 1;
            let by_digits = (None, digits::cost(rows, at_once, shape.feature_bits(), width));
            let by_lattice = (width > 0).then(|| {
                *lattices.entry((at_once, width)).or_insert_with(|| {
                    let memory = ciphertext_memory(shape, rows, queries);
                    let (packing, cost) =
                        Packing::cheapest([rows, shape.features(), at_once], width, rows, memory);
                    (Some(packing), to_numbers_cost(at_once * shape.features(), width) + cost)
                })
            });
            // The trees of all the digits are in memory at once.
            let digits_fit = 12 * by_digits.1.ots <= 2 * room as u64 || by_lattice.is_none();
            let fixed = Points::cost(shape, at_once)
                + selecting
                + answer::tournament_cost(shape, at_once, question);
            for (packing, product) in digits_fit.then_some(by_digits).into_iter().chain(by_lattice)
            {
                let cost = (fixed + product) * queries.div_ceil(at_once);
                plans.push(Self {
                    is_silent,
                    at_once,
                    packing,
                    selection: selection.clone(),
                    cost,
                });
            }
        }
        plans
    }
}
