//! The lists of a table's shards merge into the answers on the whole table.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::answers::cases;
use super::plans::any_question;
use super::*;

/// Cuts the rows at `ends`, and checks the merged answers. The bytes are those of all steps.
fn check_in_shards(case: &Case, ends: &[usize], links: &Links) -> Outcome {
    let (shape, features, seed) = (&case.shape, case.shape.features(), Secret::random());
    let whole = case.share(&[seed.clone(), Secret::random(), Secret::random()]);
    let codes = encrypt_codes(
        shape,
        &(0..shape.classes()).map(code_of).collect::<Vec<_>>(),
        &case.weights,
        &seed,
    );
    let shard = |(segment, (&start, &end)): (usize, (&usize, &usize))| {
        let rows =
            Rows { weights: &case.weights, values: &case.rows[start * features..end * features] };
        let (numbers, segment) =
            ((start as u32 + 1..=end as u32).collect::<Vec<_>>(), 9 + segment as u64);
        let stored = encrypt_rows(
            shape,
            rows,
            Details { labels: &case.classes[start..end], numbers: &numbers, ..Details::default() },
            &seed,
            segment,
        )
        .unwrap();
        let mut shares = [
            Table::from_stored_codes(shape.clone(), &codes).unwrap(),
            Table::from_seed(shape.clone(), &seed),
        ];
        shares[0].push_stored(end - start, &stored, 0).unwrap();
        shares[1].push_seeded(end - start, &seed, segment);
        let (codes, queries) = (whole.codes.clone(), whole.queries.clone());
        let shard = Shared {
            tables: shares.map(Arc::new),
            codes,
            queries,
            groups: Vec::new(),
            bounds: whole.bounds.clone(),
            ..whole
        };
        // One table may have shards of both kinds.
        let product = [Product::Digits, Product::Sealed][segment as usize % 2];
        let product = if shape.format() == Format::Two { Product::Digits } else { product };
        run_both(|party, mut link| Work {
            input: Input::Shard(shard.queries[party as usize].clone()),
            ..shard.work_for(party, product, (&mut link, &Fresh)).unwrap()
        })
    };
    let shards: Vec<_> = [0].iter().chain(ends).zip(ends).enumerate().map(shard).collect();
    case.verify(run_both(|party, mut channel| {
        let (side, mut lists) = (party as usize, Vec::new());
        let mut end = links[side].lock().unwrap();
        let mut step = |work: &Work| {
            let result;
            (result, *end) =
                run(party, (std::mem::take(&mut *end), &mut channel), work, None).unwrap();
            result
        };
        lists.extend(shards.iter().map(|shard| step(&shard[side])));
        let table = whole.codes[side].clone();
        let answers = step(&Work { table, input: Input::Merge(lists), ..whole.work(party) });
        (answers, channel)
    }))
}

fn check_any(case: Case, seed: u64) {
    let rng = &mut StdRng::seed_from_u64(seed);
    let case = any_question(case, rng)
        .in_format([Format::Two, Format::Three][(!seed.is_multiple_of(4)) as usize]);
    let (rows, k, mut ends) = (case.classes.len(), case.question.k, vec![0]);
    while ends[ends.len() - 1] + 2 * k <= rows && ends.len() < 6 {
        let start = ends[ends.len() - 1];
        ends.push(start + [k, rng.random_range(k..=rows - k - start)][rng.random_range(..2usize)]);
    }
    ends.push(rows);
    check_in_shards(&case, &ends[1..], &Links::default());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 30,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn ties_across_shards_go_to_the_earlier_row(case in cases(1..=2u8, 2, 200), seed: u64) {
        check_any(case, seed);
    }

    #[test]
    fn distances_of_any_width_survive_in_a_list(case in cases(1..=31u8, 40, 100), seed: u64) {
        check_any(case, seed);
    }
}

#[test]
fn many_lists_merge_by_a_search_of_their_own() {
    let case = Case::synthetic(Shape::new(vec![3], 6, 3).unwrap(), 7, 1500, 2, 25);
    let ends: Vec<_> = (1..=60).map(|shard| 25 * shard).collect();
    check_in_shards(&case.in_format_3().asking(Ask::Neighbours), &ends, &warm_links());
}
