//! SoftSpoken's two checks, without which a receiver could learn the sender's `delta`.
//!
//! The first shows that the sender's leaves are those of whole trees. The second shows that a
//! chunk's corrections give every tree the same choices. Its challenge is a hash of those
//! corrections, so neither check adds a round. A receiver that cheats passes only by guessing bits
//! of `delta`, and a wrong guess ends the link.

use bytemuck::{bytes_of, cast, cast_slice, cast_slice_mut};
use polyval::Polyval;
use polyval::universal_hash::UniversalHash;
use ppknn_crypto::Buffer;
use ppknn_crypto::prg::{Block, xor};
use zeroize::Zeroizing;

use super::base::{Received, Sent};
use super::chunk::Chunk;
use super::extension::{
    self, CORRECTION_WORDS, DEPTH, Extension, LEAVES, Matrix, TREE_BLOCKS, TREES, column_masks,
};
use super::tree::{self, Salt, keep_if_equal};
use crate::Error;

/// The corrections of a chunk and of its spare block.
const CHALLENGED_WORDS: usize = CORRECTION_WORDS + 2 * (TREES - 1);
/// Those, the hash of the choices, and a digest of the columns' hashes.
const MESSAGE_WORDS: usize = CHALLENGED_WORDS + 2 + 4;

/// What commits a tree's grower to one leaf.
type Tag = [Block; 2];

pub(super) struct Checked {
    receiver: Side,
    /// It is there once the peer's trees have passed.
    sender: Option<Side>,
}

struct Side {
    matrix: Matrix,
    /// Of the trees and of every correction so far.
    transcript: blake3::Hasher,
}

impl Checked {
    /// The message holds the trees, the XOR of each tree's tags, and a digest of all the tags.
    pub(super) fn start(base: &Sent, salt: Salt) -> (Box<dyn Extension>, Vec<Block>) {
        let (mut leaves, mut message) = extension::grow(base, salt);
        let tags = split_off_tags(&mut leaves, salt);
        message.extend(tags.chunks(LEAVES).flat_map(sum_of));
        message.extend(digest(tags.as_flattened()));
        (Box::new(Self { receiver: Side::new(&leaves, salt, &message), sender: None }), message)
    }
}

impl Extension for Checked {
    fn complete(&mut self, base: &Received, salt: Salt, message: &[Block]) -> Result<(), Error> {
        let (trees, proof) = message.split_at(TREE_BLOCKS);
        let (sums, claimed) = proof.as_chunks::<2>().0.split_at(TREES);
        let mut leaves = extension::regrow(base, salt, trees);
        let mut tags = split_off_tags(&mut leaves, salt);
        for (index, (tags, sum)) in tags.chunks_mut(LEAVES).zip(sums).enumerate() {
            let hole = tree::hole((*base.choices >> (index * DEPTH)) as usize, DEPTH);
            let error = sum_of(&[sum_of(tags), *sum]);
            for (leaf, tag) in tags.iter_mut().enumerate() {
                *tag = sum_of(&[*tag, error.map(|half| keep_if_equal(half, leaf, hole))]);
            }
        }
        if digest(tags.as_flattened()) != claimed[0] {
            return Err(Error::Cheating("its trees for oblivious transfer are inconsistent"));
        }
        self.sender = Some(Side::new(&leaves, salt, message));
        Ok(())
    }

    fn message_words(&self) -> usize {
        MESSAGE_WORDS
    }

    fn order(&mut self, chunk: &mut Chunk, message: &mut [u64]) {
        let (corrections, response) = message.split_at_mut(CHALLENGED_WORDS);
        self.receiver.matrix.receive(chunk, corrections);
        let [sums, spares] = self.receiver.matrix.spare();
        let of_spare: &mut [Block] = cast_slice_mut(&mut corrections[CORRECTION_WORDS..]);
        of_spare.iter_mut().zip(&sums[1..]).for_each(|(block, &sum)| *block = xor(sum, sums[0]));

        let challenge = self.receiver.challenge(corrections);
        // The spare choices serve no gate, and mask the hash of the others.
        response[..2].copy_from_slice(&hash(&challenge, &chunk.choices, sums[0]));
        let hashes = self.receiver.hashes(&challenge, &spares);
        response[2..].copy_from_slice(digest(&hashes).as_flattened());
    }

