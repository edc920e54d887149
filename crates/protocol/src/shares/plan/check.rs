//! What a cloud demands of a plan: that it gives the answer, within the memory set aside for it.

use super::{MOST_IN_STOCK, Plan, Selection, allows_radix, most_at_once, voting_cost};
use crate::Error;
use crate::shares::beam::Tree;
use crate::shares::distance::Product;
use crate::shares::point::Points;
use crate::shares::sizes::{Sizes, Step};

/// The most OTs in one round, or in stock, that are not silent ones: each takes 32 bytes.
const MOST_EXTENDED: usize = 1 << 20;
/// How many more bits a query may send by digits than it would on sealed rows.
const MOST_WASTE: u64 = 1 << 25;
/// The most comparisons whose carries climb trees together, with all their bits' OTs in one round.
const MOST_CLIMBING: usize = 1 << 18;

const UNFIT: Error = Error::Malformed("the plan does not fit the sizes");

impl Plan {
    /// Checks a plan that the peer made.
    pub fn check(&self, sizes: Sizes) -> Result<(), Error> {
        sizes.check()?;
        let Sizes { shape, rows, groups, queries, question, step } = sizes;
        let lacks_list = self.product == Product::Digits && sizes.fetched().is_some();
        if (self.product == Product::Indexed) != (groups > 0) || lacks_list {
            return Err(UNFIT);
        }
        let tree = match &self.selection {
            Selection::Radix if allows_radix(sizes) => None,
            Selection::Beam(search) if search.ripple_from <= MOST_CLIMBING => {
                let wanted = search.tree(rows, question.k);
                Some(Tree::all(rows, question.k).find(|&tree| tree == wanted).ok_or(UNFIT)?)
            }
            _ => return Err(UNFIT),
        };
        if !(1..=most_at_once(sizes, tree).min(queries)).contains(&self.at_once) {
            return Err(UNFIT);
        }
        let voting = voting_cost(sizes, self.kit, [self.at_once, self.heat]).ok_or(UNFIT)?;
        let mut cost = voting + self.selection.cost(sizes, self.kit, self.at_once).ok_or(UNFIT)?;
        // A shorter last pass may take the quick carry, which needs more OTs at once.
        let last =
            self.selection.cost(sizes, self.kit, (queries - 1) % self.at_once + 1).ok_or(UNFIT)?;
        cost.peak_ots = cost.peak_ots.max(last.peak_ots);
        if step != Step::Merge {
            let of = |product: Product, queries| {
                product.cost(shape, rows, queries, shape.ranked_bits() as usize)
            };
            if self.product == Product::Digits
                && of(self.product, 1).bits > of(Product::Sealed, 1).bits + MOST_WASTE
            {
                return Err(UNFIT);
            }
            cost =
                cost + Points::cost(shape, self.at_once, self.kit) + of(self.product, self.at_once);
        }
        if let (Selection::Beam(search), Some(tree)) = (&self.selection, tree) {
            for (fetch, pick) in tree.fetches(sizes.carried(), self.at_once).zip(&search.picks) {
                let known = fetch.methods().into_iter().find(|(method, _)| method == pick);
                cost = cost + known.ok_or(UNFIT)?.1;
            }
        }
        let fits = match self.is_silent {
            true => self.reserve <= MOST_IN_STOCK,
            false => self.reserve.max(cost.peak_ots as usize / 2) <= MOST_EXTENDED,
        };
        if fits { Ok(()) } else { Err(UNFIT) }
    }

    /// Very narrow distances never gain by rippling, but lose nothing either.
    pub(crate) fn within_limits(mut self) -> Self {
        if let Selection::Beam(search) = &mut self.selection {
            search.ripple_from = search.ripple_from.min(MOST_CLIMBING);
        }
        self
    }
}
