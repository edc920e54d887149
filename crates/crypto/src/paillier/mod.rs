//! Paillier encryption with `g = N + 1`, in batches, on the calling thread.
//!
//! A ciphertext of `m` is `(1 + mN) * h^x mod N^2`, where the N-th residue `h` is part of the key.
//! Keys are made so that every N-th residue is `h^x` or `-h^x`.
//! Any Paillier library decrypts it, and [`SecretKey::decrypt`] takes any library's ciphertexts.

mod homomorphic;
mod noise;
mod noise_source;
mod numbers;
mod primes;
mod public_key;
mod secret_key;
#[cfg(test)]
mod tests;

pub use noise::Noise;
pub use noise_source::NoiseSource;
pub use numbers::Secrets;
pub use public_key::PublicKey;
pub use secret_key::SecretKey;

/// A unit modulo `N^2`.
pub type Ciphertext = rug::Integer;

/// The supported lengths of `N`, in bits.
pub const KEY_BITS: [u32; 5] = [512, 1024, 2048, 3072, 4096];

/// A random mask is this much wider than what it hides, so it fails with probability `2^-40`.
pub const STATISTICAL_BITS: u32 = 40;

/// The first byte of a stored key.
const KEY_FORMAT: u8 = 1;

/// Why a key or a ciphertext was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The key length is not one of [`KEY_BITS`].
    #[error("a key of {0} bits is not supported; use 512, 1024, 2048, 3072 or 4096")]
    KeyBits(u32),
    /// The key's first byte names an unknown format.
    #[error("the key has format {0}, which this version cannot read; upgrade ppknn")]
    KeyFormat(u8),
    /// The bytes are not a key.
    #[error("the key is damaged")]
    Key,
    /// The bytes are not a ciphertext under this key.
    #[error("a ciphertext is damaged, or was made under another key")]
    Ciphertext,
}

/// Finds the key length and the body of a stored key: a format byte, `N` or its factors, and `h`.
fn key_body(bytes: &[u8]) -> Result<(u32, &[u8]), Error> {
    let (&format, body) = bytes.split_first().ok_or(Error::Key)?;
    if format != KEY_FORMAT {
        return Err(Error::KeyFormat(format));
    }
    let bits = KEY_BITS.into_iter().find(|&bits| body.len() == 3 * bits as usize / 8);
    Ok((bits.ok_or(Error::Key)?, body))
}
