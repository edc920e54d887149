//! Random primes for keys.

use std::sync::LazyLock;

use rug::{Integer, integer::IsPrime};

use super::{Secrets, numbers::random_bits};

/// No odd factor of `p - 1` is shorter than this.
const LEAST_FACTOR_BITS: u32 = 64;

/// For GMP, this asks for a Baillie-PSW test and four rounds of Miller-Rabin.
const PRIMALITY_EFFORT: u32 = 28;

/// The product of the primes that are cheaper to divide by than to leave to the full test.
static SMALL_PRIMES: LazyLock<Integer> = LazyLock::new(|| Integer::primorial(1 << 16).into());

/// A prime `p = 2abc + 1`, for primes `a` and `b` of nearly half its length and a short prime `c`.
///
/// As `p - 1` has no small odd factor, a random number modulo `p` generates all the squares, except
/// with probability `2^-63`. The top two bits are set, so a product of two has `2 * bits` bits.
pub(super) fn key_prime(bits: u32) -> Integer {
    let long_bits = (bits - LEAST_FACTOR_BITS) / 2 - 1;
    let long_prime = || (random_bits(long_bits) | Integer::from(1) << (long_bits - 1)).next_prime();
    let step = Secrets::from(vec![long_prime() * long_prime() * 2]);
    let bounds: Secrets =
        [3, 4].map(|top| (Integer::from(top) << (bits - 2)) / &step[0]).into_iter().collect();
    loop {
        let short = Secrets::random_between(1, &bounds[0], &bounds[1]).remove(0).next_prime();
        let candidate: Integer = short * &step[0] + 1;
        if candidate.significant_bits() == bits
            && Integer::from(candidate.gcd_ref(&SMALL_PRIMES)) == 1
            && candidate.is_probably_prime(PRIMALITY_EFFORT) != IsPrime::No
        {
            return candidate;
        }
    }
}
