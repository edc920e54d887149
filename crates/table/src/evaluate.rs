//! Leave-one-out cross-validation on the encoded table.

use crate::knn::{first_greatest, neighbours};
use crate::{Codebook, Encoded, Error, Result};

/// A large table has only so many rows tested that about this many values are compared.
const WORK: usize = 4_000_000_000;
const FEWEST_TESTED: usize = 500;

/// How well a table predicts its own labels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// How many rows were classified, each by all the others: every row, or an even sample.
    pub tested: usize,
    /// Each k, rising, with the share of tested rows that it got right.
    pub accuracy: Vec<(usize, f64)>,
    /// The least k of the greatest accuracy.
    pub best_k: usize,
    /// At `best_k`, `confusion[actual][predicted]` counts rows, by [`Codebook::classes`].
    pub confusion: Vec<Vec<usize>>,
}

/// Tries each of `ks` that is below the number of rows.
pub fn evaluate(codebook: &Codebook, table: &Encoded, ks: &[usize]) -> Result<Evaluation> {
    let (rows, weights, classes) =
        (table.classes.len(), codebook.weights(), codebook.classes().len());
    let mut ks: Vec<_> = ks.iter().copied().filter(|k| (1..rows).contains(k)).collect();
    ks.sort_unstable();
    ks.dedup();
    let Some(&greatest) = ks.last() else {
        return Err(Error::Usage(format!("k must be at least 1 and below the {rows} rows")));
    };
    let tested = (WORK / table.values.len()).max(FEWEST_TESTED).min(rows);
    // For each k, the actual and the predicted class of each tested row.
    let mut outcomes = vec![Vec::with_capacity(tested); ks.len()];
    for row in (0..tested).map(|index| index * rows / tested) {
        let query = &table.values[row * weights.len()..][..weights.len()];
        let nearest = neighbours(weights, table, query, greatest, Some(row));
        let (mut votes, mut counted) = (vec![0; classes], 0);
        for (&k, outcomes) in ks.iter().zip(&mut outcomes) {
            nearest[counted..k].iter().for_each(|&voter| votes[table.classes[voter] as usize] += 1);
            counted = k;
            outcomes.push((table.classes[row] as usize, first_greatest(&votes)));
        }
    }
    let right: Vec<_> = (outcomes.iter())
        .map(|outcomes| outcomes.iter().filter(|(actual, predicted)| actual == predicted).count())
        .collect();
    let best = first_greatest(&right);
    let mut confusion = vec![vec![0; classes]; classes];
    outcomes[best].iter().for_each(|&(actual, predicted)| confusion[actual][predicted] += 1);
    let accuracy = ks.iter().zip(right).map(|(&k, right)| (k, right as f64 / tested as f64));
    Ok(Evaluation { tested, accuracy: accuracy.collect(), best_k: ks[best], confusion })
}
