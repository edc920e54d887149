//! Secure bit-OR.

use ppknn_crypto::paillier::Ciphertext;

use super::{Exchange, Session, sm::products};
use crate::Error;

/// SBOR: `E(a[i] OR b[i])`, for encrypted bits. One round.
pub fn sbor(
    session: &mut Session,
    a: &[Ciphertext],
    b: &[Ciphertext],
) -> Result<Vec<Ciphertext>, Error> {
    // C1 and C2: E(a AND b), by SM.
    let both = products(session, Exchange::Sbor, &[a, b], 1)?;
    // C1: a OR b = a + b - (a AND b).
    let key = session.key();
    Ok(key.subtract(&key.add(a, b), &both)?)
}
