//! Every choice that the planner has gives the answers of plain k-NN.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::answers::cases;
use super::*;

/// One link serves all cases, as it would in a daemon.
fn check(case: &Case, plan: &Plan) {
    static LINKS: LazyLock<std::sync::Mutex<Links>> = LazyLock::new(|| warm_links().into());
    case.check_on(&LINKS.lock().unwrap(), Some(plan));
}

/// Any selection and product, with any carries, minima and heats, and any method for each pick.
fn any_plan(case: &Case, rng: &mut StdRng) -> Plan {
    let mut plans = case.plans(true);
    let is_radix = |plan: &Plan| plan.selection == Selection::Radix;
    if plans.iter().any(is_radix) && rng.random_ratio(1, 5) {
        plans.retain(is_radix);
    }
    let mut plan = plans.swap_remove(rng.random_range(..plans.len()));
    plan.heat = [2, 3, 4, 32][rng.random_range(..4usize)];
    if let Selection::Beam(search) = &mut plan.selection {
        search.minima.clear();
        for _ in 1..search.picks.len() {
            let mut left = search.fan_bits;
            while left > 0 {
                search.minima.push(rng.random_range(1..=left.min(4)));
                left -= search.minima.last().unwrap();
            }
        }
        search.ripple_from = [0, 100, 1 << 18][rng.random_range(..3usize)];
        let tree = search.tree(case.classes.len(), case.question.k);
        let fetches = tree.fetches(case.sizes().carried(), plan.at_once);
        for (method, fetch) in search.picks.iter_mut().zip(fetches) {
            let methods = fetch.methods();
            *method = methods[rng.random_range(..methods.len())].0;
        }
    }
    plan
}

/// The case with any task, metric and question, and a k that a list allows.
pub(crate) fn any_question(mut case: Case, rng: &mut StdRng) -> Case {
    case.question.k = case.question.k.min([3, 12, 12, 100][rng.random_range(..4usize)]);
    let asks = [Ask::Label, Ask::Weighted, Ask::Neighbours, Ask::Votes];
    let metric = [Metric::Euclidean, Metric::Cosine][rng.random_range(..2usize)];
    if rng.random_ratio(2, 3) {
        case = case.in_format_3().asking(asks[rng.random_range(..4usize)]);
    } else {
        let most = (1 << Shape::VALUE_BITS) - 1;
        case.classes
            .fill_with(|| [0, most, most, rng.random_range(0..=most)][rng.random_range(..4usize)]);
        let shape =
            Shape::new(case.shape.feature_bits().to_vec(), case.shape.distance_bits(), 2).unwrap();
        case.shape = shape.in_format(Format::Three, Task::Regression, 0).unwrap();
        case = case.asking(asks[rng.random_range(..3usize)]);
    }
    Case { shape: case.shape.with_metric(metric).unwrap(), ..case }
}

fn check_any(case: Case, seed: u64) {
    let rng = &mut StdRng::seed_from_u64(seed);
    let case = any_question(case, rng);
    check(&case, &any_plan(&case, rng));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 120,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn narrow_tables_full_of_ties(case in cases(1..=3u8, 2, 600), seed: u64) {
        check_any(case, seed);
    }

    #[test]
    fn features_and_weights_of_any_width(case in cases(1..=31u8, 40, 200), seed: u64) {
        check_any(case, seed);
    }
}

#[test]
fn every_plan_and_pick_at_the_narrowest_and_the_widest_distances() {
    for (bits, distance_bits) in [(1, 1), (31, 62)] {
        let mut case =
            Case::synthetic(Shape::new(vec![bits], distance_bits, 3).unwrap(), 1, 200, 2, 2);
        // Only the ends of the range, so most rows tie at the least distance or at the greatest.
        case.rows.iter_mut().chain(&mut case.queries).for_each(|value| *value *= (1 << bits) - 1);
        for ask in [Ask::Votes, Ask::Neighbours] {
            let case = case.clone().in_format_3().asking(ask);
            for mut plan in case.plans(true) {
                let Selection::Beam(search) = &plan.selection else {
                    check(&case, &plan);
                    continue;
                };
                let mut search = search.clone();
                let first = search.tree(200, 2).fetches(case.sizes().carried(), 2).next().unwrap();
                for (method, _) in first.methods() {
                    search.picks[0] = method;
                    search.ripple_from = if search.ripple_from == 0 { 1 << 18 } else { 0 };
                    plan.selection = Selection::Beam(search.clone());
                    check(&case, &plan);
                }
            }
        }
    }
}

#[test]
fn the_planner_uses_each_method_somewhere() {
    let choice = |rows, features, queries, k, is_warm| {
        let shape = Shape::new(vec![5; features], 20, 4)
            .unwrap()
            .in_format(Format::Three, Task::Classification, 0)
            .unwrap();
        let sizes = Sizes {
            groups: 0,
            shape: &shape,
            rows,
            queries,
            step: Step::Whole,
            question: Question { k, ask: Ask::Label },
        };
        let link = if is_warm {
            warm_links()[0].get_mut().map(std::mem::take).unwrap()
        } else {
            Link::default()
        };
        format!(
            "{:?}",
            Plan::choose(sizes, Product::for_scan(&shape, Scan::Rows(rows)), &link, Reach::Near)
                .unwrap()
        )
    };
    for (plan, methods) in [
        (choice(100, 2, 1, 5, false), &["is_silent: false", "product: Digits"][..]),
        (
            choice(20_000, 16, 100, 5, false),
            &["is_silent: true", "product: Sealed", "Trees", "Gates"],
        ),
        (choice(20_000, 16, 100, 1000, true), &["Radix"]),
        (choice(4_000_000, 16, 1, 50, true), &["picks: [Sealed"]),
    ] {
        assert!(methods.iter().all(|method| plan.contains(method)), "{plan}");
    }
}
