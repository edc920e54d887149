//! Tables with an index.

use super::*;

impl Case {
    /// Synthetic groups, in which about one place in `sparseness` is a row, and the rest padding.
    pub(super) fn indexed(
        (shape, task): (Shape, Task),
        [groups, clusters, room]: [usize; 3],
        [sparseness, queries, k]: [usize; 3],
    ) -> Self {
        let index = Index { rows: 1, groups, clusters, room };
        let shape = shape.in_format(Format::Three, task, 0).unwrap().with_index(index).unwrap();
        let mut case = Self::synthetic(shape.clone(), u32::MAX, index.stored_rows(), queries, k);
        for values in [&mut case.rows, &mut case.queries] {
            let widths = shape.feature_bits().iter().cycle();
            values.iter_mut().zip(widths).for_each(|(value, bits)| *value >>= 32 - bits);
        }
        let mut rng = StdRng::seed_from_u64(sparseness as u64);
        let handicap = |row: usize| match row % index.group_rows() < clusters {
            true => rng.random_range(0..=shape.penalty()) >> rng.random_range(0..12),
            false => shape.penalty() * u64::from(rng.random_range(0..sparseness) > 0),
        };
        case.handicaps = (0..index.stored_rows()).map(handicap).collect();
        if task == Task::Regression {
            case.classes.fill_with(|| rng.random_range(0..1 << Shape::VALUE_BITS));
        }
        case
    }
}

fn tied(classes: usize) -> Shape {
    Shape::new(vec![3, 2, 1, 1], 6, classes).unwrap()
}

#[test]
fn every_search_finds_the_nearest_rows_of_the_chosen_clusters() {
    let case = Case::indexed((tied(5), Task::Classification), [3, 5, 192], [2, 3, 4])
        .asking(Ask::Neighbours);
    let (links, plans) = (warm_links(), case.plans(true));
    assert!(plans.len() > 8);
    for (mut plan, pick) in
        plans.into_iter().zip([Pick::Gates, Pick::Trees(3), Pick::Sealed].iter().cycle())
    {
        let Selection::Beam(search) = &mut plan.selection else {
            panic!("radix selection has no list")
        };
        let usual = std::mem::replace(&mut search.picks[0], *pick);
        if plan.check(case.sizes()).is_err()
            && let Selection::Beam(search) = &mut plan.selection
        {
            search.picks[0] = usual;
        }
        case.check_on(&links, Some(&plan));
    }
}

#[test]
fn invalid_rows_are_in_no_answer_and_too_few_valid_ones_give_none() {
    let (links, mut counts) = (warm_links(), std::collections::BTreeSet::new());
    for (task, ask) in [
        (Task::Classification, Ask::Label),
        (Task::Classification, Ask::Votes),
        (Task::Classification, Ask::Weighted),
        (Task::Classification, Ask::Neighbours),
        (Task::Regression, Ask::Label),
        (Task::Regression, Ask::Weighted),
        (Task::Regression, Ask::Neighbours),
    ] {
        for (sparseness, least) in
            [(70, 1), (90, 2), (110, 1), (71, 3), (400, 1), (30, 5), (55, 4), (60, 1)]
        {
            let case = Case::indexed((tied(2), task), [2, 7, 128], [sparseness, 12, 5]);
            let case = Case { bounds: Bounds { least, barred: Vec::new() }, ..case.asking(ask) };
            let answers = case.check_on(&links, None).answers;
            counts.extend(answers.chunks(answers.len() / 12).map(|words| words[words.len() - 1]));
        }
    }
    assert_eq!(counts, (0..=5).map(|count| Question::COUNT_FACTOR.wrapping_mul(count)).collect());
}

#[test]
fn wide_distances_large_clusters_and_many_scalars_change_nothing() {
    let links = warm_links();
    for (shape, sizes, queries) in [
        (Shape::new(vec![29, 29, 5], 60, 3), [2, 2, 128], 2),
        (Shape::new(vec![9, 9], 19, 3), [1, 3, 2176], 2),
        (Shape::new(vec![1], 1, 3), [2, 700, 128], 3),
        (Shape::new(vec![4; 30], 13, 3), [19, 2, 128], 15),
    ] {
        let case = Case::indexed((shape.unwrap(), Task::Classification), sizes, [1, queries, 3]);
        case.asking(Ask::Neighbours).check_on(&links, None);
    }
}

#[test]
fn groups_take_no_other_product_and_rows_not_theirs() {
    let case = Case::indexed((tied(2), Task::Classification), [2, 2, 128], [1, 1, 3]);
    let (groups, plan) = (case.sizes(), case.plans(true).swap_remove(0));
    let tail = Sizes { groups: 0, ..groups };
    assert!(plan.check(groups).is_ok() && plan.check(tail).is_err());
    for product in [Product::Digits, Product::Sealed] {
        assert!(Plan { product, ..plan.clone() }.check(groups).is_err());
    }
    assert!(Plan { selection: Selection::Radix, ..plan }.check(groups).is_err());
    assert!(Sizes { groups: 3, ..groups }.check().is_err());
    assert!(Sizes { question: Question { k: 101, ask: Ask::Label }, ..groups }.check().is_err());
}

#[test]
fn the_estimate_is_near_the_traffic_which_grows_far_slower_than_the_rows() {
    let (links, shape) = (warm_links(), Shape::new(vec![8; 8], 19, 10).unwrap());
    let [small, large] = [4, 40].map(|clusters| {
        let case =
            Case::indexed((shape.clone(), Task::Classification), [4, clusters, 1024], [1, 1, 10]);
        case.check_on(&links, None);
        let (sent, reckoned) =
            (case.check_on(&links, None).bytes, Estimate::of(case.sizes()).unwrap().bytes);
        assert!((0.75..1.25).contains(&(sent as f64 / reckoned as f64)), "{sent} for {reckoned}");
        sent
    });
    assert!(2 * large < 3 * small, "{small} and {large}");
}
