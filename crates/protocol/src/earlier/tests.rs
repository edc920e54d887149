//! The second release's plans and answers. `shares::tests` also runs each format's own protocol.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{first, second};
use crate::shares::memory::{MemoryChannel, run_both};
use crate::shares::tests::Case;
use crate::shares::tests::answers::cases;
use crate::shares::tests::plans::any_question;
use crate::shares::{Link, Party, Selection, Sizes, Step};
use crate::{Ask, Error, Format, Question, Shape, Task};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_plan_gives_the_answers_of_plain_k_nn(case in cases(1..=31u8, 40, 300), seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        let case = any_question(case, rng).in_format(Format::Two);
        let shared = case.share_afresh();
        let works = [Party::C1, Party::C2].map(|party| shared.work(party));
        let (sizes, menu) = (works[0].sizes().unwrap(), second::menu(works[0].sizes().unwrap()));
        let mut plans = menu.all(false);
        let mut plan = plans.swap_remove(rng.random_range(..plans.len()));
        if let Selection::Beam(search) = &mut plan.0.selection {
            let tree = search.tree(sizes.rows, case.question.k);
            let first = tree.fetches(sizes.carried(), plan.0.at_once).next();
            search.picks[0] = (menu.picks)(&first.unwrap()).pop().unwrap().0;
        }
        case.verify(run_both(|party, mut channel| {
            let link = (Link::default(), &mut channel as _);
            (second::run_by(party, link, &works[party as usize], &plan).unwrap().0, channel)
        }));
    }
}

/// A released daemon arrives at these by itself, and stops if its peer does not.
#[test]
fn the_plans_never_change() {
    let mut outlines = Vec::new();
    for (bits, distance_bits, rows, queries, k, step) in [
        (vec![1; 21], 5, 1728, 512, 10, Step::Whole),
        (vec![3; 4], 8, 40, 1, 5, Step::Whole),
        (vec![11; 16], 26, 20_000, 1, 5, Step::Whole),
        (vec![11; 16], 26, 20_000, 128, 1000, Step::Whole),
        (vec![9; 128], 25, 250_000, 1, 100, Step::Shard),
        (vec![9; 128], 25, 400, 16, 100, Step::Merge),
    ] {
        let shape = Shape::new(bits, distance_bits, 26).unwrap();
        let shape = &shape.in_format(Format::Two, Task::Classification, 0).unwrap();
        let sizes = Sizes {
            shape,
            rows,
            groups: 0,
            queries,
            question: Question { k, ask: Ask::Label },
            step,
        };
        let plan = second::menu(sizes).cheapest(&Link::default());
        outlines.push(second::outline(&plan));
    }
    assert_eq!(
        outlines,
        [
            [1, 512, 396321216, 23261632, 1769472, 95],
            [0, 1, 73118, 18998, 2080, 113],
            [1, 1, 25199745, 2353118, 261248, 134],
            [1, 128, 3444299104, 335660064, 5144576, 298],
            [1, 1, 743359825, 58351975, 953600, 342],
            [1, 8, 150347808, 43449248, 1280000, 204]
        ]
    );
}

#[test]
fn neither_earlier_protocol_serves_format_3() {
    let work = Case::small().in_format(Format::Three).share_afresh().work(Party::C2);
    let [mut link, _] = MemoryChannel::pair();
    assert!(matches!(first::run(Party::C2, &mut link, &work), Err(Error::Invalid(_))));
    let outcome = second::run(Party::C2, (Link::default(), &mut link), &work);
    assert!(matches!(outcome, Err(Error::Invalid(_))) && link.bytes() == 0);
}
