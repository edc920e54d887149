//! What the owner encrypts, run through both clouds' halves in memory, is what plain k-NN answers.

use std::sync::Arc;

use ppknn_crypto::Secret;
use ppknn_crypto::paillier::SecretKey;
use ppknn_index::{Coarsening, Quality};
use ppknn_protocol::shares::memory::run_both;
use ppknn_protocol::shares::{self, Input, Link, Party, Plan, Product, Queries, Reach, Span, Work};
use ppknn_protocol::{Ask, Question};
use ppknn_table::{EncodeOptions, Metric, ReadOptions, Source, Task};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::segments::Cargo;
use super::table::Indexed;
use super::{Table, UploadOptions, UploadPlan};
use crate::analyst::decode::decode;
use crate::layout::Layout;
use crate::{Answer, Protocol};

const QUERIES: usize = 6;

/// Synthetic rows with few different values, so that most distances tie.
fn text(rng: &mut StdRng, rows: usize) -> Source {
    let row = |at: usize| {
        let [x, y, ward, label] =
            [4, 4, 2, 2].map(|most| if at < 5 { at.min(most) } else { rng.random_range(0..=most) });
        format!("{}.5,{},w{ward},{}\n", x + 1, y * 7, label * 10 + 1)
    };
    let rows: String = (0..rows).map(row).collect();
    Source::Bytes(format!("x,y,ward,label\n{rows}").into_bytes().into())
}

/// Both clouds' shares of each segment.
fn shares_of(cargo: &Cargo, (codes, first_seed): (&[u8], &Secret)) -> Vec<[shares::Table; 2]> {
    let (shape, seed) = (&cargo.layout.shape, cargo.seed.as_ref().unwrap());
    let segments = cargo.segments().into_iter().zip(0..).map(|(segment, number)| {
        let sent = cargo.encrypt(&segment).unwrap();
        let mut c1 = shares::Table::from_stored_codes(shape.clone(), codes).unwrap();
        let mut c2 = shares::Table::from_seed(shape.clone(), first_seed);
        c1.push_stored(sent.rows as usize, &sent.data, 0).unwrap();
        c2.push_seeded(sent.rows as usize, seed, number);
        [c1, c2]
    });
    segments.collect()
}

/// The clouds' answers, with the groups in shards of two and the tail in one of its own.
fn in_the_clouds(
    table: &Table,
    tail: Option<ppknn_table::Encoded>,
    queries: &[u32],
    question: Question,
) -> Vec<Answer> {
    let storage = UploadPlan::new("t", table, &UploadOptions::default()).unwrap().storage;
    let key = SecretKey::generate(512).unwrap().public().clone();
    let layout =
        Arc::new(Layout::draw(table.codebook.clone(), key, storage, &[Protocol::Shares]).unwrap());
    let (shape, [seed, query_seed]) = (&layout.shape, [(); 2].map(|_| Secret::random()));
    let codes = &shares::encrypt_codes(shape, &layout.class_codes, &layout.weights, &seed);
    let cargo = |rows, index, seed| Cargo {
        tagger: None,
        layout: layout.clone(),
        rows,
        index,
        seed: Some(seed),
        encryptor: None,
    };
    let index = table.indexed.as_ref().map(|indexed| indexed.index.clone());
    let groups = shares_of(&cargo(table.encoded.clone(), index, seed.clone()), (codes, &seed));
    let tail = tail.map(|rows| {
        shares_of(&cargo(rows.into(), None, Secret::random()), (codes, &seed))
            .remove(0)
            .map(Arc::new)
    });
    let sent = layout
        .with_rows(queries, |_| &[], |rows| shares::encrypt_queries(shape, rows, &query_seed))
        .unwrap();
    let queries = [
        Queries::from_encrypted(shape, QUERIES, &sent).unwrap(),
        Queries::from_seed(shape, QUERIES, &query_seed),
    ];
    let empty = [
        shares::Table::from_stored_codes(shape.clone(), codes).unwrap(),
        shares::Table::from_seed(shape.clone(), &seed),
    ]
    .map(Arc::new);

    let [c1, c2] = run_both(|party, mut channel| {
        let (side, span) =
            (party as usize, Span::of_group(shape, "v", [0; 32].into(), shape.index().unwrap()));
        let sealings = Vec::from_iter(
            groups.iter().map(|both| Arc::new(span.seal(&mut channel, &both[side]).unwrap())),
        );
        let mut link = Link::default();
        let mut run = |table: &Arc<shares::Table>, sealings: &[_], input, product| {
            let bounds =
                shares::Bounds { least: usize::from(party == Party::C2), barred: Vec::new() };
            let work =
                Work { table: table.clone(), sealings: sealings.to_vec(), input, question, bounds };
            let (plan, words);
            plan = Plan::choose(work.sizes().unwrap(), product, &link, Reach::Near).unwrap();
            (words, link) =
                work.run(party, (std::mem::take(&mut link), &mut channel), &plan).unwrap();
            words
        };
        let shard = || Input::Shard(queries[side].clone());
        let mut lists = Vec::from_iter(
            sealings.chunks(2).map(|some| run(&empty[side], some, shard(), Product::Indexed)),
        );
        lists.extend(tail.iter().map(|both| run(&both[side], &[], shard(), Product::Digits)));
        run(&empty[side], &[], Input::Merge(lists), Product::Digits)
    });
    let words = Vec::from_iter(c1.iter().zip(&*c2).map(|(a, b)| a.wrapping_add(*b)));
    words
        .chunks(words.len() / QUERIES)
        .map(|words| decode(&layout, question, words).unwrap())
        .collect()
}

