//! A step's methods. C1 chooses them, and C2 checks them against the sizes and its limits.
//!
//! No plan can harm privacy: every method masks all that it sends, and takes its security
//! parameters from the shape. A bad one could only waste time or memory.

mod check;
mod choose;

use std::ops::Range;

use ppknn_mpc::Cost;
use ppknn_mpc::product::pick::Method;

pub use self::choose::Estimate;
pub(crate) use self::choose::Menu;
use super::batch::cells_at_once;
use super::beam::{Search, Tree};
use super::distance::Product;
use super::index::Choice;
use super::kit::{Kit, MOST_PAIRS};
use super::sizes::{Sizes, Step};
use super::table::share_bits;
use super::{answer, radix};
use crate::Shape;

/// The most OTs that are ordered ahead, which bounds a link's memory.
const MOST_IN_STOCK: usize = 1 << 22;

/// How a step runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan<P = Product, M = Method> {
    /// Whether it runs on silent OTs.
    pub is_silent: bool,
    /// The OTs to keep in stock in each direction.
    pub reserve: usize,
    /// The queries that go through the steps together. A large k makes several passes.
    pub at_once: usize,
    /// How the distances are made. A merge has them already.
    pub product: P,
    /// How the nearest are found among them.
    pub selection: Selection<M>,
    /// How many classes meet at once, to find the one with the most votes.
    pub heat: usize,
    /// The gates of its protocol.
    pub kit: Kit,
}

/// How the k nearest rows are found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection<M = Method> {
    /// Bit by bit. It ends in votes, and its cost hardly depends on k.
    Radix,
    /// Down a tree of minima. It ends in a sorted list.
    Beam(Search<M>),
}

impl<P, M> Plan<P, M> {
    /// The queries of each pass.
    pub(super) fn passes(&self, queries: usize) -> impl Iterator<Item = Range<usize>> + use<P, M> {
        let at_once = self.at_once;
        (0..queries).step_by(at_once).map(move |first| first..queries.min(first + at_once))
    }
}

impl<M> Selection<M> {
    /// Radix selection compares no differences, so it needs no spare bit.
    pub(super) fn distance_width(&self, shape: &Shape) -> usize {
        share_bits(shape) - usize::from(matches!(self, Self::Radix))
    }

    /// What one pass takes from its distances to its votes, beside any picks, if it can run.
    fn cost(
        &self,
        sizes @ Sizes { shape, rows, question, step, .. }: Sizes,
        kit: Kit,
        at_once: usize,
    ) -> Option<Cost> {
        let Self::Beam(search) = self else {
            return Some(radix::cost(shape, rows, at_once, question.k));
        };
        let cost = search.comparing_cost(
            (search.tree(rows, question.k), kit),
            share_bits(shape),
            at_once,
        )?;
        let carry = |count| search.carry(kit, count);
        let choosing = sizes.probed().map(|groups| Choice::cost(groups, at_once, carry));
        let fetching =
            sizes.fetched().map(|(runs, entries)| runs.cost(at_once * question.k, entries));
        let cost = cost + choosing.unwrap_or_default() + fetching.unwrap_or_default();
        Some(match step {
            Step::Shard => cost,
            _ => cost + answer::list_cost(shape, at_once, question),
        })
    }
}

/// What one pass takes from its votes to its result, if the kit and the memory allow such heats.
fn voting_cost(
    Sizes { shape, question, step, .. }: Sizes,
    kit: Kit,
    [at_once, heat]: [usize; 2],
) -> Option<Cost> {
    let fits = (3..=kit.widest).contains(&heat) && at_once * shape.classes() * heat <= MOST_PAIRS;
    (heat == 2 || fits).then(|| match step {
        Step::Shard => Cost::default(),
        _ => answer::tournament_cost(shape, at_once, (question, heat)),
    })
}

fn allows_radix(Sizes { shape, question, step, .. }: Sizes) -> bool {
    step == Step::Whole && !question.needs_list(shape)
}

/// The most queries that fit in memory together, on this tree or else under radix selection.
fn most_at_once(sizes: Sizes, tree: Option<Tree>) -> usize {
    let Sizes { shape, rows, queries, question, .. } = sizes;
    let cells = tree.map_or(rows, |tree| tree.cells().max(answer::cells(shape, question)));
    let centres = sizes.probed().map_or(0, |(_, index, groups)| groups * index.clusters);
    let fetching = sizes.fetched().map_or(0, |(runs, entries)| question.k * runs.cells(entries));
    let cells = cells.max(rows * sizes.carried().widths.len() / 3);
    (cells_at_once(rows, queries) / cells.max(centres).max(fetching)).max(1)
}
