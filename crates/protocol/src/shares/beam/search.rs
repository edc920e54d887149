//! The shape of a beam search, and the method of each of its steps.

use ppknn_mpc::gates::{Carry, equals_each_cost, is_negative_cost, to_numbers_cost};
use ppknn_mpc::product::pick::{self, Method, Sizes};
use ppknn_mpc::{Cost, Prices};

use crate::Index;
use crate::shares::kit::{Kit, MOST_PAIRS};
use crate::shares::list::{Carried, signed_width};
use crate::shares::minima;

/// The most nodes whose pairs are all compared.
const MOST_RANKED: usize = 1024;
/// The fewest rows under a node for which a product is worth trying as a pick.
const LEAST_RUN: usize = 64;

const MOST_BITS_IN_GATES: usize = 1 << 24;

/// A beam search down a tree of minima.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Search<M = Method> {
    /// A node has `2^fan_bits` children.
    pub fan_bits: usize,
    /// This many comparisons at once, or more, take the lean carry.
    pub ripple_from: usize,
    /// From the rows up, how many halvings each round of minima makes. None straddles a level.
    pub minima: Vec<usize>,
    /// One for each step down, and one for the list.
    pub picks: Vec<M>,
}

/// A tree of minima that rises `steps` levels above the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    pub(super) rows: usize,
    pub(super) k: usize,
    fan_bits: usize,
    pub(crate) steps: usize,
}

/// What one step picks: all that lies under each of its best nodes.
pub(crate) struct Fetch {
    pub(crate) step: usize,
    pub(crate) sizes: Sizes,
    /// Whether a product may be cheaper than oblivious transfers.
    pub(crate) is_large: bool,
    /// The numbers under a node, their greatest width, and all their bits.
    pub(crate) len: usize,
    pub(crate) widest: usize,
    pub(crate) bits: usize,
}

impl Fetch {
    /// The ways to make it.
    pub(crate) fn methods(&self) -> Vec<(Method, Cost)> {
        let sealed = || (Method::Sealed, pick::sealed_cost(self.sizes, self.len, self.widest));
        // Gates hold 64 vectors at once, and several copies of each.
        let Sizes { cases, groups, picks } = self.sizes;
        let held = (cases * groups * picks).min(64);
        let fits = held <= cases * groups || held * self.bits <= MOST_BITS_IN_GATES;
        let by_ots =
            pick::methods(self.sizes, self.bits).filter(|each| fits || each.0 != Method::Gates);
        by_ots.chain(self.is_large.then(sealed)).collect()
    }
}

impl<M> Search<M> {
    /// The cheapest carries, minima and picks on this tree, with what the picks take.
    pub(crate) fn cheapest(
        (tree, kit): (Tree, Kit),
        [width, queries]: [usize; 2],
        methods: impl Iterator<Item = Vec<(M, Cost)>>,
        prices: Prices,
    ) -> (Self, Cost) {
        let price = |count, carry| is_negative_cost(count, width, carry).price(prices);
        let mut counts = std::iter::successors(Some(64), |count| Some(count + count / 8)).take(128);
        let ripple_from = counts.find(|&count| price(count, kit.lean) < price(count, kit.quick));
        let cheapest = |methods: Vec<(M, Cost)>| {
            let best = methods.into_iter().min_by_key(|(_, cost)| cost.price(prices));
            best.expect("gates or trees always serve")
        };
        let (picks, costs): (_, Vec<_>) = methods.map(cheapest).unzip();
        let (fan_bits, ripple_from) = (tree.fan_bits, ripple_from.unwrap_or(usize::MAX));
        let mut search = Self { fan_bits, ripple_from, minima: Vec::new(), picks };
        for first in (0..tree.steps).map(|step| step * fan_bits) {
            // For each number of halvings, the cheapest way to make them.
            let mut best = vec![(0, Vec::new())];
            for done in 1..=fan_bits {
                let ways = (1..=done).filter_map(|last| {
                    let cost = search.minima_cost(
                        (tree, kit),
                        [width, queries],
                        [first + done - last, last],
                    )?;
                    let (before, minima) = &best[done - last];
                    Some((before + cost.price(prices), [&minima[..], &[last]].concat()))
                });
                best.push(ways.min().expect("pairs always serve"));
            }
            search.minima.append(&mut best[fan_bits].1);
        }
        (search, costs.into_iter().sum())
    }