    fn accept(&mut self, delta: &Block, message: &[u64], chunk: &mut Chunk) -> Result<(), Error> {
        let sender = self.sender.as_mut().expect("the set-up comes before the first chunk");
        let (corrections, response) = message.split_at(CHALLENGED_WORDS);
        sender.matrix.send(delta, corrections, chunk);
        let ([mut sums, mut spares], masks) = (sender.matrix.spare(), column_masks(delta));
        let of_spare: &[Block] = cast_slice(&corrections[CORRECTION_WORDS..]);
        sums[1..].iter_mut().zip(of_spare).for_each(|(sum, &block)| *sum = xor(*sum, block));
        for (column, spare) in spares.iter_mut().enumerate() {
            *spare = xor(*spare, sums[column / DEPTH].map(|word| word & masks[column]));
        }

        let challenge = sender.challenge(corrections);
        let mut hashes = sender.hashes(&challenge, &spares);
        for (hash, mask) in hashes.iter_mut().zip(&*masks) {
            *hash = xor(*hash, [response[0] & mask, response[1] & mask]);
        }
        if digest(&hashes).as_flattened() != &response[2..] {
            return Err(Error::Cheating("its choices in oblivious transfer are inconsistent"));
        }
        Ok(())
    }
}

impl Side {
    fn new(leaves: &[Block], salt: Salt, message: &[Block]) -> Self {
        let mut transcript = blake3::Hasher::new_derive_key("ppknn 3 OT challenge");
        transcript.update(bytes_of(&salt.value)).update(cast_slice(message));
        Self { matrix: Matrix::new(leaves, salt), transcript }
    }

    fn challenge(&mut self, corrections: &[u64]) -> Polyval {
        let mut key = [0; 16];
        self.transcript.update(cast_slice(corrections)).finalize_xof().fill(&mut key);
        Polyval::new(&key.into())
    }

    fn hashes(&self, challenge: &Polyval, spares: &[Block]) -> Buffer<Block> {
        let mut hashes = Buffer::zeroed(spares.len());
        for ((output, column), &spare) in hashes.iter_mut().zip(self.matrix.columns()).zip(spares) {
            *output = hash(challenge, column, spare);
        }
        hashes
    }
}

/// A linear universal hash, which a uniform spare block makes uniform.
fn hash(challenge: &Polyval, column: &[u64], spare: Block) -> Block {
    let mut hash = challenge.clone();
    hash.update_padded(cast_slice(column));
    hash.update_padded(bytes_of(&spare));
    cast::<[u8; 16], _>(hash.finalize().into())
}

/// Replaces each leaf by a new seed, of which its tag shows nothing.
fn split_off_tags(leaves: &mut [Block], salt: Salt) -> Buffer<Tag> {
    let start = blake3::Hasher::new_derive_key("ppknn 3 OT leaf");
    Buffer::from_fn(leaves.len(), |index| {
        let (mut hasher, mut output) = (Zeroizing::new(start.clone()), Zeroizing::new([[0; 2]; 3]));
        hasher.update(bytes_of(&[salt.for_leaves(index as u64), leaves[index]]));
        Zeroizing::new(hasher.finalize_xof()).fill(cast_slice_mut(&mut *output));
        leaves[index] = output[0];
        [output[1], output[2]]
    })
}

fn sum_of(tags: &[Tag]) -> Tag {
    tags.iter().fold([[0; 2]; 2], |sum, tag| [xor(sum[0], tag[0]), xor(sum[1], tag[1])])
}

fn digest(blocks: &[Block]) -> Tag {
    cast(blake3::derive_key("ppknn 3 OT check", cast_slice(blocks)))
}
