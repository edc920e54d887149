//! A step's plan on the wire, where each method has a number.

use ppknn_protocol::shares::{Kit, Pick, Plan, Product, Search, Selection};

use crate::Fault;
use crate::pb::{self, Method};

impl pb::KnownMethods {
    /// Those of this release.
    pub fn here() -> Self {
        Self { methods: (1..).take_while(|&number| Method::try_from(number).is_ok()).collect() }
    }

    /// Whether all of a plan's methods are among them.
    pub fn cover(&self, plan: &pb::Plan) -> bool {
        let picks = plan.picks.iter().map(|pick| pick.method);
        picks.chain([plan.product, plan.selection]).all(|method| self.methods.contains(&method))
    }
}

impl From<&Plan> for pb::Plan {
    fn from(plan: &Plan) -> Self {
        let product = match plan.product {
            Product::Digits => Method::Digits,
            Product::Sealed => Method::Sealed,
            Product::Indexed => Method::Indexed,
        };
        let common = Self {
            silent: plan.is_silent,
            reserve: plan.reserve as u64,
            at_once: plan.at_once as u32,
            heat: plan.heat as u32,
            product: product.into(),
            selection: Method::Radix.into(),
            ..Self::default()
        };
        let Selection::Beam(search) = &plan.selection else { return common };
        let picks = search.picks.iter().map(|pick| match *pick {
            Pick::Gates => (Method::PickByGates, 0),
            Pick::Trees(depth) => (Method::PickByTrees, depth as u32),
            Pick::Sealed => (Method::PickSealed, 0),
        });
        Self {
            selection: Method::Beam.into(),
            fan_bits: search.fan_bits as u32,
            ripple_from: search.ripple_from as u64,
            minima: search.minima.iter().map(|&halvings| halvings as u32).collect(),
            picks: picks
                .map(|(method, depth)| pb::plan::Pick { method: method.into(), depth })
                .collect(),
            ..common
        }
    }
}

/// Whether the result fits a step's sizes is for [`Plan::check`] to say.
impl TryFrom<&pb::Plan> for Plan {
    type Error = Fault;

    fn try_from(plan: &pb::Plan) -> Result<Self, Fault> {
        let unknown = || Fault::invalid("malformed message: a plan with an unknown method");
        let count = |number: u64| number.try_into().unwrap_or(usize::MAX);
        let picks = plan.picks.iter().map(|pick| match pick.method() {
            Method::PickByGates => Ok(Pick::Gates),
            Method::PickByTrees => Ok(Pick::Trees(pick.depth as usize)),
            Method::PickSealed => Ok(Pick::Sealed),
            _ => Err(unknown()),
        });
        Ok(Self {
            is_silent: plan.silent,
            reserve: count(plan.reserve),
            at_once: plan.at_once as usize,
            heat: plan.heat as usize,
            kit: Kit::CURRENT,
            product: match plan.product() {
                Method::Digits => Product::Digits,
                Method::Sealed => Product::Sealed,
                Method::Indexed => Product::Indexed,
                _ => return Err(unknown()),
            },
            selection: match plan.selection() {
                Method::Radix => Selection::Radix,
                Method::Beam => Selection::Beam(Search {
                    fan_bits: plan.fan_bits as usize,
                    ripple_from: count(plan.ripple_from),
                    minima: plan.minima.iter().map(|&halvings| halvings as usize).collect(),
                    picks: picks.collect::<Result<_, _>>()?,
                }),
                _ => return Err(unknown()),
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_survives_the_wire_and_needs_each_of_its_methods() {
        let picks = vec![Pick::Sealed, Pick::Trees(5), Pick::Gates];
        let beam = Selection::Beam(Search {
            fan_bits: 3,
            ripple_from: 9000,
            minima: vec![1, 2, 3],
            picks,
        });
        for (product, selection) in [(Product::Digits, Selection::Radix), (Product::Sealed, beam)] {
            let plan = Plan {
                is_silent: true,
                reserve: 77,
                at_once: 4,
                product,
                selection,
                heat: 6,
                kit: Kit::CURRENT,
            };
            let (sent, mut known) = (pb::Plan::from(&plan), pb::KnownMethods::here());
            assert!(Plan::try_from(&sent).unwrap() == plan && known.cover(&sent));
            known.methods.retain(|&method| method != sent.selection);
            assert!(!known.cover(&sent));
            assert!(Plan::try_from(&pb::Plan { product: 99, ..sent }).is_err());
        }
    }
}
