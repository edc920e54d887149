//! Finds the cheapest index that reaches a recall.

use ppknn_protocol::Shape;
use ppknn_protocol::shares::Span;
use ppknn_table::{Codebook, Encoded};

use crate::centres::Centres;
use crate::groups::Clashes;
use crate::prices::{self, Prices};
use crate::probes::{Probes, Quality};
use crate::sketch::Space;
use crate::{Coarsening, Index, dice};

/// So many rows are held out, or a tenth of a smaller table.
const PROBES: usize = 2500;
/// The most recall that rounding may cost, and else half of what may be lost in all.
const MOST_ROUNDING: f64 = 0.01;
/// The most numbers of clusters that are tried, and how many lie between two of them.
const MOST_TRIALS: usize = 4;
const STRIDE: usize = 3;

/// Why a table is better off without an index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unfit {
    /// No index would save enough, whatever it found.
    Small,
    /// Those that would find about this share of the neighbours, or less.
    Recall(f64),
}

/// The precisions worth trying, the coarsest first, each with the recall that it costs.
type Precisions = Vec<(Prices, f64)>;

/// Trained centres, and the cheapest way that promises the recall.
struct Trial<'a> {
    centres: Centres,
    clashes: Clashes,
    /// Its price, its precision and its groups.
    best: Option<(u64, &'a Prices, usize)>,
    /// The best recall of any way that pays.
    reach: f64,
}

/// An index whose measured recall is at least `recall`. `shape` gives the table's sizes at some
/// precision, and `report` hears how far it has come, from 0 to 1. It blocks, and uses all cores.
pub fn build(
    (codebook, table): (&Codebook, &Encoded),
    shape: impl Fn(&Coarsening) -> Option<Shape>,
    recall: f64,
    report: &mut dyn FnMut(f64),
) -> Result<(Index, Quality), Unfit> {
    let (rows, order) = (table.classes.len(), dice::order(table.classes.len()));
    let coarsenings = (0..u32::BITS).rev().filter_map(|bits| Coarsening::new(codebook, bits));
    let prices =
        Vec::from_iter(coarsenings.filter_map(|each| Prices::new(shape(&each)?, each, rows)));
    let mut counts = prices::counts(rows);
    counts
        .retain(|&count| prices.first().is_some_and(|coarsest| !coarsest.groups(count).is_empty()));
    if counts.is_empty() {
        return Err(Unfit::Small);
    }
    let (held_out, rest) = order.split_at(PROBES.min(rows / 10));
    let space = &Space::new(codebook, table, rest);
    let probes = &Probes::new(space, held_out, &mut |done| report(0.3 * done));
    let losses = prices.into_iter().map(|each| (probes.loss(&each.coarsening), each));
    let bearable = losses.filter(|each| each.0 <= MOST_ROUNDING.min((1.0 - recall) / 2.0));
    let precisions: Precisions = bearable.map(|(loss, prices)| (prices, loss)).take(2).collect();

    let mut tried = 0.0;
    let trial = |count: usize| {
        let sizes = [count, prices::room(rows, count)];
        let report = &mut |done: f64| report(0.3 + 0.4 * (tried + done) / MOST_TRIALS as f64);
        let centres = Centres::train(space, rest, sizes, report);
        tried += 1.0;
        Trial::new((space, probes), (centres, rest), &precisions, recall)
    };
    let Trial { mut centres, clashes, best, mut reach } = cheapest(&counts, rows, trial);
    let (_, prices, fewest) = best.ok_or(Unfit::Recall(reach))?;
    let clusters = centres.fill(space, &mut |done| report(0.7 + 0.2 * done));
    reach = 0.0;
    for (groups, _) in prices.groups(clusters.len()).into_iter().filter(|each| each.0 >= fewest) {
        let order = clashes.deal(groups);
        let index =
            Index::new(space, (&centres, &clusters), (&order, groups), prices.coarsening.clone());
        let quality = probes.measure(&index);
        if quality.recall >= recall {
            report(1.0);
            return Ok((index, quality));
        }
        reach = reach.max(quality.recall);
    }
    Err(Unfit::Recall(reach))
}

/// An index with these groups, clusters in each and room, whatever it finds. They must hold the rows.
pub fn with_sizes(
    (codebook, table): (&Codebook, &Encoded),
    [groups, clusters, room]: [usize; 3],
    coarsening: Coarsening,
) -> Index {
    let rows = dice::order(table.classes.len());
    let space = &Space::new(codebook, table, &rows);
    let mut centres = Centres::train(space, &rows, [groups * clusters, room], &mut |_| ());
    let (order, filled) =
        (Clashes::new(space, &centres, &rows).deal(groups), centres.fill(space, &mut |_| ()));
    Index::new(space, (&centres, &filled), (&order, groups), coarsening)
}

/// Starts with clusters that fill a block of the ring, and goes on while the price falls. Training
/// grows with the square of their number, so it tries no more than take twice the probes' own search.
fn cheapest<'a>(
    counts: &[usize],
    rows: usize,
    mut trial: impl FnMut(usize) -> Trial<'a>,
) -> Trial<'a> {
    let fits = |&count: &usize| prices::room(rows, count) <= Span::BLOCK_ROWS;
    let mut at = counts.iter().position(fits).unwrap_or(counts.len() - 1);
    let (mut best, mut step, mut has_moved) = (trial(counts[at]), STRIDE as isize, false);
    for _ in 1..MOST_TRIALS {
        let is_worth = |&next: &usize| {
            next < at
                || counts.get(next).is_some_and(|&count| Centres::work(count) <= 2 * PROBES * rows)
        };
        let next = at.checked_add_signed(step).filter(is_worth);
        match next.map(|next| (next, trial(counts[next]))).filter(|(_, other)| other.beats(&best)) {
            Some(better) => ((at, best), has_moved) = (better, true),
            None if !has_moved && step > 0 => step = -step,
            None => break,
        }
    }
    best
}

impl<'a> Trial<'a> {
    fn new(
        (space, probes): (&Space, &Probes),
        (centres, rows): (Centres, &[u32]),
        precisions: &'a Precisions,
        recall: f64,
    ) -> Self {
        let (forecast, clashes) = (probes.forecast(&centres), Clashes::new(space, &centres, rows));
        let (mut best, mut reach, mut known) = (None, 0.0f64, std::collections::BTreeMap::new());
        for (prices, loss) in precisions {
            let ways = prices.groups(centres.prices.len());
            let fewest = ways.partition_point(|&(groups, _)| {
                let found = known
                    .entry(groups)
                    .or_insert_with(|| forecast.recall(&clashes.deal(groups), groups));
                reach = reach.max(*found - loss);
                *found - loss < recall
            });
            let ways = ways[fewest..].iter().map(|&(groups, price)| (price, prices, groups));
            best = best.into_iter().chain(ways).min_by_key(|way| way.0);
        }
        Self { centres, clashes, best, reach }
    }

    fn beats(&self, other: &Self) -> bool {
        match (self.best, other.best) {
            (Some(own), Some(other)) => own.0 < other.0,
            (None, None) => self.reach > other.reach,
            (own, _) => own.is_some(),
        }
    }
}