#[test]
fn an_index_answers_as_its_plain_form_does_with_ties_padding_a_tail_and_few_rows() {
    let (read, mut short) = (&ReadOptions::default(), 0);
    for seed in 0..28 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (mut options, seed) = (EncodeOptions::default(), seed as usize);
        options.task = [Task::Classification, Task::Regression][usize::from(seed % 7 > 3)];
        options.metric = [Metric::Euclidean, Metric::Cosine][usize::from(rng.random_ratio(1, 3))];
        let ask = [Ask::Votes, Ask::Label, Ask::Weighted, Ask::Neighbours]
            [if seed % 7 > 3 { seed % 7 - 3 } else { seed % 7 }];
        let (groups, clusters) = (rng.random_range(1..=3), rng.random_range(2..=5));
        let rows = [12, 40, groups * clusters * 128][rng.random_range(0..3)];
        let mut table = Table::read(&text(rng, rows), read, &options).unwrap();
        let coarsening = (0..=rng.random_range(0..5))
            .rev()
            .find_map(|bits| Coarsening::new(&table.codebook, bits));
        let index = ppknn_index::with_sizes(
            (&table.codebook, &table.encoded),
            [groups, clusters, 128],
            coarsening.unwrap(),
        );
        table.indexed =
            Some(Indexed { index: index.into(), quality: Quality { recall: 0.0, agreement: 0.0 } });

        let more = [0, 2, 30][rng.random_range(0..3)];
        let mut tail =
            (more > 0).then(|| table.codebook.encode_more(&text(rng, more), read, true).unwrap());
        tail.iter_mut()
            .flat_map(|tail| tail.numbers.iter_mut())
            .for_each(|number| *number += rows as u32);
        let queries = table.codebook.encode_queries(&text(rng, QUERIES), read).unwrap().values;
        let question = Question { k: rng.random_range(1..=12), ask };
        let answers = in_the_clouds(&table, tail.clone(), &queries, question);

        if let Some(tail) = tail {
            let all = Arc::make_mut(&mut table.encoded);
            all.values.extend(&*tail.values);
            all.classes.extend(&*tail.classes);
            all.numbers.extend(&*tail.numbers);
        }
        let plain = queries
            .chunks(queries.len() / QUERIES)
            .map(|query| table.answer((query, &[]), question).unwrap());
        assert!(plain.eq(answers.iter().cloned()), "seed {seed}");
        short += answers.iter().filter(|answer| answer.rows_found.is_some()).count();
    }
    assert!(short > 10, "{short}");
}
