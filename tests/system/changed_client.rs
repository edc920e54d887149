//! Whatever a changed client sends, it gets the answer at a point, and only what the rules allow.

use ppknn_crypto::prg;
use ppknn_protocol::{Ask, Rows, shares};
use ppknn_table::{EncodeOptions, Encoded, Scale, Source, encode_table};
use ppknn_wire::{Fault, FaultKind, pb};
use prost::Message;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rug::Integer;

use crate::harness::{ChangedClient, Deployment, QUICK_KEY, Table};

const K: usize = 5;
const FLAG: u32 = 1 << 31;

/// A table with numbers and a category, and its rows as the clouds store them.
struct Target {
    bob: ChangedClient,
    table: Encoded,
    /// In the stored order, as are the features of `rows`.
    weights: Vec<u64>,
    rows: Vec<Vec<u32>>,
    _deployment: Deployment,
}

impl Target {
    fn new(rows: usize) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(10);
        let mut text = "x,y,pet,class\n".to_owned();
        for row in 0..rows {
            let (x, y) = (random.random_range(0..6), random.random_range(0..40));
            let (pet, class) = (["cat", "dog", "eel"][row % 3], random.random_range(0..4));
            text += &format!("{x},{y},{pet},c{class}\n");
        }
        let deployment = Deployment::start();
        let flags = "--dataset t --keep-order --bits 5 --allow-votes --allow-neighbours";
        deployment.alice(&format!("upload {} {flags} {QUICK_KEY}", deployment.file(&text))).ok();

        let mut options = EncodeOptions::default();
        (options.scale, options.keep_order) = (Scale::MinMax, true);
        (options.bits, options.fixed_bits) = (5, true);
        let source = Source::Bytes(text.into_bytes().into());
        let (codebook, table) = encode_table(&source, &Default::default(), &options).unwrap();
        let bob = ChangedClient::open(&deployment, "t");
        assert_eq!(bob.codebook.encoding, *codebook.to_bytes());
        let order = || bob.codebook.feature_order.iter().map(|&feature| feature as usize);
        let weights = order().map(|feature| codebook.weights()[feature]).collect();
        let reorder = |row: &[u32]| order().map(|feature| row[feature]).collect();
        let rows = table.values.chunks(order().count()).map(reorder).collect();
        Self { bob, table, weights, rows, _deployment: deployment }
    }

    /// The words of plain k-NN's answer at a point whose features are weighted already.
    fn answer(&self, point: &[u64], ask: Ask) -> Vec<u32> {
        let distance = |row: &Vec<u32>| -> u64 {
            let gaps = row.iter().zip(&self.weights).zip(point);
            gaps.map(|((&x, weight), &y)| (u64::from(x) * weight).abs_diff(y).pow(2)).sum()
        };
        let mut nearest: Vec<(u64, usize)> = self.rows.iter().map(distance).zip(0..).collect();
        nearest.sort_unstable();
        let (nearest, codes) = (&nearest[..K], &self.bob.codebook.class_codes);
        let class = |row: usize| self.table.classes[row] as usize;
        if ask == Ask::Neighbours {
            let words = |&(distance, row): &(u64, usize)| {
                [distance as u32, (distance >> 32) as u32, row as u32 + 1, codes[class(row)]]
            };
            return nearest.iter().flat_map(words).collect();
        }
        let mut votes = vec![0; codes.len()];
        nearest.iter().for_each(|&(_, row)| votes[class(row)] += 1);
        let winner = votes.iter().position(|count| Some(count) == votes.iter().max()).unwrap();
        [vec![codes[winner]], votes].concat()
    }

    #[track_caller]
    fn assert_answers_at(&self, queries: &[u8], points: &[Vec<u32>]) {
        for ask in [Ask::Votes, Ask::Neighbours] {
            let answer = |point: &Vec<u32>| {
                let weighted = point.iter().zip(&self.weights).map(|(&x, w)| u64::from(x) * w);
                self.answer(&weighted.collect::<Vec<_>>(), ask)
            };
            let batch = pb::Batch { queries: points.len() as u32, ..self.bob.batch(K, ask) };
            let expected: Vec<u32> = points.iter().flat_map(answer).collect();
            assert_eq!(self.bob.ask(batch, queries).unwrap(), expected, "{ask:?}");
        }
    }
}

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect()
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[test]
fn false_norms_flags_and_high_bits_change_no_answer() {
    let target = Target::new(90);
    let (ChangedClient { shape, seed, .. }, weights) = (&target.bob, &target.weights);
    let bits = shape.feature_bits();
    assert!(bits.contains(&1) && bits[0] > 1);
    // The corners of the box have every category at once, or none, and numbers out of range.
    let mut points = target.rows[..6].to_vec();
    points.extend([bits.iter().map(|bits| (1 << bits) - 1).collect(), vec![0; bits.len()]]);
    let rows = Rows { weights, values: &points.concat() };
    let honest = words(&shares::encrypt_queries(shape, rows, seed).unwrap());

    let mut random = Xoshiro256PlusPlus::seed_from_u64(4);
    let lies: [&mut dyn FnMut(Option<u8>) -> u32; 4] = [
        &mut |_| 0,
        &mut |bits| if bits.is_none() { random.random() } else { 0 },
        &mut |bits| if bits > Some(1) { FLAG } else { 0 },
        &mut |bits| bits.map_or(0, |bits| !FLAG & u32::MAX << if bits == 1 { 0 } else { bits }),
    ];
    for lie in lies {
        // A query is a word for each feature, and two for its norm.
        let places = bits.iter().copied().map(Some).chain([None; 2]).cycle();
        let changed: Vec<u32> = honest.iter().zip(places).map(|(w, bits)| w ^ lie(bits)).collect();
        target.assert_answers_at(&bytes(&changed), &points);
    }
}

