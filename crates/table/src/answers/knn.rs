//! The nearest rows, their vote and their mean.

use std::collections::{BTreeMap, BinaryHeap};

use super::weights::Weighting;
use crate::{Encoded, Metric};

/// The index of the class that most of the `k` nearest rows have.
pub fn nearest_label(weights: &[u64], table: &Encoded, query: &[u32], k: usize) -> usize {
    vote(table, &nearest_rows(weights, table, query, k), Weighting::Uniform, Metric::default())
}

/// The index in `table` and the squared distance of each of the `k` nearest rows, nearest first.
///
/// Of equal distances the earlier row wins. If there are fewer than `k` rows, all are listed. The
/// weights and the query must come from the table's codebook.
pub fn nearest_rows(
    weights: &[u64],
    table: &Encoded,
    query: &[u32],
    k: usize,
) -> Vec<(usize, u64)> {
    nearest_among(weights, table, (query, &[]), k)
}

/// The same among the rows that have none of the query's [barred slots](crate::Codebook::barred_slots).
pub fn nearest_among(
    weights: &[u64],
    table: &Encoded,
    (query, barred): (&[u32], &[u16]),
    k: usize,
) -> Vec<(usize, u64)> {
    assert_eq!(weights.len(), query.len(), "a query has one value for each weight");
    let mut nearest = BinaryHeap::new();
    let rows = table.values.chunks_exact(weights.len()).enumerate();
    for (index, row) in rows.filter(|&(index, _)| table.passes(index, barred)) {
        let gaps =
            row.iter().zip(query).zip(weights).map(|((x, y), w)| u64::from(x.abs_diff(*y)) * w);
        let candidate = (gaps.map(|gap| gap * gap).sum::<u64>(), index);
        if nearest.len() < k {
            nearest.push(candidate);
        } else if let Some(mut farthest) = nearest.peek_mut()
            && candidate < *farthest
        {
            *farthest = candidate;
        }
    }
    nearest.into_sorted_vec().into_iter().map(|(distance, index)| (index, distance)).collect()
}

/// The index of the class with the greatest weight among these [`nearest_rows`]. Of equal sums
/// the earlier class wins.
pub fn vote(
    table: &Encoded,
    nearest: &[(usize, u64)],
    weighting: Weighting,
    metric: Metric,
) -> usize {
    let mut sums = BTreeMap::<_, u64>::new();
    for (&(row, _), weight) in nearest.iter().zip(weighting.of(nearest, metric)) {
        *sums.entry(table.classes[row]).or_default() += weight;
    }
    sums.into_iter().rev().max_by_key(|&(_, sum)| sum).map_or(0, |(class, _)| class as usize)
}

/// The regression answer of these [`nearest_rows`], which [`crate::Codebook::value`] reads.
///
/// Under uniform weights it is the sum of their values. Under distance weights it is the weighted
/// mean, rounded to the nearest integer, halves up.
pub fn regress(
    table: &Encoded,
    nearest: &[(usize, u64)],
    weighting: Weighting,
    metric: Metric,
) -> u64 {
    let (mut total, mut mass) = (0_u128, 0_u128);
    for (&(row, _), weight) in nearest.iter().zip(weighting.of(nearest, metric)) {
        total += u128::from(weight) * u128::from(table.classes[row]);
        mass += u128::from(weight);
    }
    match weighting {
        Weighting::Uniform => total as u64,
        Weighting::Distance => (2 * total + mass).checked_div(2 * mass).unwrap_or(0) as u64,
    }
}
