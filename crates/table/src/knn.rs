//! k-NN in the clear: the answer that both protocols must give.

use std::collections::BinaryHeap;

use crate::Encoded;

/// The index of the class that most of the `k` nearest rows have.
///
/// Of equal distances the earlier row wins, and of equal votes the earlier class. All rows vote
/// if there are fewer than `k`. The weights and the query must come from the table's codebook.
pub fn nearest_label(weights: &[u64], table: &Encoded, query: &[u32], k: usize) -> usize {
    let mut votes = Vec::new();
    for row in neighbours(weights, table, query, k, None) {
        let class = table.classes[row] as usize;
        votes.resize(votes.len().max(class + 1), 0);
        votes[class] += 1;
    }
    first_greatest(&votes)
}

/// The `k` nearest rows other than `held_out`, nearest first.
pub(crate) fn neighbours(
    weights: &[u64],
    table: &Encoded,
    query: &[u32],
    k: usize,
    held_out: Option<usize>,
) -> Vec<usize> {
    assert_eq!(weights.len(), query.len(), "a query has one value for each weight");
    let mut nearest = BinaryHeap::new();
    for (index, row) in table.values.chunks_exact(weights.len()).enumerate() {
        if held_out == Some(index) {
            continue;
        }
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
    nearest.into_sorted_vec().into_iter().map(|(_, index)| index).collect()
}

/// The index of the greatest count; of equal ones, the first.
pub(crate) fn first_greatest(counts: &[usize]) -> usize {
    counts.iter().enumerate().rev().max_by_key(|&(_, count)| count).map_or(0, |(index, _)| index)
}
