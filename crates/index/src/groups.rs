//! Deals clusters into groups, so that those which the same queries want lie in different ones.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::balance::Nearest;
use crate::centres::Centres;
use crate::sketch::Space;

/// So many of a query's nearest centres count, of so many queries for each cluster.
const RANKS: usize = 32;
const QUERIES: usize = 24;
const SWAPPING_ROUNDS: usize = 4;

/// For each cluster, the others that are wanted with it, and what it costs to share their group.
pub(crate) struct Clashes(Vec<Vec<(usize, i64)>>);

/// Clusters in groups, with what each would pay in each group.
struct Deal<'a> {
    clashes: &'a Clashes,
    homes: Vec<usize>,
    costs: Vec<i64>,
}

impl Clashes {
    /// The first of `rows` stand for queries.
    pub(crate) fn new(space: &Space, centres: &Centres, rows: &[u32]) -> Self {
        let count = centres.prices.len();
        let queries = space.sketch_rows(&rows[..rows.len().min(QUERIES * count)]);
        let wanted = Nearest::<RANKS>::of(&queries, &centres.sketch(space), &centres.prices);
        let mut sightings = vec![Vec::new(); count];
        for query in &wanted {
            query
                .clusters()
                .zip(0..)
                .for_each(|(cluster, rank)| sightings[cluster].push((query, rank)));
        }
        // Of two in one group the further is lost, and it matters less the further it is.
        let of_cluster = |sightings: Vec<(&Nearest<RANKS>, i64)>| {
            let mut costs = vec![0; count];
            for (query, rank) in sightings {
                for (other, other_rank) in query.clusters().zip(0..).filter(|each| each.1 != rank) {
                    costs[other] += (1 << 16) / rank.max(other_rank).pow(2);
                }
            }
            costs.into_iter().enumerate().filter(|each| each.1 > 0).collect()
        };
        Self(sightings.into_par_iter().map(of_cluster).collect())
    }

    /// All clusters, group after group.
    pub(crate) fn deal(&self, groups: usize) -> Vec<usize> {
        let count = self.0.len();
        let mut deal =
            Deal { clashes: self, homes: vec![0; count], costs: vec![0; count * groups] };
        let (mut order, mut sizes) = (Vec::from_iter(0..count), vec![0; groups]);
        order.sort_by_cached_key(|&cluster| {
            Reverse(self.0[cluster].iter().map(|each| each.1).sum::<i64>())
        });
        for &cluster in &order {
            let open = (0..groups).filter(|&group| sizes[group] < count / groups);
            let group = open.min_by_key(|&group| (deal.cost(cluster, group), sizes[group]));
            let group = group.expect("the groups divide the clusters");
            sizes[group] += 1;
            deal.change(cluster, group, 1);
        }
        for _ in 0..SWAPPING_ROUNDS {
            order.iter().for_each(|&cluster| deal.swap_best(cluster));
        }
        order.sort_by_key(|&cluster| (deal.homes[cluster], cluster));
        order
    }
}

impl Deal<'_> {
    fn cost(&self, cluster: usize, group: usize) -> i64 {
        self.costs[group * self.homes.len() + cluster]
    }

    /// Puts a cluster into a group for 1, and takes it out for -1.
    fn change(&mut self, cluster: usize, group: usize, sign: i64) {
        self.homes[cluster] = group;
        for &(other, cost) in &self.clashes.0[cluster] {
            self.costs[group * self.homes.len() + other] += sign * cost;
        }
    }

    fn swap_best(&mut self, cluster: usize) {
        let (home, mut mutual) = (self.homes[cluster], vec![0; self.homes.len()]);
        self.clashes.0[cluster].iter().for_each(|&(other, cost)| mutual[other] = cost);
        let gains =
            self.homes.iter().enumerate().filter(|each| *each.1 != home).map(|(other, &there)| {
                let now = self.cost(cluster, home) + self.cost(other, there);
                (
                    now - self.cost(cluster, there) - self.cost(other, home) + 2 * mutual[other],
                    other,
                    there,
                )
            });
        if let Some((_, other, there)) = gains.max().filter(|best| best.0 > 0) {
            for (moved, from, to) in [(cluster, home, there), (other, there, home)] {
                self.change(moved, from, -1);
                self.change(moved, to, 1);
            }
        }
    }
}
