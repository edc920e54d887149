//! Tables with filters.

use super::*;
use crate::Filters;

/// Each column has so many values.
const EACH: usize = 3;

fn filtered(task: Task, columns: usize) -> Shape {
    let shape = Shape::new([vec![3, 2, 1], vec![1; EACH * columns]].concat(), 6, 2).unwrap();
    shape
        .in_format(Format::Three, task, 0)
        .unwrap()
        .with_filters(Filters { columns, values: EACH * columns })
        .unwrap()
}

impl Case {
    /// Gives each real row one value in each column. Queries keep their random bits.
    fn with_values(mut self, rng: &mut StdRng) -> Self {
        let (width, values) = (self.shape.features(), self.shape.filters().values);
        self.weights[width - values..].fill(0);
        for (at, row) in self.rows.chunks_mut(width).enumerate() {
            let is_real = self.shape.index().is_none_or(|index| {
                at % index.group_rows() >= index.clusters && self.handicaps[at] == 0
            });
            for column in row[width - values..].chunks_mut(EACH) {
                column.fill(0);
                column[rng.random_range(0..EACH)] = is_real.into();
            }
        }
        self
    }

    fn filtered(
        rng: &mut StdRng,
        (task, columns): (Task, usize),
        [rows, queries, k]: [usize; 3],
    ) -> Self {
        let mut case = Self::synthetic(filtered(task, columns), 0, rows, queries, k);
        for values in [&mut case.rows, &mut case.queries] {
            let widths = case.shape.feature_bits().iter().cycle();
            values
                .iter_mut()
                .zip(widths)
                .for_each(|(value, bits)| *value = rng.random_range(0..1 << bits));
        }
        if task == Task::Regression {
            case.classes.fill_with(|| rng.random_range(0..1 << Shape::VALUE_BITS));
        }
        case.with_values(rng)
    }
}

#[test]
fn only_rows_that_pass_the_query_s_filter_and_the_grant_s_answer() {
    let (links, mut counts) = (warm_links(), std::collections::BTreeSet::new());
    for seed in 0..56 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (kind, columns) = (seed as usize % 7, [1, 2, 3, 4][seed as usize % 4]);
        let task = if kind > 3 { Task::Regression } else { Task::Classification };
        let ask = [Ask::Votes, Ask::Label, Ask::Weighted, Ask::Neighbours]
            [if kind > 3 { kind - 3 } else { kind }];
        let mut case = match rng.random_range(0..3) {
            0 => Case::indexed((filtered(task, columns), task), [2, 3, 128], [10, 12, 5])
                .with_values(rng),
            size => Case::filtered(rng, (task, columns), [[8, 200][size - 1], 12, 5]),
        };
        let barred =
            (0..EACH * columns * rng.random_range(0..2)).map(|_| rng.random_ratio(1, 5)).collect();
        case.bounds = Bounds { least: rng.random_range(1..=3), barred };
        let answers = case.asking(ask).check_on(&links, None).answers;
        counts.extend(answers.chunks(answers.len() / 12).map(|words| words[words.len() - 1]));
    }
    assert_eq!(counts, (0..=5).map(|count| Question::COUNT_FACTOR.wrapping_mul(count)).collect());
}

#[test]
fn every_plan_serves_filters() {
    let (links, rng) = (warm_links(), &mut StdRng::seed_from_u64(0));
    let case = Case::filtered(rng, (Task::Classification, 3), [300, 6, 4]).asking(Ask::Neighbours);
    for plan in case.plans(true) {
        assert!(matches!(plan.selection, Selection::Beam(_)));
        case.check_on(&links, Some(&plan));
    }
}

#[test]
fn messages_have_the_same_lengths_with_any_filter_and_with_none() {
    let case =
        Case::filtered(&mut StdRng::seed_from_u64(0), (Task::Classification, 2), [300, 1, 4]);
    let lengths =
        [(0, 0), (0b10_1011, 0), (0b11_1111, 0), (0, 0b101)].map(|(own, granted): (u32, u32)| {
            let mut case = case.clone();
            case.queries[3..].iter_mut().zip(0..).for_each(|(bit, at)| *bit = own >> at & 1);
            case.bounds.barred =
                (0..6).filter(|_| granted > 0).map(|at| granted >> at & 1 == 1).collect();
            let works = case.share_afresh().prepare(None);
            run_both(|party, link| {
                let mut lengths = Vec::new();
                let tap = |direction, frame: &mut Vec<u8>| {
                    lengths.extend((direction == Direction::Sent).then_some(frame.len()));
                    Ok(())
                };
                run(
                    party,
                    (Link::default(), &mut Tapped { link, tap }),
                    &works[party as usize],
                    None,
                )
                .unwrap();
                lengths
            })
        });
    assert!(lengths[0][0].len() > 20 && lengths.iter().all(|each| *each == lengths[0]));
}

#[test]
fn sizes_that_filters_cannot_have_are_refused() {
    let shape = |bits: &[u8], distance_bits| {
        Shape::new(bits.into(), distance_bits, 2)
            .unwrap()
            .in_format(Format::Three, Task::Classification, 0)
            .unwrap()
    };
    let with = |shape: Shape, columns, values| {
        shape.with_filters(Filters { columns, values }).ok().map(|shape| shape.ranked_bits())
    };
    assert_eq!(
        [1, 2, 3, 4].map(|columns| with(shape(&[1; 5], 9), columns, 4).unwrap()),
        [10, 11, 11, 12]
    );
    for (columns, values) in [(0, 1), (1, 0), (3, 2), (1, 3), (1, usize::MAX)] {
        assert_eq!(with(shape(&[1, 2, 1, 1], 9), columns, values), None);
    }
    assert_eq!(with(shape(&[1; 5], 61), 2, 4), None);
}
