//! The shape of a beam search, and the method of each of its steps.

use ppknn_mpc::gates::{Carry, equals_each_cost, is_negative_cost, scale_cost, to_numbers_cost};
use ppknn_mpc::product::pick::{self, Method, Sizes};
use ppknn_mpc::{Cost, Prices};

use crate::shares::limits::ciphertext_memory;
use crate::shares::list::{self, signed_width};
use crate::shares::table::share_bits;
use crate::{Ask, Shape};

/// The most nodes whose pairs are all compared.
const MOST_RANKED: usize = 1024;

#[derive(Clone, Debug)]
pub(in crate::shares) struct Search {
    pub(in crate::shares) tree: Tree,
    /// This many comparisons at once, or more, ripple their carries.
    pub(in crate::shares) ripple_from: usize,
    /// One for each step down, and one for the list.
    pub(in crate::shares) picks: Vec<Method>,
}

/// A tree of minima that rises `steps` levels above the rows.
#[derive(Clone, Copy, Debug)]
pub(in crate::shares) struct Tree {
    pub(super) rows: usize,
    pub(super) k: usize,
    fan_bits: usize,
    pub(in crate::shares) steps: usize,
}

impl Search {
    /// The trees that leave at least k nodes at the top, and never too many to rank.
    pub(in crate::shares) fn trees(rows: usize, k: usize) -> impl Iterator<Item = Tree> {
        let with_fan = move |fan_bits: usize| {
            let trees =
                (usize::from(fan_bits > 1)..).map(move |steps| Tree { rows, k, fan_bits, steps });
            let trees = trees.take_while(move |tree| tree.steps == 0 || tree.ranked(0) > k);
            trees.filter(|tree| (0..=tree.steps).all(|step| tree.ranked(step) <= MOST_RANKED))
        };
        (1..=6).flat_map(with_fan)
    }

    pub(in crate::shares) fn plan(
        tree: Tree,
        shape: &Shape,
        queries: usize,
        ask: Ask,
        prices: Prices,
    ) -> (Self, Cost) {
        let (width, k) = (share_bits(shape), tree.k);
        let price = |count, carry| is_negative_cost(count, width, carry).price(prices);
        let mut counts = std::iter::successors(Some(64), |count| Some(count + count / 8)).take(128);
        let ripple_from =
            counts.find(|&count| price(count, Carry::Ripple) < price(count, Carry::Tree));
        let mut search =
            Self { tree, ripple_from: ripple_from.unwrap_or(usize::MAX), picks: Vec::new() };

        let mut cost = Cost::default();
        for level in 0..tree.steps * tree.fan_bits {
            let pairs = queries * (tree.rows.div_ceil(1 << level) / 2);
            cost = cost
                + is_negative_cost(pairs, width, search.carry(pairs))
                + scale_cost(pairs, width);
        }
        for step in 0..=tree.steps {
            let count = tree.ranked(step);
            let (nodes, pairs) = (queries * count, queries * count * (count - 1) / 2);
            cost = cost
                + is_negative_cost(pairs, width, search.carry(pairs))
                + to_numbers_cost(pairs, signed_width(count));
            cost = cost
                + match step == tree.steps {
                    true => equals_each_cost(nodes, index_bits(count), k),
                    false => {
                        is_negative_cost(nodes, signed_width(count), Carry::Tree)
                            + to_numbers_cost(nodes, index_bits(k))
                            + equals_each_cost(nodes, index_bits(k) + 1, k)
                    }
                };
            let methods = tree.methods(step, shape, queries, ask).into_iter();
            let (method, picking) =
                methods.min_by_key(|(_, cost)| cost.price(prices)).expect("gates always serve");
            search.picks.push(method);
            cost = cost + picking;
        }
        (search, cost)
    }

    pub(super) fn carry(&self, comparisons: usize) -> Carry {
        if comparisons >= self.ripple_from { Carry::Ripple } else { Carry::Tree }
    }
}

impl Tree {
    /// The most numbers that a step has for one query, in words of memory.
    pub(in crate::shares) fn cells(&self) -> usize {
        let ranked = self.ranked(0).max(self.ranked(self.steps));
        self.rows.max(ranked * ranked / 2).max(3 * self.k * ranked)
    }

    /// The ways to make one step's picks.
    pub(in crate::shares) fn methods(
        &self,
        step: usize,
        shape: &Shape,
        queries: usize,
        ask: Ask,
    ) -> Vec<(Method, Cost)> {
        let (widths, run) = (list::widths(shape, ask), self.run(step));
        let minima: usize = (step + 1..self.steps).map(|below| run / self.run(below)).sum();
        let sizes = Sizes { cases: queries, groups: self.ranked(step), picks: self.k };
        let bits = minima * widths[0] + run * widths.iter().sum::<usize>();
        // Only the first pick is large, and the flooding allows a query two products.
        let by_lattice = (step == 0 && run >= 64).then(|| {
            let (len, widest) =
                (minima + run * widths.len(), widths.iter().fold(0, |a, &b| b.max(a)));
            pick::lattice_method(sizes, len, widest, ciphertext_memory(shape, self.rows, queries))
        });
        pick::methods(sizes, bits).chain(by_lattice).collect()
    }

    pub(super) fn fan(&self) -> usize {
        1 << self.fan_bits
    }

    /// The rows under each node that a step ranks.
    pub(super) fn run(&self, step: usize) -> usize {
        1 << (self.fan_bits * (self.steps - step))
    }

    fn ranked(&self, step: usize) -> usize {
        if step == 0 { self.rows.div_ceil(self.run(0)) } else { self.k * self.fan() }
    }
}

/// The bits that tell `count` places apart.
pub(super) fn index_bits(count: usize) -> usize {
    (count - 1).max(1).ilog2() as usize + 1
}
