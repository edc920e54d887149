//! Three ways to make the random factor of a ciphertext.

use rand::RngExt;
use rug::Integer;

use super::{Noise, PublicKey, SecretKey, Secrets};
use crate::{modular::FixedBase, random::rng};

/// Makes [`Noise`], on the calling thread.
pub struct NoiseSource(Method);

enum Method {
    Short { table: FixedBase, bits: u32 },
    ByFactor(SecretKey, Box<[FixedBase; 2]>),
    Uniform(PublicKey, FixedBase),
}

impl NoiseSource {
    /// `h^x` for a short `x`, from a table. It hides a plaintext from all who cannot factor `N`.
    pub fn new(key: &PublicKey) -> Self {
        let bits = key.short_exponent_bits();
        Self(Method::Short { table: FixedBase::new(key.n_squared(), key.h(), bits), bits })
    }

    /// A uniform power of `h`, from tables modulo `p^2` and `q^2`. The fastest source.
    pub fn with_factors(key: &SecretKey) -> Self {
        let public = key.public();
        let tables = key.factors().each_ref().map(|factor| {
            let base: Secrets = [public.h() % factor.square.value()].into_iter().collect();
            FixedBase::new(&factor.square, &base[0], public.bits() / 2)
        });
        Self(Method::ByFactor(key.clone(), Box::new(tables)))
    }

    /// A uniform N-th residue, as `h^x` or `-h^x` for a full-length `x`. The slowest source, and
    /// the only one that hides from the key's holder how a ciphertext was computed.
    pub fn uniform(key: &PublicKey) -> Self {
        Self(Method::Uniform(key.clone(), FixedBase::new(key.n_squared(), key.h(), key.bits())))
    }

    /// Makes `count` pieces.
    pub fn draw(&self, count: usize) -> Noise {
        Noise(match &self.0 {
            Method::Short { table, bits } => table.pow(&Secrets::random(count, *bits)).into(),
            Method::ByFactor(key, tables) => key.join_squares([0, 1].map(|i| {
                let order = key.factors()[i].order();
                tables[i].pow(&Secrets::random_between(count, &Integer::ZERO, order)).into()
            })),
            Method::Uniform(key, table) => {
                // N is within 2 * sqrt(N) or so of a multiple of the order of h.
                let powers = table.pow(&Secrets::random_between(count, &Integer::ZERO, key.n()));
                let with_sign = |power: Integer| {
                    let negative = Integer::from(key.n_squared().value() - &power);
                    Secrets::from(vec![power, negative]).swap_remove(rng().random_range(0..2))
                };
                powers.into_iter().map(with_sign).collect()
            }
        })
    }
}
