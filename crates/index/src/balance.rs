//! Keeps clusters to one size by prices. A row goes where its squared distance plus the price is
//! least, and a query later chooses by the same rule, so it looks where rows like it went.

use rayon::prelude::*;

use crate::sketch::{Points, below};

/// The clusters that a row may go to.
const WISHES: usize = 6;
/// The greatest squared distance between sketches.
const MOST_PRICE: f32 = (1 << 26) as f32;

/// The nearest few of some centres, with their scores, the best first.
#[derive(Clone, Copy)]
pub(crate) struct Nearest<const N: usize>(pub(crate) [(f32, u32); N]);

/// A row's best clusters, and its scores for them before their prices.
pub(crate) type Wishes = Nearest<WISHES>;

impl<const N: usize> Nearest<N> {
    /// Those of each point. They are ranked with the prices, but scored without. Where there are
    /// fewer centres, the rest score infinity.
    pub(crate) fn of(points: &Points, centres: &Points, prices: &[f32]) -> Vec<Self> {
        let mut all = vec![Self([(f32::INFINITY, 0); N]); points.len()];
        points.compare(&mut all, (centres, prices), |Self(best), first, scores| {
            below(scores, best[N - 1].0, |at, score| {
                let mut place = N - 1;
                while place > 0 && best[place - 1].0 > score {
                    (best[place], place) = (best[place - 1], place - 1);
                }
                best[place] = (score, (first + at) as u32);
                best[N - 1].0
            });
        });
        let entries = all.iter_mut().flat_map(|each| &mut each.0);
        entries.for_each(|(score, cluster)| *score -= prices[*cluster as usize]);
        all
    }

    pub(crate) fn clusters(&self) -> impl Iterator<Item = usize> + Clone {
        self.0.iter().filter(|wish| wish.0.is_finite()).map(|wish| wish.1 as usize)
    }

    /// The best cluster at these prices, and by how much it leads.
    pub(crate) fn best(&self, prices: &[f32]) -> (u32, f32) {
        let (mut best, mut second) = ((f32::INFINITY, 0), f32::INFINITY);
        for &(score, cluster) in &self.0 {
            let priced = score + prices[cluster as usize];
            second = second.min(priced.max(best.0));
            if priced < best.0 {
                best = (priced, cluster);
            }
        }
        (best.1, second - best.0)
    }
}

/// Raises the price of each cluster with more than `room` rows, until its least loyal ones leave.
/// Returns each row's cluster and lead; after so many `rounds` some may still be too full.
pub(crate) fn raise(
    wishes: &[Wishes],
    prices: &mut [f32],
    room: usize,
    rounds: usize,
) -> Vec<(u32, f32)> {
    let choose =
        |prices: &[f32]| wishes.par_iter().map(|each| each.best(prices)).collect::<Vec<_>>();
    let mut choices = choose(prices);
    for _ in 0..rounds {
        let counts = count(choices.iter().map(|choice| choice.0), prices.len());
        if counts.iter().all(|&count| count <= room) {
            break;
        }
        let mut leads = vec![Vec::new(); prices.len()];
        for &(cluster, lead) in choices.iter().filter(|choice| counts[choice.0 as usize] > room) {
            leads[cluster as usize].push(lead);
        }
        prices.par_iter_mut().zip(leads).filter(|each| !each.1.is_empty()).for_each(
            |(price, mut leads)| {
                let leaving = leads.len() - room;
                let lead = *leads.select_nth_unstable_by(leaving - 1, f32::total_cmp).1;
                *price = (*price + lead + 1.0).min(MOST_PRICE);
            },
        );
        choices = choose(prices);
    }
    choices
}

pub(crate) fn count(clusters: impl Iterator<Item = u32>, all: usize) -> Vec<usize> {
    let mut counts = vec![0; all];
    clusters.for_each(|cluster| counts[cluster as usize] += 1);
    counts
}
