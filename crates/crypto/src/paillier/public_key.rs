//! The public key: its stored form, encryption, and ciphertexts as bytes.

use std::{fmt, sync::Arc};

use rug::Integer;
use zeroize::Zeroizing;

use super::{Ciphertext, Error, KEY_FORMAT, Noise, Secrets, key_body, numbers};
use crate::{Secret, modular::Modulus};

/// The length of the check that follows a [`Secret`] in its plaintext.
const TAG_LEN: usize = 24;

/// The length of the plaintext that carries a [`Secret`].
pub(super) const TAGGED_LEN: usize = Secret::LEN + TAG_LEN;

/// A Paillier public key. Clones are cheap.
#[derive(Clone)]
pub struct PublicKey(Arc<Parts>);

struct Parts {
    n: Integer,
    n_squared: Modulus,
    h: Integer,
}

impl PublicKey {
    pub(super) fn new(bits: u32, n: Integer, h: Integer) -> Result<Self, Error> {
        if n.significant_bits() != bits || n.is_even() {
            return Err(Error::Key);
        }
        let n_squared = Modulus::square_of(&n);
        if h <= 1 || h >= *n_squared.value() || h.jacobi(&n) != -1 {
            return Err(Error::Key);
        }
        Ok(Self(Arc::new(Parts { n, n_squared, h })))
    }

    /// Reads what [`Self::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (bits, body) = key_body(bytes)?;
        let (n, h) = body.split_at(body.len() / 3);
        Self::new(bits, numbers::read(n), numbers::read(h))
    }

    /// The stored form: the byte 1, then `N` and `h`, big-endian, in `bits / 8` and `bits / 4` bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![KEY_FORMAT];
        numbers::write(self.n(), self.ciphertext_len() / 2, &mut bytes);
        numbers::write(self.h(), self.ciphertext_len(), &mut bytes);
        bytes
    }

    /// The length of `N` in bits.
    pub fn bits(&self) -> u32 {
        self.n().significant_bits()
    }

    /// The length of a ciphertext in bytes.
    pub fn ciphertext_len(&self) -> usize {
        self.bits() as usize / 4
    }

    /// The modulus `N` of the plaintexts.
    pub fn n(&self) -> &Integer {
        &self.0.n
    }

    pub(super) fn n_squared(&self) -> &Modulus {
        &self.0.n_squared
    }

    pub(super) fn h(&self) -> &Integer {
        &self.0.h
    }

    /// The length of an exponent `x` for which `h^x` looks random to all who cannot factor `N`
    /// (Håstad, Schrift and Shamir, 1993).
    pub(super) fn short_exponent_bits(&self) -> u32 {
        self.bits() / 2
    }

    /// Encrypts a few values, modulo `N`. For many, a [`super::NoiseSource`] is faster.
    pub fn encrypt(&self, values: &[Integer]) -> Vec<Ciphertext> {
        let bits = self.short_exponent_bits();
        let exponents = Secrets::random(values.len(), bits);
        let bases = vec![self.h().clone(); values.len()];
        self.encrypt_with(values, Noise(self.n_squared().pow_each(&bases, &exponents, bits).into()))
    }

    /// Encrypts `values` modulo `N`, using up one piece of `noise` for each.
    pub fn encrypt_with(&self, values: &[Integer], noise: Noise) -> Vec<Ciphertext> {
        self.add_plain(&noise.0, values)
    }

    /// Encrypts a key or seed, for [`super::SecretKey::decrypt_secret`].
    ///
    /// A hash of the secret goes with it, so that a changed ciphertext is always refused. If some
    /// were accepted, the refusals would give the secret away.
    pub fn encrypt_secret(&self, secret: &Secret) -> Vec<u8> {
        let plain = Secrets::from(vec![numbers::read(&tagged(secret))]);
        self.write_ciphertexts(&self.encrypt(&plain))
    }

    /// Writes each ciphertext as [`Self::ciphertext_len`] big-endian bytes.
    pub fn write_ciphertexts(&self, ciphertexts: &[Ciphertext]) -> Vec<u8> {
        let len = self.ciphertext_len();
        let mut bytes = Vec::with_capacity(ciphertexts.len() * len);
        ciphertexts.iter().for_each(|ciphertext| numbers::write(ciphertext, len, &mut bytes));
        bytes
    }

    /// Reads exactly `count` ciphertexts, each of which must lie in `1..N^2`.
    pub fn read_ciphertexts(&self, bytes: &[u8], count: usize) -> Result<Vec<Ciphertext>, Error> {
        if count.checked_mul(self.ciphertext_len()) != Some(bytes.len()) {
            return Err(Error::Ciphertext);
        }
        let in_range = |number: &Integer| *number > 0 && number < self.n_squared().value();
        let read = |bytes| Some(numbers::read(bytes)).filter(in_range).ok_or(Error::Ciphertext);
        bytes.chunks_exact(self.ciphertext_len()).map(read).collect()
    }
}

impl PartialEq for PublicKey {
    fn eq(&self, other: &Self) -> bool {
        self.n() == other.n() && self.h() == other.h()
    }
}

impl Eq for PublicKey {}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey({} bits)", self.bits())
    }
}

/// The secret, followed by its check.
pub(super) fn tagged(secret: &Secret) -> Zeroizing<Vec<u8>> {
    let tag = Secret::derive("ppknn 1 paillier secret check", secret.expose());
    Zeroizing::new([&secret.expose()[..], &tag.expose()[..TAG_LEN]].concat())
}
