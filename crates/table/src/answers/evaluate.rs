//! Leave-one-out cross-validation on the encoded table.

use super::knn::{nearest_rows, regress, vote};
use super::weights::Weighting;
use crate::{Codebook, Encoded, Error, Result, Task};

/// A large table has only so many rows tested that about this many values are compared.
const WORK: usize = 4_000_000_000;
const FEWEST_TESTED: usize = 500;
const WEIGHTINGS: [Weighting; 2] = [Weighting::Uniform, Weighting::Distance];

/// Lists at most so many rows for a query, as [`nearest_rows`] does.
type Search<'a> = &'a dyn Fn(&[u32], usize) -> Vec<(usize, u64)>;

/// How well a table predicts its own labels. The lists of the other task are empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// How many rows were predicted, each by all the others: every row, or an even sample.
    pub tested: usize,
    /// Each k, rising, with the share of tested rows that its plain vote got right.
    pub accuracy: Vec<(usize, f64)>,
    /// The same under distance weights.
    pub weighted_accuracy: Vec<(usize, f64)>,
    /// Each k, rising, with the fit of its plain mean.
    pub fit: Vec<(usize, Fit)>,
    /// The same under distance weights.
    pub weighted_fit: Vec<(usize, Fit)>,
    /// Under uniform weights, the least k of the greatest accuracy or of the greatest R².
    pub best_k: usize,
    /// The same among both weightings. Uniform weights win a tie.
    pub best: (usize, Weighting),
    /// At `best_k`, `confusion[actual][predicted]` counts rows, by [`Codebook::classes`].
    pub confusion: Vec<Vec<usize>>,
}

/// How close predicted numbers are to the true ones.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// In the label's own unit.
    pub mean_absolute_error: f64,
    /// The share of the true values' variance that is explained. Where they have none it is 1 for
    /// exact predictions and else 0, as in scikit-learn.
    pub r_squared: f64,
}

impl Fit {
    /// From pairs of a true and a predicted value. `None` if there are none.
    pub fn of(pairs: impl IntoIterator<Item = (f64, f64)>) -> Option<Self> {
        let pairs: Vec<_> = pairs.into_iter().collect();
        let (first, _) = *pairs.first()?;
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            let terms = pairs.iter().map(|&(actual, predicted)| term(actual, predicted));
            terms.sum::<f64>() / pairs.len() as f64
        };
        let centre = first + mean(&|actual, _| actual - first);
        let variance = mean(&|actual, _| (actual - centre).powi(2));
        let residual = mean(&|actual, predicted| (actual - predicted).powi(2));
        Some(Self {
            mean_absolute_error: mean(&|actual, predicted| (actual - predicted).abs()),
            r_squared: match variance {
                0.0 => f64::from(residual == 0.0),
                _ => 1.0 - residual / variance,
            },
        })
    }
}

/// Tries each of `ks` that is below the number of rows, under both weightings.
pub fn evaluate(codebook: &Codebook, table: &Encoded, ks: &[usize]) -> Result<Evaluation> {
    evaluate_by(codebook, table, ks, &|query, k| nearest_rows(codebook.weights(), table, query, k))
}

/// The same with another search in place of [`nearest_rows`].
pub fn evaluate_by(
    codebook: &Codebook,
    table: &Encoded,
    ks: &[usize],
    search: Search,
) -> Result<Evaluation> {
    let rows = table.classes.len();
    let mut ks: Vec<_> = ks.iter().copied().filter(|k| (1..rows).contains(k)).collect();
    ks.sort_unstable();
    ks.dedup();
    if ks.is_empty() {
        return Err(Error::usage(format!("k must be at least 1 and below the {rows} rows")));
    }
    let tested = (WORK / table.values.len()).max(FEWEST_TESTED).min(rows);
    let (actual, trials) = hold_out(codebook, table, (&ks, search), tested);

    let mut evaluation = Evaluation { tested, ..Evaluation::default() };
    let mut scores = Vec::new();
    for trial in &trials {
        let is_uniform = trial.weighting == Weighting::Uniform;
        if let Some(fit) = trial.fit(codebook, &actual) {
            let fits = if is_uniform { &mut evaluation.fit } else { &mut evaluation.weighted_fit };
            fits.push((trial.k, fit));
            scores.push((trial, fit.r_squared));
        } else {
            let Evaluation { accuracy, weighted_accuracy, .. } = &mut evaluation;
            let right = actual.iter().zip(&trial.answers).filter(|pair| pair.0 == pair.1);
            let share = right.count() as f64 / tested as f64;
            if is_uniform { accuracy } else { weighted_accuracy }.push((trial.k, share));
            scores.push((trial, share));
        }
    }
    let [best_uniform, best] = [ks.len(), scores.len()].map(|among| {
        scores[..among].iter().rev().max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a k").0
    });
    (evaluation.best_k, evaluation.best) = (best_uniform.k, (best.k, best.weighting));
    if codebook.task() == Task::Classification {
        let classes = codebook.classes().len();
        evaluation.confusion = vec![vec![0; classes]; classes];
        for (&actual, &answer) in actual.iter().zip(&best_uniform.answers) {
            evaluation.confusion[actual as usize][answer as usize] += 1;
        }
    }
    Ok(evaluation)
}

/// One way to ask, and its answer for each tested row.
struct Trial {
    k: usize,
    weighting: Weighting,
    answers: Vec<u64>,
}

impl Trial {
    /// `None` for classification.
    fn fit(&self, codebook: &Codebook, actual: &[u64]) -> Option<Fit> {
        let count = if self.weighting == Weighting::Uniform { self.k } else { 1 };
        Fit::of(actual.iter().zip(&self.answers).map_while(|(&actual, &answer)| {
            Some((codebook.value(actual, 1)?, codebook.value(answer, count)?))
        }))
    }
}

/// The tested rows' own labels, and a trial of each k: the uniform ones first.
fn hold_out(
    codebook: &Codebook,
    table: &Encoded,
    (ks, search): (&[usize], Search),
    tested: usize,
) -> (Vec<u64>, Vec<Trial>) {
    let (weights, mut actual, mut trials) = (codebook.weights(), Vec::new(), Vec::new());
    for weighting in WEIGHTINGS {
        trials.extend(ks.iter().map(|&k| Trial { k, weighting, answers: Vec::new() }));
    }
    for row in (0..tested).map(|index| index * table.classes.len() / tested) {
        let query = &table.values[row * weights.len()..][..weights.len()];
        let mut nearest = search(query, ks[ks.len() - 1] + 1);
        nearest.retain(|&(other, _)| other != row);
        actual.push(table.classes[row].into());
        for Trial { k, weighting, answers } in &mut trials {
            let (found, metric) = (&nearest[..nearest.len().min(*k)], codebook.metric());
            answers.push(match (codebook.task(), *weighting) {
                (Task::Classification, _) => vote(table, found, *weighting, metric) as u64,
                // As the sum of k values, should fewer be found.
                (_, Weighting::Uniform) => {
                    regress(table, found, *weighting, metric) * *k as u64
                        / found.len().max(1) as u64
                }
                _ => regress(table, found, *weighting, metric),
            });
        }
    }
    (actual, trials)
}
