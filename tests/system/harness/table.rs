//! Tables of integers, and the plain k-NN that every answer is compared with.

use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const FEATURES: usize = 4;
/// So few values make most distances tie.
const LARGEST: i64 = 4;
const DEFAULT_K: usize = 5;

#[derive(Clone)]
pub(crate) struct Table {
    pub(crate) rows: Vec<(Vec<i64>, String)>,
}

impl Table {
    /// Random rows in three classes. The first two span the range, so that no query is clamped.
    pub(crate) fn synthetic(seed: u64, rows: usize) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let row = |index: usize| {
            let mut point = [0; FEATURES].map(|_| random.random_range(0..=LARGEST));
            let class = if index < 3 { index } else { random.random_range(0..3) };
            if index < 2 {
                point.fill(index as i64 * LARGEST);
            }
            (point.to_vec(), ["low", "mid", "high"][class].to_owned())
        };
        Self { rows: (0..rows).map(row).collect() }
    }

    /// Random points of a square, enough for an index to pay. The class changes every few rows.
    pub(crate) fn spread(seed: u64, rows: usize) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let row = |_| {
            let point = [0; 2].map(|_| random.random_range(0..400));
            (
                point.to_vec(),
                ["low", "mid", "high"][(point[0] / 5 + point[1] / 3) as usize % 3].to_owned(),
            )
        };
        Self { rows: (0..rows).map(row).collect() }
    }

    /// The queries for synthetic tables. A longer list starts with a shorter one.
    pub(crate) fn queries(count: usize) -> Self {
        Self { rows: Self::synthetic(u64::MAX, count + 2).rows.split_off(2) }
    }

    /// With other class names, so that no answer can be taken for another table's.
    pub(crate) fn renamed(mut self, prefix: &str) -> Self {
        self.rows.iter_mut().for_each(|(_, label)| label.insert_str(0, prefix));
        self
    }

    pub(crate) fn followed_by(&self, more: &Self) -> Self {
        Self { rows: [&self.rows[..], &more.rows].concat() }
    }

    pub(crate) fn csv(&self) -> String {
        let header = (0..self.rows[0].0.len()).map(|column| format!("x{column},"));
        let mut text = header.collect::<String>() + "class\n";
        for (point, label) in &self.rows {
            text.extend(point.iter().map(|value| format!("{value},")));
            text += &format!("{label}\n");
        }
        text
    }

    /// What `bob-cli` must print for the first `count` synthetic queries, without `-k`.
    pub(crate) fn answers(&self, count: usize) -> String {
        self.classify(&Self::queries(count), DEFAULT_K)
    }

    /// One label a line. Of equal votes, the class that sorts first wins.
    pub(crate) fn classify(&self, queries: &Self, k: usize) -> String {
        let label = |(query, _): &(Vec<i64>, String)| {
            let votes = self.votes(query, k);
            let most = votes.values().max();
            format!("{}\n", votes.iter().find(|(_, count)| Some(*count) == most).unwrap().0)
        };
        queries.rows.iter().map(label).collect()
    }

    /// The votes of the k nearest rows. Of equal distances, the earlier row wins.
    pub(crate) fn votes(&self, query: &[i64], k: usize) -> BTreeMap<&str, u64> {
        let distance = |point: &[i64]| point.iter().zip(query).map(|(a, b)| (a - b).pow(2)).sum();
        let mut ranks: Vec<(i64, usize)> =
            self.rows.iter().map(|r| distance(&r.0)).zip(0..).collect();
        ranks.select_nth_unstable(k - 1);
        let mut votes = BTreeMap::new();
        for &(_, row) in &ranks[..k] {
            *votes.entry(self.rows[row].1.as_str()).or_default() += 1;
        }
        votes
    }
}
