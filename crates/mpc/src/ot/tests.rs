use std::collections::HashSet;

use ppknn_crypto::prg::{Block, xor};
use ppknn_crypto::random;

use super::base::{self, Offer};
use super::tree::Salt;
use super::*;
use crate::earlier::{FIRST, SECOND};
use crate::packing::bit_at;

pub(crate) fn base_ots() -> (base::Sent, base::Received) {
    let offer = Offer::random();
    let (received, reply) = base::reply(offer.message(), "test").unwrap();
    (offer.finish(&reply, "test").unwrap(), received)
}

fn both_trees(depth: usize, choices: usize) -> (Vec<Block>, Vec<Block>) {
    let pads: Vec<[Block; 2]> = (0..depth).map(|_| bytemuck::cast(random::bytes::<32>())).collect();
    let chosen: Vec<_> = (0..depth).map(|level| pads[level][choices >> level & 1]).collect();
    let mut message = vec![[0; 2]; tree::message_blocks(depth)];
    let salt = Salt::new(7);
    let leaves = tree::grow(&pads, salt, &mut message);
    (leaves.to_vec(), tree::regrow(choices, &chosen, salt, &message).to_vec())
}

#[test]
fn a_base_receiver_gets_the_chosen_pad_only() {
    let (sent, received) = base_ots();
    assert_eq!(sent.hash_key, received.hash_key);
    assert_ne!(sent.hash_key, base_ots().0.hash_key);
    for index in 0..base::COUNT {
        let choice = (*received.choices >> index & 1) as usize;
        assert_eq!(received.pads[index], sent.pads[index][choice]);
        assert_ne!(received.pads[index], sent.pads[index][1 - choice]);
    }
}

#[test]
pub(crate) fn base_ots_refuse_the_identity_and_non_points() {
    for byte in [0, 0xff] {
        assert!(base::reply(&[byte; base::OFFER_LEN], "test").is_err());
        assert!(Offer::random().finish(&[byte; base::REPLY_LEN], "test").is_err());
    }
}

#[test]
fn a_regrown_tree_lacks_exactly_the_hole() {
    for depth in 1..=5 {
        for choices in 0..1 << depth {
            let (all, most) = both_trees(depth, choices);
            let hole = tree::hole(choices, depth);
            let differing: Vec<_> = (0..1 << depth).filter(|&x| all[x] != most[x]).collect();
            assert_eq!(differing, [hole]);
            assert!(!most.contains(&all[hole]));
        }
    }
}

#[test]
fn salted_trees_differ_even_from_the_same_seeds() {
    let leaves = |suite| {
        let [mut ots, mut other_link] = [(); 2].map(|_| link(suite).into_iter().next().unwrap());
        let ([own, peers], later) = (ots.next_salts(), ots.next_salts()[0]);
        let salts = [own, own.nth(1), peers, later, other_link.next_salts()[0]];
        let grown =
            salts.map(|salt| (tree::grow(&[[[0; 2]; 2]; 2], salt, &mut [[0; 2]; 2])[0], salt));
        let inputs: HashSet<_> = salts.iter().map(|salt| salt.for_leaves(0)).collect();
        (grown.iter().map(|(leaf, _)| leaf).collect::<HashSet<_>>().len(), inputs.len())
    };
    assert_eq!([&CHECKED, &FIRST].map(leaves), [(5, 5), (1, 1)]);
}

pub(crate) fn link(suite: &'static Suite) -> [Ots; 2] {
    let ((sent_1, received_2), (sent_2, received_1)) = (base_ots(), base_ots());
    let (mut first, setup_1) = Ots::new(&sent_1, &received_1, suite);
    let (mut second, setup_2) = Ots::new(&sent_2, &received_2, suite);
    first.complete(&received_1, &setup_2).unwrap();
    second.complete(&received_2, &setup_1).unwrap();
    [first, second]
}

/// Returns the words that the first party sent.
fn restock(ends: &mut [Ots; 2], count: usize) -> Vec<u64> {
    let mut sent = Vec::new();
    while ends[0].in_stock() < count {
        let messages = ends.each_mut().map(|ots| {
            let order = || (ots.in_stock() < count).then(|| ots.order().map(<[u64]>::to_vec))?;
            std::iter::from_fn(order).collect::<Vec<_>>()
        });
        for (ots, messages) in ends.iter_mut().zip(messages.iter().rev()) {
            for message in messages {
                ots.accept(|words| {
                    words.copy_from_slice(message);
                    Ok(())
                })
                .unwrap();
            }
        }
        sent.extend(messages[0].concat());
    }
    sent
}

/// Draws the OTs, and checks them in both directions. Returns the words that were sent for them.
fn check(ends: &mut [Ots; 2], draws: &[(usize, usize)], every: usize) -> usize {
    let (mut seen_pads, mut seen_words) = (HashSet::new(), HashSet::new());
    let (mut ones, mut total) = (0, 0);
    for &(count, blocks_each) in draws {
        assert!(restock(ends, count).into_iter().all(|word| seen_words.insert(word)));
        let [first, second] = ends.each_mut().map(|ots| ots.draw(count, blocks_each));
        for (sender, receiver) in [(&first, &second), (&second, &first)] {
            for (index, &pad) in receiver.chosen.iter().enumerate() {
                let pads = [sender.zero[index], sender.one[index]];
                assert!(pad == pads[usize::from(bit_at(receiver.choices, index / blocks_each))]);
                let unique = [pads[0], pads[1], xor(pads[0], pads[1])];
                assert!(index % every != 0 || unique.iter().all(|&block| seen_pads.insert(block)));
            }
            ones += (0..count).filter(|&ot| bit_at(receiver.choices, ot) == 1).count();
            total += count;
        }
    }
    assert!(ones.abs_diff(total / 2) < 4 * total.isqrt(), "eight standard deviations");
    seen_words.len()
}

#[test]
fn extended_ots_are_correct_unbiased_and_never_repeat() {
    for suite in [&CHECKED, &FIRST, &SECOND] {
        check(
            &mut link(suite),
            &[(1, 700), (CHUNK, 1), (65, 3), (2 * CHUNK + 7, 2), (CHUNK, 1)],
            1,
        );
    }
}

#[test]
fn silent_ots_are_so_too_over_several_iterations_at_a_bit_and_a_third_each() {
    let mut ends = link(&CHECKED);
    check(&mut ends, &[(100, 1)], 1);
    let count = ends[0].in_stock() + CHECKED.silent_start();
    restock(&mut ends, count);
    ends.iter_mut().for_each(Ots::go_silent);
    restock(&mut ends, 200 * CHUNK);
    // One end alone may work ahead.
    assert_eq!(
        std::iter::from_fn(|| ends[0].prepare_more().then_some(())).count(),
        AHEAD / CHUNK - 1
    );
    // A stock of more than an iteration takes two rounds.
    let words = restock(&mut ends, 6 << 20).len() + check(&mut ends, &[(100 * CHUNK, 1); 12], 64);
    assert!(ends[0].is_silent() && 64 * words < 1200 * CHUNK * 7 / 5);
}
