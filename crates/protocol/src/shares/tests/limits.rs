//! A cloud refuses a plan that would give a wrong answer or take more than its room.

use super::*;

fn sizes(shape: &Shape, [rows, queries, k]: [usize; 3], ask: Ask, step: Step) -> Sizes<'_> {
    Sizes { shape, rows, groups: 0, queries, question: Question { k, ask }, step }
}

fn shape(features: usize, bits: u8, distance_bits: u32, classes: usize) -> Shape {
    let shape = Shape::new(vec![bits; features], distance_bits, classes).unwrap();
    shape.in_format(Format::Three, Task::Classification, 0).unwrap()
}

#[test]
fn every_plan_that_c1_chooses_passes() {
    for shape in [shape(1, 1, 1, 1), shape(16, 11, 26, 26), shape(999, 26, 62, 4096)] {
        for (rows, k) in [(1, 1), (100, 100), (3000, 5), (1 << 20, 100), (1 << 26, 1)] {
            for queries in [1, batch_size(&shape, rows)] {
                for (ask, step) in [
                    (Ask::Label, Step::Whole),
                    (Ask::Neighbours, Step::Shard),
                    (Ask::Weighted, Step::Merge),
                ] {
                    let sizes = sizes(&shape, [rows, queries, k], ask, step);
                    let reach = Reach::ALL[(rows + queries + step as usize) % 3];
                    let plan = Plan::choose(
                        sizes,
                        Product::for_scan(&shape, sizes.scan()),
                        &Link::default(),
                        reach,
                    );
                    plan.unwrap().check(sizes).unwrap();
                }
            }
        }
    }
}

#[test]
fn a_plan_that_does_not_fit_is_refused() {
    let shape = shape(16, 11, 26, 26);
    let sizes = sizes(&shape, [200_000, 16, 5], Ask::Neighbours, Step::Whole);
    let plan = Plan::choose(sizes, Product::Sealed, &Link::default(), Reach::Near).unwrap();
    let searches: [fn(&mut Search); 13] = [
        |search| search.picks.clear(),
        |search| search.minima.push(1),
        |search| search.minima.truncate(1),
        |search| search.minima[0] = usize::MAX,
        |search| search.minima = vec![search.fan_bits; search.picks.len() - 1],
        |search| search.picks.truncate(1),
        |search| search.picks.resize(40, Pick::Gates),
        |search| search.fan_bits = 0,
        |search| search.fan_bits = usize::MAX,
        |search| search.ripple_from = usize::MAX,
        |search| search.picks[0] = Pick::Trees(0),
        |search| search.picks[0] = Pick::Trees(9),
        |search| search.picks.fill(Pick::Sealed),
    ];
    let changed = searches.map(|change| {
        let Selection::Beam(mut search) = plan.selection.clone() else { panic!("{plan:?}") };
        change(&mut search);
        Plan { selection: Selection::Beam(search), ..plan.clone() }
    });
    for wrong in changed.into_iter().chain([
        Plan { selection: Selection::Radix, ..plan.clone() },
        Plan { product: Product::Digits, ..plan.clone() },
        Plan { heat: 1, ..plan.clone() },
        Plan { heat: 33, ..plan.clone() },
        Plan { at_once: 0, ..plan.clone() },
        Plan { at_once: 17, ..plan.clone() },
        Plan { reserve: usize::MAX, ..plan.clone() },
        Plan { is_silent: false, reserve: 1 << 22, ..plan.clone() },
    ]) {
        assert!(matches!(wrong.check(sizes), Err(Error::Malformed(_))), "{wrong:?}");
    }
}

#[test]
fn gates_may_not_pick_among_a_few_huge_groups() {
    let shape = shape(16, 11, 26, 26);
    let sizes = sizes(&shape, [1 << 20, 4, 3], Ask::Neighbours, Step::Whole);
    let (mut plan, _) = Menu::current(sizes, Product::Sealed, Reach::Near)
        .all(true)
        .into_iter()
        .max_by_key(|(plan, _)| match &plan.selection {
            Selection::Beam(search) => search.picks.len(),
            Selection::Radix => 0,
        })
        .unwrap();
    plan = plan.within_limits();
    plan.check(sizes).unwrap();
    let Selection::Beam(search) = &mut plan.selection else { panic!("{plan:?}") };
    search.picks[0] = Pick::Gates;
    assert!(plan.check(sizes).is_err());
}

#[test]
fn a_distant_link_never_gets_more_rounds_than_a_near_one() {
    let links = warm_links();
    for (distance_bits, rows) in [(8, 1000), (14, 20_000), (26, 300), (26, 5000), (40, 100_000)] {
        let shape = shape(4, 3, distance_bits, 3);
        let sizes = sizes(&shape, [rows, 1, 5], Ask::Label, Step::Whole);
        let [near, distant] = [Reach::Near, Reach::Distant].map(|reach| {
            Menu::current(sizes, Product::Sealed, reach)
                .cheapest(&links[0].lock().unwrap())
                .1
                .rounds
        });
        assert!(distant <= near, "{rows} rows of {distance_bits} bits: {distant} against {near}");
    }
}
