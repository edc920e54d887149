//! The secret key: generation, its stored form, and decryption by the Chinese remainder theorem.

use std::{fmt, sync::Arc};

use rug::Integer;
use zeroize::Zeroizing;

use super::public_key::{TAGGED_LEN, tagged};
use super::{Ciphertext, Error, KEY_BITS, KEY_FORMAT, PublicKey, Secrets};
use super::{key_body, numbers, primes::key_prime};
use crate::{Secret, modular::Modulus};

/// A Paillier secret key, hidden from `Debug` and wiped with its last clone. Clones are cheap.
#[derive(Clone)]
pub struct SecretKey {
    public: PublicKey,
    factors: Arc<[Factor; 2]>,
}

impl SecretKey {
    /// Makes a fresh key whose `N` has `bits` bits, one of [`KEY_BITS`].
    pub fn generate(bits: u32) -> Result<Self, Error> {
        if !KEY_BITS.contains(&bits) {
            return Err(Error::KeyBits(bits));
        }
        let (p, q) = rayon::join(|| key_prime(bits / 2), || key_prime(bits / 2));
        let primes = Secrets::from(vec![p, q]);
        let n = Integer::from(&primes[0] * &primes[1]);
        // A square modulo just one of the primes: its powers and their negatives are all the units.
        let root = loop {
            let root = Secrets::random_between(1, Integer::ONE, &n);
            if root[0].jacobi(&n) == -1 {
                break root;
            }
        };
        let h = Modulus::square_of(&n).pow_shared(&root, &n, bits).remove(0);
        Self::new(bits, &primes[0], &primes[1], h)
    }

    fn new(bits: u32, p: &Integer, q: &Integer, h: Integer) -> Result<Self, Error> {
        let public = PublicKey::new(bits, Integer::from(p * q), h)?;
        Ok(Self { public, factors: Arc::new([Factor::new(p, q)?, Factor::new(q, p)?]) })
    }

    /// Reads what [`Self::to_bytes`] wrote. It checks the form, but not that the factors are prime.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let (bits, body) = key_body(bytes)?;
        let (primes, h) = body.split_at(body.len() / 3);
        let primes: Secrets = primes.chunks(primes.len() / 2).map(numbers::read).collect();
        Self::new(bits, &primes[0], &primes[1], numbers::read(h))
    }

    /// The stored form: the byte 1, then `p` and `q` in `bits / 16` bytes each and `h` in
    /// `bits / 4`, all big-endian.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        let len = self.public.ciphertext_len();
        let mut bytes = Zeroizing::new(Vec::with_capacity(1 + len / 2 + len));
        bytes.push(KEY_FORMAT);
        self.factors.iter().for_each(|factor| numbers::write(factor.prime(), len / 4, &mut bytes));
        numbers::write(self.public.h(), len, &mut bytes);
        bytes
    }

    /// The public half.
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    /// The plaintexts, each in `0..N`.
    pub fn decrypt(&self, ciphertexts: &[Ciphertext]) -> Secrets {
        let [p, q] = self.factors();
        let residues = [p.decrypt(ciphertexts), q.decrypt(ciphertexts)];
        join(residues, [p.prime(), q.prime()], p.other_inverse())
    }

    /// Decrypts what [`PublicKey::encrypt_secret`] made under this key, and refuses all else.
    pub fn decrypt_secret(&self, bytes: &[u8]) -> Result<Secret, Error> {
        let plain = self.decrypt(&self.public.read_ciphertexts(bytes, 1)?);
        let len = self.public.ciphertext_len() / 2;
        let mut found = Zeroizing::new(Vec::with_capacity(len));
        numbers::write(&plain[0], len, &mut found);
        let (padding, body) = found.split_at(len - TAGGED_LEN);
        let secret = Secret::from_slice(&body[..Secret::LEN]).ok_or(Error::Ciphertext)?;
        // No early exit: the time must not tell which part was wrong.
        let expected = tagged(&secret);
        let differences = body.iter().zip(expected.iter()).map(|(a, b)| a ^ b);
        let wrong = differences.chain(padding.iter().copied()).fold(0, |any, byte| any | byte);
        if wrong == 0 { Ok(secret) } else { Err(Error::Ciphertext) }
    }

    pub(super) fn factors(&self) -> &[Factor; 2] {
        &self.factors
    }

    /// The numbers modulo `N^2` that have these residues modulo `p^2` and `q^2`.
    pub(super) fn join_squares(&self, residues: [Secrets; 2]) -> Secrets {
        let [p, q] = self.factors();
        join(residues, [p.square.value(), q.square.value()], p.other_square_inverse())
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SecretKey({} bits)", self.public.bits())
    }
}

/// One prime `p` of the key, with what follows from it and the other prime `q`.
pub(super) struct Factor {
    pub(super) square: Modulus,
    numbers: Secrets,
}

impl Factor {
    fn new(p: &Integer, q: &Integer) -> Result<Self, Error> {
        let square = Modulus::square_of(p);
        let inverse = q.clone().invert(p).map_err(|_| Error::Key)?;
        let square_inverse = q.clone().square().invert(square.value()).map_err(|_| Error::Key)?;
        let numbers = vec![p.clone(), Integer::from(p - 1), inverse, square_inverse].into();
        Ok(Self { square, numbers })
    }

    fn prime(&self) -> &Integer {
        &self.numbers[0]
    }

    /// `p - 1`: the order of the N-th residues modulo `p^2`.
    pub(super) fn order(&self) -> &Integer {
        &self.numbers[1]
    }

    /// `1 / q` modulo `p`.
    fn other_inverse(&self) -> &Integer {
        &self.numbers[2]
    }

    /// `1 / q^2` modulo `p^2`.
    fn other_square_inverse(&self) -> &Integer {
        &self.numbers[3]
    }

    /// The plaintexts modulo `p`, from `c^(p - 1) = 1 - mqp` modulo `p^2`.
    fn decrypt(&self, ciphertexts: &[Ciphertext]) -> Secrets {
        let p = self.prime();
        let powers = self.square.pow_shared(ciphertexts, self.order(), p.significant_bits());
        let plain = |power: &Integer| (-Integer::from(power / p) * self.other_inverse()).modulo(p);
        Secrets::from(powers).iter().map(plain).collect()
    }
}

/// Garner's formula. `inverse` is that of the second modulus, modulo the first.
fn join(residues: [Secrets; 2], [first, second]: [&Integer; 2], inverse: &Integer) -> Secrets {
    let pairs = residues[0].iter().zip(residues[1].iter());
    pairs.map(|(a, b)| (Integer::from(a - b) * inverse).modulo(first) * second + b).collect()
}
