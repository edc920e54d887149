//! Cutting the queries' shares into digits, and one round to grow a tree for each, both ways.

use bytemuck::{cast_slice, cast_slice_mut};
use ppknn_crypto::Buffer;
use ppknn_crypto::ot::tree;
use ppknn_crypto::prg::Block;

use crate::shares::Queries;
use crate::shares::packing::{field_at, low_bits};
use crate::shares::queries::FLAG_BIT;
use crate::shares::session::Session;
use crate::{Error, Shape};

/// One more bit in a digit doubles its AES work, while one more digit adds a number to each row.
const MAX_DIGIT_BITS: usize = 5;

/// A run of bits in the shares of one feature.
#[derive(Clone, Copy)]
pub(super) struct Digit {
    pub(super) feature: usize,
    /// What the digit times its column counts for in the distance: a signed power of two.
    pub(super) factor: u64,
    /// The bits of that product which reach the distance.
    pub(super) product_width: usize,
    position: usize,
    bits: usize,
}

/// A digit of one query, ready to multiply its column.
pub(super) struct Product {
    pub(super) digit: Digit,
    pub(super) query: usize,
    /// The digit's value in this party's share. Boxed, so that moves leave no copy.
    pub(super) own: Buffer<u64>,
    /// Whole, and relabelled so that the peer's hole is the peer's digit.
    pub(super) own_tree: Tree,
    /// Relabelled so that the hole is `own`.
    pub(super) peer_tree: Tree,
}

pub(super) struct Tree {
    pub(super) leaves: Buffer<Block>,
    pub(super) relabel: usize,
}

impl Product {
    /// What the peer's digit counts for. Digits add, but flags XOR: `a ^ b = a + (1 - 2a) b`.
    pub(super) fn sign(&self) -> u64 {
        if self.digit.position == FLAG_BIT { 1u64.wrapping_sub(2 * self.own[0]) } else { 1 }
    }
}

pub(in crate::shares) fn ots_per_query(shape: &Shape) -> usize {
    digits(shape).iter().map(|digit| digit.bits).sum()
}

/// Every digit of every query, in the order of the features.
pub(super) fn products(session: &mut Session, queries: &Queries) -> Result<Vec<Product>, Error> {
    let digits = digits(queries.shape());
    let all =
        || digits.iter().flat_map(|&digit| (0..queries.count()).map(move |query| (digit, query)));
    let message_len = |digit: Digit| 1 + 2 * tree::message_blocks(digit.bits);
    let mut mine = Buffer::zeroed(all().map(|(digit, _)| message_len(digit)).sum());
    let pads = session.ots().draw(all().map(|(digit, _)| digit.bits).sum(), 1);
    let pairs = Buffer::from_fn(pads.zero.len(), |ot| [pads.zero[ot], pads.one[ot]]);
    let (chosen, choices) = (Buffer::from(&*pads.chosen), Buffer::from(&*pads.choices));

    let mut products = Vec::with_capacity(digits.len() * queries.count());
    let (mut ot, mut word) = (0, 0);
    for (digit, query) in all() {
        let own = queries.feature(query, digit.feature) >> digit.position & low_bits(digit.bits);
        let hole = tree::hole(field_at(&choices, ot, digit.bits) as usize, digit.bits);
        let relabel = hole ^ own as usize;
        let message = &mut mine[word..][..message_len(digit)];
        message[0] = relabel as u64;
        let leaves = tree::grow(&pairs[ot..][..digit.bits], cast_slice_mut(&mut message[1..]));
        let own_tree = Tree { leaves, relabel: 0 };
        let peer_tree = Tree { leaves: Buffer::zeroed(0), relabel };
        products.push(Product { digit, query, own: [own][..].into(), own_tree, peer_tree });
        (ot, word) = (ot + digit.bits, word + message.len());
    }

    let theirs = session.exchange(&mine)?;
    (ot, word) = (0, 0);
    for product in &mut products {
        let bits = product.digit.bits;
        let message = &theirs[word..][..message_len(product.digit)];
        if message[0] >> bits != 0 {
            return Err(Error::Malformed("a masked digit is too wide"));
        }
        product.own_tree.relabel = message[0] as usize;
        let choices = field_at(&choices, ot, bits) as usize;
        product.peer_tree.leaves =
            tree::regrow(choices, &chosen[ot..][..bits], cast_slice(&message[1..]));
        (ot, word) = (ot + bits, word + message.len());
    }
    Ok(products)
}

fn digits(shape: &Shape) -> Vec<Digit> {
    let mut digits = Vec::new();
    for (feature, &bits) in shape.feature_bits().iter().enumerate() {
        // A digit worth `sign * 2^shift` in the query is worth -2 times that in the distance.
        let mut push = |position, bits, shift: usize, sign: i64| {
            let product_width = (shape.distance_bits() as usize).saturating_sub(shift + 1);
            if product_width > 0 {
                let factor = ((-2 * sign) << shift) as u64;
                digits.push(Digit { feature, factor, product_width, position, bits });
            }
        };
        let bits = usize::from(bits);
        if bits == 1 {
            push(FLAG_BIT, 1, 0, 1);
            continue;
        }
        let mut position = 0;
        for digits_left in (1..=bits.div_ceil(MAX_DIGIT_BITS)).rev() {
            let digit_bits = (bits - position).div_ceil(digits_left);
            push(position, digit_bits, position, 1);
            position += digit_bits;
        }
        push(FLAG_BIT, 1, bits, -1);
    }
    digits
}
