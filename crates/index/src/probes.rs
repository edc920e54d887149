//! Rows that stand for queries. No centre is trained on them, and none counts as its own neighbour.

use ppknn_table::{Task, Weighting, regress, vote};
use rayon::prelude::*;

use crate::centres::Centres;
use crate::finder::{Finder, Search};
use crate::sketch::Space;
use crate::{Coarsening, Index};

/// Recall is the share of so many nearest rows that are found.
pub const NEIGHBOURS: usize = 10;
/// So many are kept, to see which of them rounding would move up.
const DEPTH: usize = 3 * NEIGHBOURS;
const ROWS_AT_ONCE: usize = 8192;

/// How an index answers, beside an exact scan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    /// The share of the [`NEIGHBOURS`] that it finds. A row as near as the last of them counts.
    pub recall: f64,
    /// The share of queries whose vote of so many is the same, or whose mean is within 1%.
    pub agreement: f64,
}

/// Held-out rows with their true neighbours.
pub(crate) struct Probes<'a> {
    space: &'a Space<'a>,
    exact: Coarsening,
    truths: Vec<Search>,
}

/// What is known of some centres before every row has its place.
pub(crate) struct Forecast {
    /// For each probe: its score for each cluster, and where its neighbours would go.
    probes: Vec<(Vec<f32>, Vec<usize>)>,
}

impl<'a> Probes<'a> {
    pub(crate) fn new(space: &'a Space, rows: &[u32], report: &mut dyn FnMut(f64)) -> Self {
        let (exact, queries) = (Coarsening::none(space.codebook), space.sketch_rows(rows));
        let mut truths = Vec::from_iter(rows.iter().copied().map(Search::new));
        let (finder, all) = (Finder::new(space, &exact, DEPTH), space.table.classes.len());
        for first in (0..all).step_by(ROWS_AT_ONCE) {
            report(first as f64 / all as f64);
            let rows = Vec::from_iter((first..all.min(first + ROWS_AT_ONCE)).map(|row| row as u32));
            finder.offer(&mut Vec::from_iter(&mut truths), &queries, &rows);
        }
        Self { space, exact, truths }
    }

    /// About how much recall a coarsening costs.
    pub(crate) fn loss(&self, coarsening: &Coarsening) -> f64 {
        let found = self.truths.par_iter().map(|truth| {
            let (query, mut rows) = (self.space.row(truth.row), truth.nearest.clone());
            rows.sort_by_cached_key(|&(row, _)| {
                (coarsening.distance(query, self.space.row(row as u32)), row)
            });
            self.hits(truth, &rows[..NEIGHBOURS])
        });
        1.0 - found.sum::<usize>() as f64 / (NEIGHBOURS * self.truths.len()) as f64
    }

    pub(crate) fn forecast(&self, centres: &Centres) -> Forecast {
        let right = |truth: &Search| {
            truth.nearest.partition_point(|each| each.1 <= truth.nearest[NEIGHBOURS - 1].1)
        };
        let neighbours = self.truths.iter().flat_map(|truth| &truth.nearest[..right(truth)]);
        let neighbours = Vec::from_iter(neighbours.map(|each| each.0 as u32));
        let wishes = centres.wishes(self.space, &neighbours, &centres.prices, &mut |_| ());
        let mut homes = wishes.iter().map(|each| each.best(&centres.prices).0 as usize);
        let start = |truth| (Vec::new(), homes.by_ref().take(right(truth)).collect());
        let mut probes = Vec::from_iter(self.truths.iter().map(start));
        let queries = self.space.sketch(probes.len(), |at| self.space.row(self.truths[at].row));
        let targets = (&centres.sketch(self.space), &centres.prices[..]);
        queries.compare(&mut probes, targets, |probe, _, scores| probe.0.extend_from_slice(scores));
        Forecast { probes }
    }

    /// Runs the index's own search for each of them.
    pub(crate) fn measure(&self, index: &Index) -> Quality {
        let mut searches = Vec::from_iter(self.truths.iter().map(|truth| Search::new(truth.row)));
        let choose = |search: &Search| index.chosen(self.space.row(search.row)).collect();
        let chosen: Vec<Vec<usize>> = searches.par_iter().map(choose).collect();
        let finder = Finder::new(self.space, index.coarsening(), NEIGHBOURS);
        for (cluster, rows) in index.clusters().iter().enumerate() {
            let group = cluster / index.sizes().clusters;
            let visitors = searches.iter_mut().zip(&chosen).filter(|each| each.1[group] == cluster);
            let mut visitors = Vec::from_iter(visitors.map(|each| each.0));
            let queries = self.space.sketch(visitors.len(), |at| self.space.row(visitors[at].row));
            finder.offer(&mut visitors, &queries, rows);
        }
        let pairs = || self.truths.iter().zip(&searches);
        let hits: usize = pairs().map(|(truth, found)| self.hits(truth, &found.nearest)).sum();
        let same = pairs()
            .filter(|(truth, found)| self.agree(&truth.nearest[..NEIGHBOURS], &found.nearest));
        let count = self.truths.len() as f64;
        Quality {
            recall: hits as f64 / (NEIGHBOURS as f64 * count),
            agreement: same.count() as f64 / count,
        }
    }

    fn hits(&self, truth: &Search, found: &[(usize, u64)]) -> usize {
        let distance =
            |row: usize| self.exact.distance(self.space.row(truth.row), self.space.row(row as u32));
        found.iter().filter(|each| distance(each.0) <= truth.nearest[NEIGHBOURS - 1].1).count()
    }

    fn agree(&self, wanted: &[(usize, u64)], found: &[(usize, u64)]) -> bool {
        let Space { codebook, table, .. } = self.space;
        let (weighting, metric) = (Weighting::Uniform, codebook.metric());
        if codebook.task() != Task::Regression {
            return vote(table, wanted, weighting, metric) == vote(table, found, weighting, metric);
        }
        let mean = |rows: &[(usize, u64)]| {
            codebook.value(regress(table, rows, weighting, metric), rows.len())
        };
        mean(wanted)
            .zip(mean(found))
            .is_some_and(|(wanted, found)| (wanted - found).abs() <= wanted.abs() / 100.0)
    }
}

impl Forecast {
    /// The recall before any rounding, with the clusters in this `order`.
    pub(crate) fn recall(&self, order: &[usize], groups: usize) -> f64 {
        let found = self.probes.par_iter().map(|(scores, homes)| {
            let best = |group: &[usize]| {
                group.iter().copied().min_by(|&a, &b| scores[a].total_cmp(&scores[b]))
            };
            let chosen = Vec::from_iter(order.chunks(order.len() / groups).filter_map(best));
            homes.iter().filter(|home| chosen.contains(home)).count().min(NEIGHBOURS)
        });
        found.sum::<usize>() as f64 / (NEIGHBOURS * self.probes.len()) as f64
    }
}
