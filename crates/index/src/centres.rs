//! k-means under a capacity: first on a sample, and then every row finds its place.

use std::cmp::Reverse;

use zeroize::Zeroizing;

use crate::balance::{self, Wishes};
use crate::dice;
use crate::sketch::{Points, Space};

/// The sample has so many rows for each cluster.
const SAMPLE: usize = 160;
const ROUNDS: usize = 14;
/// In so many of them, centres that few rows want move to where too many do.
const MOVING_ROUNDS: usize = 9;
/// How often rows whose wishes are all full look for other clusters, before they take any place.
const SECOND_CHANCES: usize = 4;
const ROWS_AT_ONCE: usize = 1 << 15;

/// The centres of some clusters, as encoded rows, with their prices.
pub(crate) struct Centres {
    pub(crate) values: Zeroizing<Vec<u32>>,
    pub(crate) prices: Vec<f32>,
    pub(crate) room: usize,
}

impl Centres {
    /// The most distances that training so many takes.
    pub(crate) fn work(count: usize) -> usize {
        ROUNDS * SAMPLE * count * count
    }

    /// On the first of `rows`, which are in no order. `report` hears how far it has come.
    pub(crate) fn train(
        space: &Space,
        rows: &[u32],
        [count, room]: [usize; 2],
        report: &mut dyn FnMut(f64),
    ) -> Self {
        let sample = &rows[..rows.len().min(SAMPLE * count)];
        let share = (room * sample.len()).div_ceil(space.table.classes.len());
        let mut values = Zeroizing::new(Vec::with_capacity(count * space.features));
        sample.iter().cycle().take(count).for_each(|&row| values.extend_from_slice(space.row(row)));
        let (mut centres, points) =
            (Self { values, prices: vec![0.0; count], room }, space.sketch_rows(sample));
        for round in 0..ROUNDS {
            report(round as f64 / ROUNDS as f64);
            let wishes = Wishes::of(&points, &centres.sketch(space), &centres.prices);
            // Prices only rise, so they start lower each time.
            centres.prices.iter_mut().for_each(|price| *price *= 0.5);
            let homes = balance::raise(&wishes, &mut centres.prices, share, 12);
            centres
                .move_to_means(space, sample.iter().zip(homes).map(|(&row, home)| (row, home.0)));
            if round < MOVING_ROUNDS {
                centres.move_idle(space, sample, &wishes, share);
            }
        }
        centres
    }

    pub(crate) fn sketch(&self, space: &Space) -> Points {
        space.sketch(self.prices.len(), |at| &self.values[at * space.features..][..space.features])
    }

    /// Each cluster's rows, in the table's order. The prices rise until they fit.
    pub(crate) fn fill(&mut self, space: &Space, report: &mut dyn FnMut(f64)) -> Vec<Vec<u32>> {
        let (all, count) = (Vec::from_iter(0..space.table.classes.len() as u32), self.prices.len());
        let wishes = self.wishes(space, &all, &self.prices, report);
        self.prices.iter_mut().for_each(|price| *price *= 0.5);
        let homes = balance::raise(&wishes, &mut self.prices, self.room, 40);

        let (mut clusters, mut homeless) = (vec![Vec::new(); count], Vec::new());
        all.iter().zip(&homes).for_each(|(&row, home)| clusters[home.0 as usize].push(row));
        for rows in clusters.iter_mut().filter(|rows| rows.len() > self.room) {
            rows.sort_by(|&a, &b| homes[b as usize].1.total_cmp(&homes[a as usize].1));
            homeless.extend(rows.drain(self.room..));
        }
        for _ in 0..SECOND_CHANCES {
            let price = |(rows, &price): (&Vec<u32>, &f32)| {
                if rows.len() < self.room { price } else { f32::MAX }
            };
            let prices = Vec::from_iter(clusters.iter().zip(&self.prices).map(price));
            let mut wishes = self.wishes(space, &homeless, &prices, &mut |_| ()).into_iter();
            homeless.retain(|&row| {
                let has_room = |&cluster: &usize| clusters[cluster].len() < self.room;
                let home = wishes.next().and_then(|wishes| wishes.clusters().find(has_room));
                home.map(|home| clusters[home].push(row)).is_none()
            });
        }
        for rows in &mut clusters {
            rows.extend(homeless.drain(homeless.len().saturating_sub(self.room - rows.len())..));
            rows.sort_unstable();
        }
        clusters
    }

    pub(crate) fn wishes(
        &self,
        space: &Space,
        rows: &[u32],
        prices: &[f32],
        report: &mut dyn FnMut(f64),
    ) -> Vec<Wishes> {
        let (centres, mut wishes) = (self.sketch(space), Vec::with_capacity(rows.len()));
        for some in rows.chunks(ROWS_AT_ONCE) {
            report(wishes.len() as f64 / rows.len() as f64);
            wishes.extend(Wishes::of(&space.sketch_rows(some), &centres, prices));
        }
        wishes
    }

    fn move_to_means(&mut self, space: &Space, homes: impl Iterator<Item = (u32, u32)>) {
        let (mut sums, mut counts) =
            (Zeroizing::new(vec![0u64; self.values.len()]), vec![0; self.prices.len()]);
        for (row, home) in homes {
            let sums = sums[home as usize * space.features..].iter_mut();
            sums.zip(space.row(row)).for_each(|(sum, &value)| *sum += u64::from(value));
            counts[home as usize] += 1;
        }
        let each =
            self.values.chunks_mut(space.features).zip(sums.chunks(space.features)).zip(counts);
        for ((centre, sums), count) in each.filter(|each| each.1 > 0) {
            centre
                .iter_mut()
                .zip(sums)
                .for_each(|(x, sum)| *x = ((sum + count / 2) / count) as u32);
        }
    }

    /// Prices alone move a centre only to its neighbours, never to a crowd that is far away.
    fn move_idle(&mut self, space: &Space, sample: &[u32], wishes: &[Wishes], share: usize) {
        let (free, mut fans) = (vec![0.0; self.prices.len()], vec![Vec::new(); self.prices.len()]);
        sample
            .iter()
            .zip(wishes)
            .for_each(|(&row, each)| fans[each.best(&free).0 as usize].push(row));
        let mut ranked = Vec::from_iter(0..fans.len());
        ranked.sort_by_key(|&cluster| Reverse(fans[cluster].len()));
        for (&crowded, &idle) in ranked.iter().zip(ranked.iter().rev()) {
            let (many, few) = (fans[crowded].len(), fans[idle].len());
            if many <= share * 5 / 4 || many < 3 * few {
                break;
            }
            // Next to the crowded centre, so that the two divide its rows.
            let row = space.row(fans[crowded][dice::draw(idle, many)]);
            for (feature, &value) in row.iter().enumerate() {
                let centre = u64::from(self.values[crowded * space.features + feature]);
                self.values[idle * space.features + feature] =
                    ((7 * centre + u64::from(value)) / 8) as u32;
            }
            self.prices[crowded] = 0.0;
            self.prices[idle] = 0.0;
        }
    }
}
