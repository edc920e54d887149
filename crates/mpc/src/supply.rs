//! Where every mask comes from. A test puts a rigged supply here to take one kind of mask out.

use ppknn_crypto::random;
use rand::Rng;

use crate::ot::{Ots, Pads};

/// What randomness is drawn for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The masks of ANDs.
    And,
    /// The masks that turn bits into numbers.
    Count,
    /// The masks of a bit times a vector.
    Scale,
    /// The trees that mask a matrix's columns.
    Digits,
    /// The trees that mask the groups of a pick.
    Pick,
    /// A lattice key, and the errors of the encryptions under it.
    Encryption,
    /// The `u` of the encryption of zero that hides a mask part.
    Blinding,
    /// Its `e`.
    BlindingError,
    /// The noise that drowns a reply's own, in the earlier lattice product.
    Flooding,
    /// The sharing of zero that is added to a result.
    Resharing,
}

/// A source of randomness and OTs.
pub trait Supply: Sync {
    /// Fills `bytes` with random ones.
    fn fill(&self, purpose: Purpose, bytes: &mut [u8]);

    /// Takes `count` OTs in each direction out of a link's stock, with pads of `blocks_each`.
    fn draw<'a>(
        &self,
        purpose: Purpose,
        ots: &'a mut Ots,
        count: usize,
        blocks_each: usize,
    ) -> Pads<'a>;
}

/// The real supply.
pub struct Fresh;

impl Supply for Fresh {
    fn fill(&self, _: Purpose, bytes: &mut [u8]) {
        random::rng().fill_bytes(bytes);
    }

    fn draw<'a>(&self, _: Purpose, ots: &'a mut Ots, count: usize, blocks_each: usize) -> Pads<'a> {
        ots.draw(count, blocks_each)
    }
}