#[test]
fn random_shares_get_the_answer_of_the_point_that_they_add_up_to() {
    let target = Target::new(90);
    let ChangedClient { shape, seed, .. } = &target.bob;
    let pad = words(&prg::pad(seed, "ppknn 1 shares queries", 0, shares::queries_len(shape, 40)));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let sent: Vec<u32> = pad.iter().map(|_| random.random()).collect();
    let point = |(sent, pad): (&[u32], &[u32])| {
        let feature = |((&a, &b), &bits): ((&u32, &u32), &u8)| match bits {
            1 => (a ^ b) / FLAG,
            _ => a.wrapping_add(b) % (1 << bits),
        };
        sent.iter().zip(pad).zip(shape.feature_bits()).map(feature).collect()
    };
    let each = shape.features() + 2;
    let points: Vec<Vec<u32>> = sent.chunks(each).zip(pad.chunks(each)).map(point).collect();
    target.assert_answers_at(&bytes(&sent), &points);
}

#[test]
fn paillier_values_of_any_size_count_modulo_the_side_of_the_cube() {
    let target = Target::new(14);
    let (bob, key) = (&target.bob, target.bob.public_key());
    let side = u32::from(bob.shape.weighted_bits());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(6);
    let third: Integer = key.n().clone() / 3;
    let sizes = [Integer::from(1) << side, Integer::from(1) << 70, third.clone(), -third];
    let mut answers = Vec::new();
    for size in sizes.into_iter().chain([(-200).into(), Integer::ZERO]) {
        let draw = |_| size.clone() + random.random_range(0..200);
        let values: Vec<Integer> = (0..bob.shape.features()).map(draw).collect();
        let ciphertexts: Vec<_> = values.iter().map(|value| key.constant(value)).collect();
        let reduce = |value: Integer| value.keep_bits(side).to_u64().unwrap();
        let point: Vec<u64> = values.into_iter().map(reduce).collect();
        let mut batch = bob.batch(K, Ask::Votes);
        batch.set_protocol(pb::Protocol::Paillier);
        let answer = bob.ask(batch, &key.write_ciphertexts(&ciphertexts)).unwrap();
        assert_eq!(answer, target.answer(&point, Ask::Votes), "{size}");
        answers.push(answer);
    }
    assert!(answers.iter().any(|answer| *answer != answers[0]), "the points must matter");
}

fn any_query(bob: &ChangedClient) -> Vec<u8> {
    vec![0; shares::queries_len(&bob.shape, 1)]
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Fault>, kind: FaultKind, words: &str) {
    let fault = outcome.err().expect(words);
    assert!(fault.kind == kind && fault.message.contains(words), "not {words:?}: {fault:?}");
}

#[test]
fn c2_enforces_each_rule_on_a_new_ticket_and_on_one_taken_before() {
    let (deployment, _) = Deployment::with_table();
    let bob = ChangedClient::open(&deployment, "t");
    let query = any_query(&bob);
    for (ask, rule, words) in [
        (Ask::Label, "--max-k 4", "no k above 4"),
        (Ask::Weighted, "--max-k 4", "no k above 4"),
        (Ask::Neighbours, "--max-k 4", "no k above 4"),
        (Ask::Label, "--min-k 6", "no k below 6"),
        (Ask::Weighted, "--min-k 2", "leave out --weights"),
        (Ask::Votes, "--deny-votes", "does not show the votes"),
        (Ask::Neighbours, "--deny-neighbours", "does not show neighbours"),
    ] {
        deployment
            .alice("policy t --min-k 1 --max-k unlimited --allow-votes --allow-neighbours")
            .ok();
        let earlier = bob.pay(bob.batch(K, ask), &query).unwrap();
        bob.shares(&earlier).unwrap();
        deployment.alice(&format!("policy t {rule}")).ok();
        assert_refused(bob.pay(bob.batch(K, ask), &query), FaultKind::Denied, words);
        assert_refused(bob.shares(&earlier), FaultKind::Denied, words);
    }
}

