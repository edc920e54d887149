//! The one source of randomness: ChaCha, keyed and rekeyed by the operating system.

use rand::{CryptoRng, Rng};

/// This thread's generator.
pub fn rng() -> impl CryptoRng {
    rand::rng()
}

/// Fresh random bytes.
pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    rng().fill_bytes(&mut bytes);
    bytes
}
