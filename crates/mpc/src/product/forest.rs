//! One round that grows many trees both ways, each with its hole where its receiver wants it.

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::Block;

use crate::ot::tree::{self, Salt};
use crate::packing::field_at;
use crate::{Error, Purpose, Session};

/// What both directions' trees grow from. Leaves are grown again when they are wanted, as all of
/// them together could take gigabytes.
pub(super) struct Forest {
    /// Each tree's depth, first OT, and first word in a message.
    places: Vec<[usize; 3]>,
    salts: [Salt; 2],
    pairs: Buffer<[Block; 2]>,
    chosen: Buffer<Block>,
    choices: Buffer<u64>,
    mine: Buffer<u64>,
    theirs: Buffer<u64>,
}

/// Leaves in the order that puts the hole at its receiver's wish.
pub(super) struct Tree {
    pub(super) leaves: Buffer<Block>,
    pub(super) salt: Salt,
}

impl Forest {
    /// `wishes` are where this party wants the holes of the peer's trees.
    pub(super) fn plant(
        session: &mut Session,
        purpose: Purpose,
        depths: Vec<usize>,
        wishes: &[u64],
    ) -> Result<Self, Error> {
        let (mut places, mut ots, mut words) = (Vec::with_capacity(depths.len()), 0, 0);
        for depth in depths {
            places.push([depth, ots, words]);
            (ots, words) = (ots + depth, words + message_words(depth));
        }
        let source = session.source(ots)?;
        let salts = source.salts();
        let pads = source.draw(purpose, ots, 1);
        let pairs = Buffer::from_fn(ots, |ot| [pads.zero[ot], pads.one[ot]]);
        let (chosen, choices) = (Buffer::from(&*pads.chosen), Buffer::from(&*pads.choices));

        let mut mine = Buffer::zeroed(words);
        for (index, (&[depth, ot, word], &wish)) in places.iter().zip(wishes).enumerate() {
            let message = &mut mine[word..][..message_words(depth)];
            message[0] = tree::hole(field_at(&choices, ot, depth) as usize, depth) as u64 ^ wish;
            let sums = cast_slice_mut(&mut message[1..]);
            tree::grow(&pairs[ot..][..depth], salts[0].nth(index), sums);
        }
        let theirs = session.exchange(&mine)?;
        if places.iter().any(|&[depth, _, word]| theirs[word] >> depth != 0) {
            return Err(Error::Malformed("a masked digit is too wide"));
        }
        Ok(Self { places, salts, pairs, chosen, choices, mine, theirs })
    }

    /// The bits that one tree sends, in both directions.
    pub(super) fn bits(depth: usize) -> usize {
        2 * 64 * message_words(depth)
    }

    /// This party's tree, whole.
    pub(super) fn own(&self, index: usize) -> Tree {
        let ([depth, ot, word], salt) = (self.places[index], self.salts[0].nth(index));
        let sums = &mut vec![[0; 2]; tree::message_blocks(depth)];
        Tree::relabelled(
            &tree::grow(&self.pairs[ot..][..depth], salt, sums),
            self.theirs[word],
            salt,
        )
    }

    /// The peer's tree, with a useless leaf at this party's wish.
    pub(super) fn peers(&self, index: usize) -> Tree {
        let ([depth, ot, word], salt) = (self.places[index], self.salts[1].nth(index));
        let choices = field_at(&self.choices, ot, depth) as usize;
        let sums = cast_slice(&self.theirs[word..][1..message_words(depth)]);
        let leaves = tree::regrow(choices, &self.chosen[ot..][..depth], salt, sums);
        Tree::relabelled(&leaves, self.mine[word], salt)
    }
}

impl Tree {
    fn relabelled(leaves: &[Block], by: u64, salt: Salt) -> Self {
        Self { leaves: Buffer::from_fn(leaves.len(), |x| leaves[x ^ by as usize]), salt }
    }
}

/// The hole's move, then the hidden sums.
fn message_words(depth: usize) -> usize {
    1 + 2 * tree::message_blocks(depth)
}
