//! Chooses a batch's methods, from public sizes alone.

use std::collections::HashMap;
use std::ops::Range;

use ppknn_mpc::gates::to_numbers_cost;
use ppknn_mpc::ot::{AHEAD, SILENT_START};
use ppknn_mpc::product::digits;
use ppknn_mpc::product::lattice::Packing;
use ppknn_mpc::{Cost, Prices};

use super::beam::Search;
use super::limits::{cells_at_once, ciphertext_memory};
use super::point::Points;
use super::table::share_bits;
use super::{answer, radix};
use crate::{Question, Shape};

/// The most OTs that are ordered ahead, which bounds a link's memory.
const MOST_IN_STOCK: u64 = 1 << 22;

/// About how many shards run at once.
const SHARDS_SIDE_BY_SIDE: u64 = 8;

/// All that a plan may depend on, beside the link's past.
#[derive(Clone, Copy)]
pub(super) struct Sizes<'a> {
    pub(super) shape: &'a Shape,
    pub(super) rows: usize,
    pub(super) queries: usize,
    pub(super) question: Question,
    pub(super) step: Step,
}

/// What a step starts from and ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// From rows to answers.
    Whole,
    /// From rows to lists.
    Shard,
    /// From lists, whose entries count as its rows, to answers.
    Merge,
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

    /// The queries of each pass.
    pub(super) fn passes(&self, queries: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let at_once = self.at_once;
        (0..queries).step_by(at_once).map(move |first| first..queries.min(first + at_once))
    }

    /// The OTs to keep in stock in each direction: for any round, and for the link to make ready
    /// for a batch like this one while it is idle.
    pub(super) fn reserve(&self) -> usize {
        let for_idle_time = if self.is_silent { (self.cost.ots / 2).min(AHEAD as u64) } else { 0 };
        (self.cost.peak_ots / 2 + 64).clamp(for_idle_time, MOST_IN_STOCK) as usize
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
        let rank = |plan: &Self| {
            (plan.cost.traffic(is_silent) > most, plan.cost.price(sizes.prices(is_silent)))
        };
        plans.into_iter().min_by_key(rank).expect("a beam search serves every k that needs a list")
    }

    /// Each way to select, with each product.
    pub(super) fn all(sizes: Sizes, is_silent: bool) -> Vec<Self> {
        let (mut plans, mut known) = (Vec::new(), HashMap::new());
        for (selection, at_once, selecting) in sizes.selections(is_silent) {
            let width = selection.distance_width(sizes.shape) - 1;
            let products =
                known.entry((at_once, width)).or_insert_with(|| sizes.products(at_once, width));
            for &(packing, product) in &*products {
                let cost = (product + selecting) * sizes.queries.div_ceil(at_once);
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

impl Sizes<'_> {
    fn prices(&self, is_silent: bool) -> Prices {
        Prices {
            is_silent,
            side_by_side: if self.step == Step::Shard { SHARDS_SIDE_BY_SIDE } else { 1 },
        }
    }

    /// Each way from the distances to the result, with the queries of a pass and its cost.
    fn selections(self, is_silent: bool) -> Vec<(Selection, usize, Cost)> {
        let Self { shape, rows, queries, question, step } = self;
        let room = cells_at_once(rows, queries);
        let even = |cells: usize| queries.div_ceil(queries.div_ceil((room / cells).max(1)));
        let mut selections = Vec::new();
        if step == Step::Whole && !question.needs_list(shape) {
            let cost = radix::cost(shape, rows, even(rows), question.k);
            selections.push((
                Selection::Radix,
                even(rows),
                cost + answer::tournament_cost(shape, even(rows), question),
            ));
        }
        for tree in Search::trees(rows, question.k) {
            let at_once = even(tree.cells().max(answer::cells(shape, question)));
            let (search, mut cost) =
                Search::plan(tree, shape, at_once, question.ask, self.prices(is_silent));
            if step != Step::Shard {
                cost = cost
                    + answer::list_cost(shape, at_once, question)
                    + answer::tournament_cost(shape, at_once, question);
            }
            selections.push((Selection::Beam(search), at_once, cost));
        }
        selections
    }

    /// Each way from a pass's queries to its distances, with its cost.
    fn products(self, at_once: usize, width: usize) -> Vec<(Option<Packing>, Cost)> {
        let Self { shape, rows, queries, step, .. } = self;
        if step == Step::Merge {
            return vec![(None, Cost::default())];
        }
        let (mut products, points) = (Vec::new(), Points::cost(shape, at_once));
        // The trees of all the digits are in memory at once.
        let by_digits = digits::cost(rows, at_once, shape.feature_bits(), width);
        if 6 * by_digits.ots <= cells_at_once(rows, queries) as u64 || width == 0 {
            products.push((None, points + by_digits));
        }
        if width > 0 {
            let (sizes, memory) =
                ([rows, shape.features(), at_once], ciphertext_memory(shape, rows, queries));
            let (packing, cost) = Packing::cheapest(sizes, width, rows, memory);
            products.push((
                Some(packing),
                points + to_numbers_cost(at_once * shape.features(), width) + cost,
            ));
        }
        products
    }
}
