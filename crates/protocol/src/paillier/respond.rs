//! C2's half of every exchange: decrypt, compute in the clear on masked values, encrypt.

use ppknn_crypto::paillier::SecretKey;

use super::request::Opened;
use super::{Exchange, MAX_MESSAGE, Pool, require, sbd, sm, smin, ssed, zero_test};
use crate::Error;

/// Answers one request from C1, on all cores. It keeps no state, and refuses malformed bytes.
pub fn respond(
    kind: Exchange,
    key: &SecretKey,
    pool: &Pool,
    request: &[u8],
) -> Result<Vec<u8>, Error> {
    let public = key.public();
    require(pool.key() == public, "the pool belongs to another key")?;
    let request = Opened::new(key, request)?;
    let reply = match kind {
        Exchange::Sm | Exchange::Sbor => sm::multiply(&request),
        Exchange::Ssed => ssed::sum_squares(&request),
        Exchange::Sbd => sbd::extract_bits(&request),
        Exchange::Smin | Exchange::Smax => smin::select(&request),
        Exchange::Sf | Exchange::Locate => zero_test::flag_zeros(&request),
    }?;
    if reply.len() > MAX_MESSAGE / public.ciphertext_len() {
        return Err(Error::Malformed("a request asks for a reply longer than 1 MiB"));
    }
    Ok(public.write_ciphertexts(&pool.encrypt(&reply)))
}
