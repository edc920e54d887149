//! What a cheating peer makes of the earlier links, and fails to make of the checked ones.

use std::collections::VecDeque;

use ppknn_crypto::prg::{Block, xor};

use super::SECOND;
use crate::ot::chunk::{CHUNK, Chunk};
use crate::ot::extension::{CORRECTION_WORDS, DEPTH, TREES};
use crate::ot::tests::base_ots;
use crate::ot::tree::Salt;
use crate::ot::{CHECKED, Suite};
use crate::{Channel, Error, Fresh, Party, Session, gates};

/// One direction of a chunk, with the receiver's two messages changed. Returns the sender's
/// `delta`, and the sender's and the receiver's sides.
fn extend(
    suite: &Suite,
    change_trees: impl Fn(&mut [Block]),
    change_chunk: impl Fn(&mut [u64]),
) -> Result<(Block, Chunk), Error> {
    let ((sent, received), salt, mut chunk) = (base_ots(), Salt::new(1), Chunk::zeroed());
    let (mut ends, mut trees) = (suite.extension)(&sent, salt);
    change_trees(&mut trees);
    ends.complete(&received, salt, &trees)?;
    let (mut message, delta) = (vec![0; ends.message_words()], bytemuck::cast(!*received.choices));
    ends.order(&mut chunk, &mut message);
    change_chunk(&mut message);
    ends.accept(&delta, &message, &mut chunk).map(|()| (delta, chunk))
}

/// OT `i` gets the other choice in tree `i + 1` alone.
fn choose_inconsistently(message: &mut [u64]) {
    let corrections = message[..CORRECTION_WORDS].chunks_mut(CHUNK / 64);
    corrections.enumerate().for_each(|(ot, words)| words[0] ^= 1 << ot);
}

#[test]
fn inconsistent_choices_leave_four_bits_of_delta_between_a_row_and_the_cheat() {
    let (delta, chunk) = extend(&SECOND, |_| {}, choose_inconsistently).unwrap();
    let pad = |row: Block| blake3::hash(bytemuck::bytes_of(&row));
    let mut found = 0u128;
    for ot in 0..TREES - 1 {
        // The cheat tries the 16 rows on one pad, such as that of a message which it can guess.
        let choice = chunk.choices[0] >> ot & 1;
        let seen = pad(xor(chunk.sent[ot], delta.map(|word| word * choice)));
        let mut guesses = (0..16u128).map(|bits| bits << (DEPTH * (ot + 1)));
        found |= guesses
            .find(|&bits| pad(xor(chunk.received[ot], bytemuck::cast(bits))) == seen)
            .unwrap();
    }
    assert_eq!(found >> DEPTH, bytemuck::cast::<_, u128>(delta) >> DEPTH);

    assert!(extend(&CHECKED, |_| {}, |_| {}).is_ok());
    assert!(matches!(extend(&CHECKED, |_| {}, choose_inconsistently), Err(Error::Cheating(_))));
}

#[test]
fn a_change_anywhere_in_a_checked_chunk_is_caught() {
    for word in [
        0,
        127,
        CORRECTION_WORDS - 1,
        CORRECTION_WORDS + 61,
        CORRECTION_WORDS + 62,
        CORRECTION_WORDS + 67,
    ] {
        let outcome = extend(&CHECKED, |_| {}, |message| message[word] ^= 1 << 40);
        assert!(matches!(outcome, Err(Error::Cheating(_))), "{word}");
    }
}

#[test]
fn crooked_trees_make_the_sender_s_rows_depend_on_delta_unless_they_are_checked() {
    // In each tree, the left sum of the last level. It counts just where that bit of `delta` is 1.
    let bend = |trees: &mut [Block]| (0..TREES).for_each(|tree| trees[6 * tree + 4][0] ^= 1);
    let (delta, chunk) = extend(&SECOND, bend, |_| {}).unwrap();
    let mut errors = 0u128;
    for ot in 0..64 {
        let choice = chunk.choices[0] >> ot & 1;
        let expected = xor(chunk.received[ot], delta.map(|word| word * choice));
        errors |= bytemuck::cast::<_, u128>(xor(chunk.sent[ot], expected));
    }
    for tree in 0..TREES {
        let [errors, delta] = [errors, bytemuck::cast(delta)].map(|all| all >> (DEPTH * tree) & 15);
        assert_eq!(errors != 0, delta >> 3 == 1);
    }

    // A cheat passes only if it has guessed all those bits.
    let bend = |trees: &mut [Block]| (0..2 * TREES).for_each(|at| trees[3 * at + 1][0] ^= 1);
    assert!(
        matches!(extend(&CHECKED, bend, |_| {}), Err(Error::Cheating(why)) if why.contains("trees"))
    );
}

/// A peer that sends every message back.
#[derive(Default)]
struct Mirror(VecDeque<Vec<u8>>);

impl Channel for Mirror {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        self.0.push_back(message);
        Ok(())
    }

    fn recv(&mut self, _: usize) -> Result<Vec<u8>, Error> {
        self.0.pop_front().ok_or(Error::Closed)
    }
}

#[test]
fn reflected_base_ots_give_both_directions_one_key_unless_the_role_is_in_their_transcript() {
    let reflect = |suite| {
        let mirror = &mut Mirror::default();
        let mut session = Session::open(Party::C1, mirror, &Fresh, (suite, None), |_| [0; 32], 0)?;
        gates::and(&mut session, &[1], &[1])?;
        let mut ots = session.finish();
        let pads = ots.draw(64, 1);
        Ok((0..64).all(|ot| [pads.zero[ot], pads.one[ot]].contains(&pads.chosen[ot])))
    };
    assert!(matches!(reflect(&SECOND), Ok(true)), "a pad serves twice, once in each direction");
    assert!(matches!(reflect(&CHECKED), Err(Error::Cheating(_))));
}
