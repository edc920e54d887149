//! A 256-bit key or seed.

use std::fmt;

use zeroize::{Zeroize, ZeroizeOnDrop};

/// A 256-bit key or seed, hidden from `Debug` and wiped when dropped.
#[derive(Clone, Zeroize, ZeroizeOnDrop)]
pub struct Secret([u8; Secret::LEN]);

impl Secret {
    /// The length in bytes.
    pub const LEN: usize = 32;

    /// Draws a fresh secret.
    pub fn random() -> Self {
        Self(crate::random::bytes())
    }

    /// Copies a secret, if `bytes` has the right length.
    pub fn from_slice(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    /// Derives an independent secret for `purpose` from key material of high entropy.
    pub fn derive(purpose: &str, material: &[u8]) -> Self {
        Self(blake3::derive_key(purpose, material))
    }

    /// The secret itself.
    pub fn expose(&self) -> &[u8; Self::LEN] {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
