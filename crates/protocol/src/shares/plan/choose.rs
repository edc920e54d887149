//! Chooses a step's methods, from public sizes and the link's past alone.

use std::collections::HashMap;

use ppknn_mpc::ot::{AHEAD, CHECKED, Suite};
use ppknn_mpc::{Cost, Prices};

use super::{MOST_IN_STOCK, Plan, Selection, allows_radix, most_at_once, voting_cost};
use crate::Error;
use crate::shares::beam::{Fetch, Search, Tree};
use crate::shares::distance::Product;
use crate::shares::kit::{Kit, Reach};
use crate::shares::link::Link;
use crate::shares::point::Points;
use crate::shares::sizes::{Sizes, Step};
use crate::shares::table::share_bits;

/// About how many shards run at once.
const SHARDS_SIDE_BY_SIDE: u64 = 8;

type Offers<T> = Vec<(T, Cost)>;
type Picks<'a, M> = Box<dyn Fn(&Fetch) -> Offers<M> + 'a>;

/// The methods that a planner may choose from, each with its cost.
pub(crate) struct Menu<'a, P, M> {
    pub(crate) sizes: Sizes<'a>,
    pub(crate) kit: Kit,
    pub(crate) suite: &'static Suite,
    /// What a round is worth.
    pub(crate) round_bits: u64,
    /// Lower worths, for searches that send less, in case all at the full one send too much.
    pub(crate) thriftier: Vec<u64>,
    /// For a pass of so many queries, and products of this width.
    pub(crate) products: Box<dyn Fn(usize, usize) -> Offers<P> + 'a>,
    pub(crate) picks: Picks<'a, M>,
}

impl Plan {
    /// The cheapest way to run a step on `link`, with distances by `product`.
    pub fn choose(
        sizes: Sizes,
        product: Product,
        link: &Link,
        reach: Reach,
    ) -> Result<Self, Error> {
        sizes.check()?;
        let menu = Menu::current(sizes, product, reach);
        let mut plan = menu.cheapest(link).0.within_limits();
        if plan.check(sizes).is_err() {
            plan = menu.for_link(true).0.within_limits();
        }
        Ok(plan)
    }
}

/// What a step takes on a warm link within one site, by the planner's own reckoning.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// Its traffic.
    pub bytes: u64,
    /// That with its rounds and its processor time, as bytes.
    pub price: u64,
}

impl Estimate {
    /// That of a step with these sizes.
    pub fn of(sizes: Sizes) -> Result<Self, Error> {
        sizes.check()?;
        let menu = Menu::current(sizes, Product::for_scan(sizes.shape, sizes.scan()), Reach::Near);
        let (cost, prices) = (menu.for_link(true).1, menu.prices(true));
        Ok(Self { bytes: cost.traffic(prices) / 8, price: cost.price(prices) / 8 })
    }
}

impl<'a> Menu<'a, Product, ppknn_mpc::product::pick::Method> {
    pub(crate) fn current(sizes: Sizes<'a>, product: Product, reach: Reach) -> Self {
        let cost = move |at_once, width| product.cost(sizes.shape, sizes.rows, at_once, width);
        let products = Box::new(move |at_once, width| vec![(product, cost(at_once, width))]);
        let (kit, suite, round_bits) = (Kit::CURRENT, &CHECKED, reach.round_bits());
        let nearer = Reach::ALL.into_iter().take(reach as usize);
        let thriftier = nearer.map(Reach::round_bits).collect();
        Self { sizes, kit, suite, round_bits, thriftier, products, picks: Box::new(Fetch::methods) }
    }
}