    /// What `halvings` at once take after so many `before`, if the kit and the memory allow them.
    fn minima_cost(
        &self,
        (tree, kit): (Tree, Kit),
        [width, queries]: [usize; 2],
        [before, halvings]: [usize; 2],
    ) -> Option<Cost> {
        let (nodes, size) = (tree.rows.div_ceil(1 << before), 1 << halvings);
        let groups = queries * if size == 2 { nodes / 2 } else { nodes.div_ceil(size) };
        let pairs = groups * size * (size - 1) / 2;
        (size == 2 || size <= kit.widest && pairs <= MOST_PAIRS)
            .then(|| minima::cost(groups, [size, width], |pairs| self.carry(kit, pairs)))
    }

    /// It is a valid one only if [`Tree::all`] has it.
    pub(crate) fn tree(&self, rows: usize, k: usize) -> Tree {
        Tree { rows, k, fan_bits: self.fan_bits, steps: self.picks.len().wrapping_sub(1) }
    }

    /// What it takes, beside its picks. `None` if its minima do not fit the tree.
    pub(crate) fn comparing_cost(
        &self,
        (tree, kit): (Tree, Kit),
        width: usize,
        queries: usize,
    ) -> Option<Cost> {
        let (k, mut cost, mut before) = (tree.k, Cost::default(), 0);
        for &halvings in &self.minima {
            let room =
                (tree.fan_bits - before % tree.fan_bits).min(tree.steps * tree.fan_bits - before);
            (1..=room).contains(&halvings).then_some(())?;
            cost = cost + self.minima_cost((tree, kit), [width, queries], [before, halvings])?;
            before += halvings;
        }
        for step in 0..=tree.steps {
            let count = tree.ranked(step);
            let (nodes, pairs) = (queries * count, queries * count * (count - 1) / 2);
            cost = cost
                + is_negative_cost(pairs, width, self.carry(kit, pairs))
                + to_numbers_cost(pairs, signed_width(count));
            cost = cost
                + match step == tree.steps {
                    true => equals_each_cost(nodes, index_bits(count), k),
                    false => {
                        is_negative_cost(nodes, signed_width(count), kit.quick)
                            + to_numbers_cost(nodes, index_bits(k))
                            + equals_each_cost(nodes, index_bits(k) + 1, k)
                    }
                };
        }
        (before == tree.steps * tree.fan_bits).then_some(cost)
    }

    pub(crate) fn carry(&self, kit: Kit, comparisons: usize) -> Carry {
        if comparisons >= self.ripple_from { kit.lean } else { kit.quick }
    }
}

impl Tree {
    /// The trees that leave at least k nodes at the top, and never too many to rank.
    pub(crate) fn all(rows: usize, k: usize) -> impl Iterator<Item = Self> {
        let with_fan = move |fan_bits: usize| {
            let trees =
                (usize::from(fan_bits > 1)..).map(move |steps| Self { rows, k, fan_bits, steps });
            let trees = trees.take_while(move |tree| tree.steps == 0 || tree.ranked(0) > k);
            trees.filter(|tree| (0..=tree.steps).all(|step| tree.ranked(step) <= MOST_RANKED))
        };
        (1..=6).flat_map(with_fan)
    }

    /// The most numbers that a step has for one query, in words of memory.
    pub(crate) fn cells(&self) -> usize {
        let ranked = self.ranked(0).max(self.ranked(self.steps));
        self.rows.max(ranked * ranked / 2).max(3 * self.k * ranked)
    }

    /// Each step's picks.
    pub(crate) fn fetches(
        self,
        Carried { widths, place_width }: Carried,
        queries: usize,
    ) -> impl Iterator<Item = Fetch> + use<> {
        (0..=self.steps).map(move |step| {
            let run = self.run(step);
            let minima: usize = (step + 1..self.steps).map(|below| run / self.run(below)).sum();
            let places = place_width.map_or(0, |_| run.div_ceil(Index::GRAIN));
            Fetch {
                step,
                sizes: Sizes { cases: queries, groups: self.ranked(step), picks: self.k },
                is_large: run >= LEAST_RUN,
                len: minima + run * widths.len() + places,
                widest: widths
                    .iter()
                    .chain(&place_width)
                    .fold(0, |widest, &width| width.max(widest)),
                bits: minima * widths[0]
                    + run * widths.iter().sum::<usize>()
                    + places * place_width.unwrap_or(0),
            }
        })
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