#[test]
fn no_mixture_of_kinds_or_change_to_a_ticket_gets_past_the_rules() {
    let deployment = Deployment::start();
    let rules = "--dataset t --allow-votes --allow-neighbours";
    deployment.upload(&Table::synthetic(1, 120), rules).ok();
    let bob = ChangedClient::open(&deployment, "t");
    let (query, batch) = (any_query(&bob), |ask| bob.batch(K, ask));
    let paillier = pb::Protocol::Paillier.into();
    for (batch, kind, words) in [
        (pb::Batch { votes: true, ..batch(Ask::Weighted) }, FaultKind::Denied, "weighted votes"),
        (pb::Batch { votes: true, ..batch(Ask::Neighbours) }, FaultKind::Invalid, "two kinds"),
        (pb::Batch { weighted: true, ..batch(Ask::Neighbours) }, FaultKind::Invalid, "two kinds"),
        (pb::Batch { protocol: paillier, ..batch(Ask::Neighbours) }, FaultKind::Invalid, "shares"),
        (bob.batch(101, Ask::Weighted), FaultKind::Invalid, "at most 100"),
    ] {
        assert_refused(bob.ask(batch, &query), kind, words);
    }
    for forged in [Ask::Weighted, Ask::Neighbours] {
        let mut paid = bob.pay(batch(Ask::Label), &query).unwrap();
        let bytes = &mut paid.request.ticket.as_mut().unwrap().claims;
        let mut claims = pb::Claims::decode(bytes.as_slice()).unwrap();
        claims.batch =
            claims.batch.map(|old| pb::Batch { commitment: old.commitment, ..batch(forged) });
        *bytes = claims.encode_to_vec();
        assert_refused(bob.shares(&paid), FaultKind::Denied, "not issued by C2");
    }
}

#[test]
fn without_neighbours_the_analyst_gets_fresh_shares_of_the_answer_and_nothing_else() {
    let deployment = Deployment::start();
    let classes = Table::synthetic(1, 40);
    let mut values = classes.clone();
    values.rows.iter_mut().zip(1..).for_each(|(row, value)| row.1 = format!("{}", value * value));
    deployment.upload(&classes, "--dataset classes").ok();
    deployment.upload(&values, "--dataset values --task regression").ok();
    for (dataset, ask) in
        [("classes", Ask::Weighted), ("values", Ask::Label), ("values", Ask::Weighted)]
    {
        let bob = ChangedClient::open(&deployment, dataset);
        let paid = bob.pay(bob.batch(K, ask), &any_query(&bob)).unwrap();
        let [first, second] = [(); 2].map(|()| bob.shares(&paid).unwrap());
        let [sum, again] = [&first, &second].map(|[one, other]| {
            one.iter().zip(other).map(|(a, b)| a.wrapping_add(*b)).collect::<Vec<_>>()
        });
        assert_eq!(sum, again);
        assert!(first[0].iter().zip(&second[0]).all(|(one, other)| one != other));
        match (&sum[..], &bob.codebook.class_codes[..]) {
            ([code], codes) => assert!(dataset == "classes" && codes.contains(code)),
            (&[value, check], &[a, b]) => assert_eq!(check, a.wrapping_mul(value).wrapping_add(b)),
            _ => panic!("{} words for {dataset}, {ask:?}", sum.len()),
        }
    }
}

#[test]
fn c2_enforces_a_denial_of_weights() {
    let (deployment, table) = Deployment::with_table();
    let client = ChangedClient::open(&deployment, "t");
    let query = vec![0; ppknn_protocol::shares::queries_len(&client.shape, 1)];
    let ahead = client.pay(client.batch(2, Ask::Weighted), &query).unwrap();
    assert!(deployment.alice("policy t --deny-weights").ok().contains("refused"));
    deployment.ask(1, "--weights distance").fails(3, "--allow-weights");
    let refusals =
        [client.shares(&ahead).err(), client.pay(client.batch(2, Ask::Weighted), &query).err()];
    assert!(refusals.into_iter().all(|fault| fault.unwrap().message.contains("distance weights")));
    deployment.check(&table, "");
    deployment.alice("policy t --allow-weights").ok();
    client.shares(&ahead).unwrap();
}
