//! Counts the neighbours and the answers that a codebook's rounding changes.

use rayon::prelude::*;
use zeroize::Zeroizing;

use super::districts::Districts;
use super::field::{code, encode_all};
use super::labels::TOLERANCE;
use super::neighbourhood::{Near, Neighbourhoods, Probe, precedence};
use crate::codebook::Coding;
use crate::{Codebook, Metric, Task};

/// The usual k, and those beside it, which steady the count.
const USUAL_KS: [usize; 3] = [3, 5, 7];
/// A neighbour is far off if its distance is this many times that of the true one of its rank.
const FAR_OFF: f64 = 1.1;
/// One probe in so many counts as crowded, and at least so many do.
const CROWDED: (usize, usize) = (32, 8);

/// How many of some trials rounding changed.
#[derive(Clone, Copy, Default)]
struct Changed {
    count: usize,
    trials: usize,
}

impl Changed {
    fn share(self) -> f64 {
        self.count as f64 / self.trials.max(1) as f64
    }

    fn add(&mut self, is_changed: bool) {
        (self.count, self.trials) = (self.count + usize::from(is_changed), self.trials + 1);
    }

    fn and(self, other: Self) -> Self {
        Self { count: self.count + other.count, trials: self.trials + other.trials }
    }
}

/// The shares that rounding changed, ties aside.
#[derive(Clone, Copy)]
pub(super) struct Losses {
    /// Of the answers to the kind of question that suffers most.
    pub(super) answers: f64,
    /// Of the lists of neighbours.
    pub(super) lists: f64,
    /// The same where the table is most crowded.
    pub(super) crowded_lists: f64,
    /// Of the neighbours, for one that is far off.
    pub(super) far_off: f64,
}

/// What one probe, or many, found.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// For the row itself, for its nearest other, for the usual ks, and under distance weights.
    answers: [Changed; 4],
    lists: Changed,
    far_off: Changed,
}

pub(super) fn judge(truth: &Neighbourhoods, codebook: &Codebook) -> Losses {
    let rows = &truth.rows;
    let mut codes = Zeroizing::new(vec![0; rows.len() * rows.features]);
    codes
        .par_chunks_mut(rows.features)
        .enumerate()
        .for_each(|(row, out)| round(codebook, rows.point(row), out));
    let (least, most) = rows
        .labels
        .iter()
        .fold((f64::MAX, f64::MIN), |(least, most), &label| (label.min(least), label.max(most)));
    let judge = Judge { codebook, rows, codes: &codes, spread: most - least };
    let tallies: Vec<_> = truth.probes.par_iter().map(|probe| judge.probe(probe)).collect();
    let share = |tallies: &[Tally], part: &dyn Fn(&Tally) -> Changed| {
        tallies.iter().map(part).fold(Changed::default(), Changed::and).share()
    };
    let crowded = &tallies[..(tallies.len() / CROWDED.0).max(CROWDED.1).min(tallies.len())];
    Losses {
        answers: (0..4)
            .map(|kind| share(&tallies, &|tally| tally.answers[kind]))
            .fold(0.0, f64::max),
        lists: share(&tallies, &|tally| tally.lists),
        crowded_lists: share(crowded, &|tally| tally.lists),
        far_off: share(&tallies, &|tally| tally.far_off),
    }
}

/// The codes of an unrounded row.
fn round(codebook: &Codebook, point: &[f64], out: &mut [u32]) {
    if let Some(sphere) = &codebook.stored.sphere {
        encode_all(sphere, sphere.top(), point, out);
        return;
    }
    let mut start = 0;
    for coding in codebook.stored.columns.iter().map(|column| &column.coding) {
        let span = start..start + coding.features();
        let (numbers, out) = (&point[span.clone()], &mut out[span.clone()]);
        match coding {
            Coding::Axis(axis) | Coding::Vector { axis, .. } => {
                encode_all(axis, axis.top(), numbers, out);
            }
            Coding::Ordinal { stride, .. } => out[0] = code(numbers[0] * stride, u32::MAX.into()),
            _ => out.iter_mut().zip(numbers).for_each(|(out, &value)| *out = value as u32),
        }
        start = span.end;
    }
}

struct Judge<'a> {
    codebook: &'a Codebook,
    rows: &'a Districts,
    codes: &'a [u32],
    /// Of the values to predict.
    spread: f64,
}

/// A row near a probe, and its squared distance after rounding.
type Found = (Near, u64);

