//! Yardsticks from the same run, each on one thread, so that ratios hold across machines.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ppknn_crypto::modular::Modulus;
use ppknn_crypto::paillier::{NoiseSource, SecretKey, Secrets};
use ppknn_setup::cannot;
use ppknn_wire::Fault;
use rug::Integer;

use crate::report::{Baselines, LinkSpeed, TableSize};

/// The exponentiations that the paper's algorithms spend on each row, distance bit and neighbour.
const PRINTED_POWERS: f64 = 29.0;
/// Fills every lane of a vector kernel.
const POWERS: usize = 8;
const VALUES: usize = 64;
const LEAST_SAMPLES: usize = 3;
const LEAST_TIME: Duration = Duration::from_millis(250);

pub(crate) fn measure(key_bits: u32, features: usize, grpc: LinkSpeed) -> Result<Baselines, Fault> {
    let secret = SecretKey::generate(key_bits).map_err(cannot("make a key"))?;
    let key = secret.public();
    let modulus = Modulus::square_of(key.n());
    let bases = Secrets::random_between(POWERS, key.n(), modulus.value());
    let exponents = Secrets::random(POWERS, key_bits);
    let powm =
        |(base, exponent)| Integer::pow_mod_ref(base, exponent, modulus.value()).map(Integer::from);
    let encrypt = |values: &[Integer], noise: &NoiseSource| {
        key.write_ciphertexts(&key.encrypt_with(values, noise.draw(values.len())))
    };
    let (values, query) = (Secrets::random(VALUES, 16), Secrets::random(features, 16));
    let owner = NoiseSource::with_factors(&secret);
    Ok(Baselines {
        gmp_powm_seconds: time_each(POWERS, || {
            bases.iter().zip(exponents.iter()).map(powm).collect::<Vec<_>>()
        }),
        kernel_powm_seconds: time_each(POWERS, || modulus.pow_each(&bases, &exponents, key_bits)),
        encrypt_value_seconds: time_each(VALUES, || encrypt(&values, &owner)),
        encrypt_query_seconds: time_each(1, || encrypt(&query, &NoiseSource::new(key))),
        grpc,
    })
}

/// An estimate of one query under the paper's protocol as printed, on GMP and one thread.
pub(crate) fn printed_seconds(baselines: &Baselines, table: &TableSize, k: u32) -> f64 {
    let steps = table.rows as f64 * f64::from(table.distance_bits) * f64::from(k);
    PRINTED_POWERS * steps * baselines.gmp_powm_seconds
}

/// The best time of `work`, for each of its `items`. A busy machine only ever adds to it.
fn time_each<T>(items: usize, work: impl Fn() -> T) -> f64 {
    let (begun, mut samples) = (Instant::now(), Vec::new());
    while samples.len() < LEAST_SAMPLES || begun.elapsed() < LEAST_TIME {
        let started = Instant::now();
        black_box(work());
        samples.push(started.elapsed().as_secs_f64());
    }
    samples.into_iter().fold(f64::INFINITY, f64::min) / items as f64
}
