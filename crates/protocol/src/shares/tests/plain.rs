//! The answers in the clear.

use super::*;

impl Case {
    pub(super) fn plain_answers(&self) -> Vec<u32> {
        self.queries
            .chunks(self.shape.features())
            .flat_map(|query| self.plain_answer(query))
            .collect()
    }

    fn plain_answer(&self, query: &[u32]) -> Vec<u32> {
        let distance = |row: &[u32]| -> u64 {
            let gaps = row.iter().zip(query).zip(&self.weights);
            gaps.map(|((x, y), weight)| (u64::from(x.abs_diff(*y)) * weight).pow(2)).sum()
        };
        let mut ranked: Vec<(u64, usize)> =
            self.rows.chunks(query.len()).map(distance).zip(0..).collect();
        ranked.sort_unstable();
        assert_eq!(ranked[ranked.len() - 1].0 >> self.shape.distance_bits(), 0);
        if !self.shape.has_invalid_rows() {
            return self.words(&ranked[..self.question.k]);
        }
        if let Some(index) = self.shape.index() {
            let score =
                |&row: &usize| distance(&self.rows[row * query.len()..]) + self.handicaps[row];
            let firsts = (0..index.stored_rows()).step_by(index.group_rows()).map(|first| {
                let centre = (first..first + index.clusters).min_by_key(score).unwrap();
                first + index.clusters + (centre - first) * index.room
            });
            let chosen = Vec::from_iter(firsts.map(|first| first..first + index.room));
            ranked.retain(|(_, row)| {
                self.handicaps[*row] == 0 && chosen.iter().any(|rows| rows.contains(row))
            });
        }
        let first = query.len() - self.shape.filters().values;
        let is_barred =
            |at: usize| query[at] == 1 || self.bounds.barred.get(at - first) == Some(&true);
        ranked.retain(|(_, row)| {
            !(first..query.len()).any(|at| self.rows[row * query.len() + at] == 1 && is_barred(at))
        });
        ranked.truncate(self.question.k);
        let mut words = vec![0; self.question.answer_words(&self.shape)];
        if ranked.len() >= self.bounds.least {
            let found = self.words(&ranked);
            words[..found.len()].copy_from_slice(&found);
            *words.last_mut().unwrap() = Question::COUNT_FACTOR.wrapping_mul(ranked.len() as u32);
        }
        words
    }

    fn words(&self, nearest: &[(u64, usize)]) -> Vec<u32> {
        let ask = self.question.ask;
        let label = |value: u32| match self.shape.task() {
            Task::Classification => vec![code_of(value as usize)],
            Task::Regression => {
                vec![value, value.wrapping_mul(code_of(0)).wrapping_add(code_of(1))]
            }
        };
        if ask.is_list() {
            let words = |&(d, row): &(u64, usize)| {
                let returned = self.returned(row..row + usize::from(ask == Ask::Columns));
                [
                    vec![d as u32, (d >> 32) as u32, row as u32 + 1],
                    label(self.classes[row]),
                    returned,
                ]
                .concat()
            };
            return nearest.iter().flat_map(words).collect();
        }

        let weighted = nearest.iter().map(|&(distance, row)| {
            let weight = if ask == Ask::Weighted { self.weight(distance, nearest[0].0) } else { 1 };
            (weight, self.classes[row])
        });
        if self.shape.task() == Task::Regression {
            let (total, sum) =
                weighted.fold((0, 0), |(total, sum), (w, v)| (total + w, sum + w * u64::from(v)));
            return label(
                if ask == Ask::Weighted { (2 * sum + total) / (2 * total) } else { sum } as u32
            );
        }
        let mut votes = vec![0; self.shape.classes()];
        weighted.for_each(|(weight, class)| votes[class as usize] += weight as u32);
        let most = *votes.iter().max().unwrap();
        let winner = votes.iter().position(|&count| count == most).unwrap();
        label(winner as u32)
            .into_iter()
            .chain(votes.into_iter().filter(|_| ask == Ask::Votes))
            .collect()
    }

    fn weight(&self, distance: u64, least: u64) -> u64 {
        if least == 0 {
            return (distance == 0).into();
        }
        let (exponent, is_cosine) = (distance.ilog2() / 2, self.shape.metric() == Metric::Cosine);
        let mantissa = ((u128::from(distance) << 16) >> (2 * exponent)) as u64;
        let (piece, fraction) = (mantissa >> 10, mantissa & 1023);
        let knot =
            |piece: u64| if is_cosine { (1 << 26) / piece } else { ((1u64 << 46) / piece).isqrt() };
        let root = knot(piece) * 1024 - (knot(piece) - knot(piece + 1)) * fraction;
        root >> 6 >> ((exponent - least.ilog2() / 2) << u32::from(is_cosine))
    }
}