impl Judge<'_> {
    fn probe(&self, probe: &Probe) -> Tally {
        let mut found: Vec<Found> =
            probe.near.iter().map(|&near| (near, self.squared(probe.row, near.row))).collect();
        found.sort_by_cached_key(|(near, squared)| (*squared, precedence(near.row)));
        // Of rows that are equally far, floating point may take those that rounding takes.
        let mut wanted = found.clone();
        wanted.sort_by_key(|(near, _)| near.rank);

        let mut tally = Tally::default();
        tally.answers[0].add(self.differ(&wanted[..1], &found[..1], false));
        for list in [&mut wanted, &mut found] {
            list.retain(|(near, _)| near.row != probe.row);
        }
        if wanted.is_empty() {
            return tally;
        }
        tally.answers[1].add(self.differ(&wanted[..1], &found[..1], false));
        for k in USUAL_KS.map(|k| k.min(wanted.len())) {
            let (wanted, found) = (&wanted[..k], &found[..k]);
            tally.answers[2].add(self.differ(wanted, found, false));
            tally.answers[3].add(self.differ(wanted, found, true));
            tally.lists.add(
                wanted.iter().any(|(near, _)| found.iter().all(|(other, _)| other.row != near.row)),
            );
        }
        for ((wanted, _), (found, _)) in wanted.iter().zip(&found).take(USUAL_KS[1]) {
            tally.far_off.add(found.squared > wanted.squared * FAR_OFF * FAR_OFF);
        }
        tally
    }

    fn squared(&self, one: usize, other: usize) -> u64 {
        let [one, other] =
            [one, other].map(|row| &self.codes[row * self.rows.features..][..self.rows.features]);
        let gaps = one.iter().zip(other).zip(self.codebook.weights());
        // Each gap is below 2^31, since their squares' sum is below 2^62.
        gaps.map(|((x, y), &weight)| u64::from(x.abs_diff(*y).wrapping_mul(weight as u32)).pow(2))
            .sum()
    }

    /// Whether the two lists give different answers.
    fn differ(&self, wanted: &[Found], found: &[Found], is_weighted: bool) -> bool {
        let wanted =
            self.ballots(wanted.iter().map(|(near, _)| (near.row, near.squared)), is_weighted);
        let found = self
            .ballots(found.iter().map(|&(near, squared)| (near.row, squared as f64)), is_weighted);
        if self.codebook.task() == Task::Regression {
            let mean = |ballots: &[(f64, f64)], of: fn(f64) -> f64| {
                let total: f64 = ballots.iter().map(|(_, weight)| weight).sum();
                ballots.iter().map(|&(value, weight)| of(value) * (weight / total)).sum::<f64>()
            };
            let size = mean(&wanted, f64::abs).min(self.spread);
            let shift = mean(&found, |value| value) - mean(&wanted, |value| value);
            return self.spread > 0.0 && shift.abs() > TOLERANCE * size;
        }
        let (winner, found_winner) = (winner(&wanted), winner(&found));
        // Equal votes go to the first class, but equal weights are equal only by chance.
        let is_tie =
            is_weighted && votes(&wanted, found_winner) >= votes(&wanted, winner) * (1.0 - 1e-6);
        winner != found_winner && !is_tie
    }

    /// Each neighbour's label and weight, from its row and its squared distance.
    fn ballots(
        &self,
        list: impl Iterator<Item = (usize, f64)> + Clone,
        is_weighted: bool,
    ) -> Vec<(f64, f64)> {
        let is_touched = list.clone().any(|(_, squared)| squared == 0.0);
        let weight = |squared: f64| match self.codebook.metric() {
            _ if !is_weighted => 1.0,
            _ if is_touched => f64::from(squared == 0.0),
            Metric::Cosine => squared.recip(),
            Metric::Euclidean => squared.sqrt().recip(),
        };
        list.map(|(row, squared)| (self.rows.labels[row], weight(squared))).collect()
    }
}

fn votes(ballots: &[(f64, f64)], class: f64) -> f64 {
    ballots.iter().filter(|ballot| ballot.0 == class).map(|ballot| ballot.1).sum()
}

fn winner(ballots: &[(f64, f64)]) -> f64 {
    let ranked = ballots.iter().map(|&(class, _)| (votes(ballots, class), class));
    ranked
        .max_by(|one, other| one.0.total_cmp(&other.0).then(other.1.total_cmp(&one.1)))
        .map_or(0.0, |best| best.1)
}
