use std::collections::HashSet;
use std::num::Wrapping;

use super::base::{self, Offer};
use super::vole::{self, Lane};
use super::*;
use crate::prg::Block;
use crate::random;

fn base_ots() -> (base::Sent, base::Received) {
    let offer = Offer::random();
    let (received, reply) = base::reply(offer.message()).unwrap();
    (offer.finish(&reply).unwrap(), received)
}

fn both_trees(depth: usize, choices: usize) -> (Vec<Block>, Vec<Block>) {
    let pads: Vec<[Block; 2]> = (0..depth).map(|_| bytemuck::cast(random::bytes::<32>())).collect();
    let chosen: Vec<_> = (0..depth).map(|level| pads[level][choices >> level & 1]).collect();
    let mut message = vec![[0; 2]; tree::message_blocks(depth)];
    let leaves = tree::grow(&pads, &mut message);
    (leaves.to_vec(), tree::regrow(choices, &chosen, &message).to_vec())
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
fn base_ots_refuse_the_identity_and_non_points() {
    for byte in [0, 0xff] {
        assert!(base::reply(&[byte; base::OFFER_LEN]).is_err());
        assert!(Offer::random().finish(&[byte; base::REPLY_LEN]).is_err());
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

fn check_vole<T: Lane>() {
    const LEN: usize = 4104;
    let (choices, relabel) = (0b011, 0b110);
    let (all, most) = both_trees(3, choices);
    let hole = T::truncate((tree::hole(choices, 3) ^ relabel) as u64);
    let [sender, receiver] = [all, most].map(|leaves| {
        let (mut u, mut v) = (vec![T::truncate(1); LEN], vec![T::truncate(1); LEN]);
        vole::sums(&leaves, relabel, &mut u, &mut v);
        let agreed: Vec<_> = u.iter().zip(v).map(|(&u, v)| (hole * u - v).widen()).collect();
        (agreed, bytemuck::cast_slice::<T, u8>(&u).to_vec())
    });
    assert_eq!(sender.0, receiver.0);
    let blocks: HashSet<_> = sender.1.chunks(16).chain(receiver.1.chunks(16)).collect();
    assert_eq!(blocks.len(), 2 * LEN * T::BITS / 128, "masks are hidden and never repeat");
}

#[test]
fn vole_sums_agree_at_the_hole() {
    check_vole::<Wrapping<u16>>();
    check_vole::<Wrapping<u32>>();
    check_vole::<Wrapping<u64>>();
}

#[test]
fn extended_ots_are_correct_unbiased_and_never_repeat() {
    let (sent, received) = base_ots();
    let (mut receiver, setup) = Receiver::new(sent);
    let mut sender = Sender::new(received, &setup);
    let mut message = [0; CHUNK_MESSAGE_WORDS];
    let (mut seen_pads, mut seen_words) = (HashSet::new(), HashSet::new());
    let (mut ones, mut total) = (0, 0);
    for (count, blocks_each) in [(1, 700), (CHUNK, 1), (65, 3), (2 * CHUNK + 7, 2), (CHUNK, 1)] {
        while receiver.in_stock() < count {
            receiver.extend(&mut message);
            sender.extend(&message);
            assert!(message.iter().all(|&word| seen_words.insert(word)));
        }
        let [mut zero, mut one, mut chosen] = [(); 3].map(|_| vec![[0; 2]; count * blocks_each]);
        let mut choices = vec![0; count.div_ceil(64)];
        sender.take(blocks_each, &mut zero, &mut one);
        receiver.take(blocks_each, &mut choices, &mut chosen);
        let choice = |ot: usize| (choices[ot / 64] >> (ot % 64) & 1) as usize;
        for (index, &pad) in chosen.iter().enumerate() {
            assert_eq!(pad, [zero[index], one[index]][choice(index / blocks_each)]);
            let difference = crate::prg::xor(zero[index], one[index]);
            assert!([zero[index], one[index], difference].iter().all(|&b| seen_pads.insert(b)));
        }
        ones += (0..count).map(choice).sum::<usize>();
        total += count;
    }
    assert!(ones.abs_diff(total / 2) < 4 * total.isqrt(), "eight standard deviations");
}