impl<P: Copy, M: Clone> Menu<'_, P, M> {
    /// A cold link turns silent once that would have paid for itself, counting the OTs it spent.
    pub(crate) fn cheapest(&self, link: &Link) -> (Plan<P, M>, Cost) {
        let warm = self.for_link(true);
        if link.is_warm() {
            return warm;
        }
        let cold = self.for_link(false);
        let both_ways = |ots| Cost::round(ots, 0, 2).traffic(self.prices(false));
        let staying = cold.1.traffic(self.prices(false)) + both_ways(link.spent() as usize);
        let leaving = warm.1.traffic(self.prices(true)) + both_ways(self.suite.silent_start());
        if staying < leaving { cold } else { warm }
    }

    /// Each way to select, with each product.
    pub(crate) fn all(&self, is_silent: bool) -> Vec<(Plan<P, M>, Cost)> {
        let worths = [&self.round_bits].into_iter().chain(&self.thriftier);
        worths.flat_map(|&worth| self.all_at(is_silent, self.prices_at(is_silent, worth))).collect()
    }

    fn all_at(&self, is_silent: bool, prices: Prices) -> Vec<(Plan<P, M>, Cost)> {
        let (Sizes { shape, queries, step, .. }, mut plans) = (self.sizes, Vec::new());
        let (kit, mut known, mut heats) = (self.kit, HashMap::new(), HashMap::new());
        for (selection, at_once, picking) in self.selections(prices) {
            let width = selection.distance_width(shape) - 1;
            let products = known.entry((at_once, width));
            let (heat, voting) =
                *heats.entry(at_once).or_insert_with(|| self.cheapest_heat(at_once, prices));
            let comparing =
                selection.cost(self.sizes, kit, at_once).expect("the planner's minima fit");
            let selecting = comparing + picking + voting;
            for &(product, multiplying) in
                &*products.or_insert_with(|| (self.products)(at_once, width))
            {
                let pass = match step {
                    Step::Merge => selecting,
                    _ => Points::cost(shape, at_once, kit) + multiplying + selecting,
                };
                let (cost, selection) = (pass * queries.div_ceil(at_once), selection.clone());
                let reserve = reserve(cost, is_silent);
                plans.push((
                    Plan { is_silent, reserve, at_once, product, selection, heat, kit },
                    cost,
                ));
            }
        }
        plans
    }

    /// The lowest price, but rounds are never bought with more bytes than radix selection sends.
    fn for_link(&self, is_silent: bool) -> (Plan<P, M>, Cost) {
        let (plans, prices) = (self.all(is_silent), self.prices(is_silent));
        let radix = plans.iter().filter(|(plan, _)| matches!(plan.selection, Selection::Radix));
        let most = radix.map(|(_, cost)| cost.traffic(prices)).min().unwrap_or(u64::MAX);
        let rank = |(_, cost): &(_, Cost)| (cost.traffic(prices) > most, cost.price(prices));
        plans.into_iter().min_by_key(rank).expect("a beam search serves every k that needs a list")
    }

    fn prices(&self, is_silent: bool) -> Prices {
        self.prices_at(is_silent, self.round_bits)
    }

    fn prices_at(&self, is_silent: bool, round_bits: u64) -> Prices {
        let side_by_side = if self.sizes.step == Step::Shard { SHARDS_SIDE_BY_SIDE } else { 1 };
        self.suite.prices(is_silent, round_bits / side_by_side)
    }

    fn cheapest_heat(&self, at_once: usize, prices: Prices) -> (usize, Cost) {
        let priced = |heat| Some((heat, voting_cost(self.sizes, self.kit, [at_once, heat])?));
        let heats = (2..=self.kit.widest).filter_map(priced);
        heats.min_by_key(|(_, cost)| cost.price(prices)).expect("pairs always serve")
    }

    /// Each way from the distances to the result, with the queries of a pass and its picks' cost.
    fn selections(&self, prices: Prices) -> Vec<(Selection<M>, usize, Cost)> {
        let Sizes { shape, rows, queries, question, .. } = self.sizes;
        let even = |tree| queries.div_ceil(queries.div_ceil(most_at_once(self.sizes, tree)));
        let radix =
            allows_radix(self.sizes).then(|| (Selection::Radix, even(None), Cost::default()));
        let beams = Tree::all(rows, question.k).map(|tree| {
            let at_once = even(Some(tree));
            let picks = tree.fetches(self.sizes.carried(), at_once).map(|each| (self.picks)(&each));
            let (search, cost) =
                Search::cheapest((tree, self.kit), [share_bits(shape), at_once], picks, prices);
            (Selection::Beam(search), at_once, cost)
        });
        radix.into_iter().chain(beams).collect()
    }
}

/// Enough for any round, and for the link to make ready for a batch like this one while it is idle.
fn reserve(cost: Cost, is_silent: bool) -> usize {
    let for_idle_time = if is_silent { (cost.ots / 2).min(AHEAD as u64) } else { 0 };
    (cost.peak_ots / 2 + 64).clamp(for_idle_time, MOST_IN_STOCK as u64) as usize
}
