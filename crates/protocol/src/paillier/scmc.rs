//! Stage 2, secure computation of the majority class: the paper's Algorithm 7.

use ppknn_crypto::paillier::{Ciphertext, SecretKey};
use rug::Integer;
use zeroize::Zeroizing;

use super::request::{Opened, Request};
use super::{CODE_BITS, Candidate, Session, bits_for, sbd, sf, smax_w};
use crate::Error;

/// An answer in two halves. Added word by word modulo `2^32`, they give the winning class's code
/// and then, if asked for, each class's votes.
pub struct MaskedAnswer {
    /// The half that goes straight to Bob.
    pub for_bob: Zeroizing<Vec<u32>>,
    /// The other half, encrypted. C2 opens it with [`reveal`].
    pub for_c2: Vec<u8>,
}

/// Finds the commonest of `labels`, or the first in `classes` of several, and masks it.
pub(super) fn majority(
    session: &mut Session,
    classes: &[Ciphertext],
    labels: &[Ciphertext],
    with_votes: bool,
) -> Result<MaskedAnswer, Error> {
    // Step 1(a): the frequency of each class.
    let frequencies = sf(session, classes, labels, CODE_BITS)?;
    // Step 1(b): their bits.
    let bits = sbd(session, &frequencies, bits_for(labels.len()))?;
    // Step 1(c): the class of the highest.
    let psi = |(bits, class): (_, &Ciphertext)| Candidate { bits, secrets: vec![class.clone()] };
    let candidates: Vec<_> = bits.into_iter().zip(classes).map(psi).collect();
    let mut words = smax_w(session, &candidates, &[CODE_BITS])?.secrets;
    if with_votes {
        words.extend(frequencies);
    }

    // Step 2, C1: gamma_q = E(c_q + r_q) is for C2, and -r_q for Bob.
    session.spend(words.len())?;
    let mut gamma = Request::new([0; 3], session.hiding);
    gamma.push(words, CODE_BITS);
    let for_bob = gamma.masks.iter().map(|r| r.to_u32_wrapping().wrapping_neg()).collect();
    Ok(MaskedAnswer { for_bob: Zeroizing::new(for_bob), for_c2: gamma.seal(session.pool) })
}

/// Step 3, C2: decrypts its half of an answer of `words` words. The result is for Bob alone.
pub fn reveal(key: &SecretKey, for_c2: &[u8], words: usize) -> Result<Zeroizing<Vec<u32>>, Error> {
    let gamma = Opened::new(key, for_c2)?.values;
    if gamma.len() != words {
        return Err(Error::Malformed("the masked answer is not as long as the question asks"));
    }
    Ok(Zeroizing::new(gamma.iter().map(Integer::to_u32_wrapping).collect()))
}
