//! Random OTs from Diffie-Hellman on Ristretto (Chou and Orlandi, 2015).
//!
//! The sender offers `A = aG`. For choice `c` the receiver replies `B = bG + cA` and hashes `bA`;
//! the sender hashes `aB` and `a(B - A)`.

use curve25519_dalek::Scalar;
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoBasepointTable, RistrettoPoint};
use curve25519_dalek::traits::IsIdentity;
use ppknn_crypto::prg::Block;
use ppknn_crypto::{Buffer, Secret, random};
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

/// The number of base OTs, which is the security level in bits.
pub(crate) const COUNT: usize = 128;
/// The length of the sender's message.
pub(crate) const OFFER_LEN: usize = 32;
/// The length of the receiver's message.
pub(crate) const REPLY_LEN: usize = COUNT * OFFER_LEN;

/// The peer's message is not made of group elements.
#[derive(Debug, thiserror::Error)]
#[error("a base OT message holds an invalid group element")]
pub(crate) struct InvalidPoint;

/// The sender, waiting for the reply to its offer.
pub(crate) struct Offer {
    secret: Zeroizing<Scalar>,
    point: RistrettoPoint,
    message: [u8; OFFER_LEN],
}

/// What the sender ends with.
pub(crate) struct Sent {
    pub(crate) pads: Buffer<[Block; 2]>,
    /// A public value that no other link or direction has.
    pub(crate) hash_key: Block,
}

/// What the receiver ends with.
pub(crate) struct Received {
    pub(crate) choices: Zeroizing<u128>,
    pub(crate) pads: Buffer<Block>,
    pub(crate) hash_key: Block,
}

impl Offer {
    /// Draws a fresh offer.
    pub(crate) fn random() -> Self {
        let secret = random_scalar();
        let point = RistrettoPoint::mul_base(&secret);
        Self { secret, point, message: point.compress().to_bytes() }
    }

    /// The message for the receiver.
    pub(crate) fn message(&self) -> &[u8; OFFER_LEN] {
        &self.message
    }

    /// Derives both pads of each OT.
    pub(crate) fn finish(
        self,
        reply: &[u8; REPLY_LEN],
        transcript: &str,
    ) -> Result<Sent, InvalidPoint> {
        let step = Zeroizing::new(self.point * *self.secret);
        let mut shared = Zeroizing::new(Vec::with_capacity(2 * COUNT));
        for point in reply.as_chunks().0 {
            let zero = decode(point)? * *self.secret;
            shared.extend([zero, zero - *step]);
        }
        let hash_key = derive_block(transcript, &[&self.message, reply]);
        let pads = derive_pads(&hash_key, &shared, 2);
        Ok(Sent { pads: pads.as_chunks().0.into(), hash_key })
    }
}

/// Answers an offer with random choices. Returns the message for the sender too.
pub(crate) fn reply(
    offer: &[u8; OFFER_LEN],
    transcript: &str,
) -> Result<(Received, [u8; REPLY_LEN]), InvalidPoint> {
    let offered = decode(offer)?;
    let multiples = RistrettoBasepointTable::create(&offered);
    let choices = Zeroizing::new(u128::from_le_bytes(random::bytes()));
    let mut reply = [0; REPLY_LEN];
    let mut shared = Zeroizing::new(Vec::with_capacity(COUNT));
    for (index, message) in reply.as_chunks_mut().0.iter_mut().enumerate() {
        let secret = random_scalar();
        let mut point = RistrettoPoint::mul_base(&secret);
        point.conditional_assign(&(point + offered), Choice::from((*choices >> index) as u8 & 1));
        *message = point.compress().to_bytes();
        shared.push(&multiples * &*secret);
    }
    let hash_key = derive_block(transcript, &[offer, &reply]);
    Ok((Received { choices, pads: derive_pads(&hash_key, &shared, 1), hash_key }, reply))
}

fn random_scalar() -> Zeroizing<Scalar> {
    Zeroizing::new(Scalar::from_bytes_mod_order_wide(&Zeroizing::new(random::bytes())))
}

fn decode(bytes: &[u8; OFFER_LEN]) -> Result<RistrettoPoint, InvalidPoint> {
    CompressedRistretto(*bytes).decompress().filter(|p| !p.is_identity()).ok_or(InvalidPoint)
}

fn derive_pads(transcript: &Block, shared: &[RistrettoPoint], per_ot: usize) -> Buffer<Block> {
    // Doubling is a bijection of the group, and lets all the encodings share one inversion.
    let encoded = Zeroizing::new(RistrettoPoint::double_and_compress_batch(shared));
    Buffer::from_fn(shared.len(), |index| {
        let ot = [(index / per_ot) as u8];
        let parts = [bytemuck::bytes_of(transcript), &ot, encoded[index].as_bytes()];
        derive_block("ppknn 1 base OT pad", &parts)
    })
}

pub(super) fn derive_block(purpose: &str, parts: &[&[u8]]) -> Block {
    bytemuck::pod_read_unaligned(&Secret::derive(purpose, &Buffer::concat(parts)).expose()[..16])
}
