//! Batched arithmetic modulo an odd number, eight numbers at a time where the processor allows.
//!
//! Every operation works on the calling thread, takes batches of any length, and reduces its
//! inputs. Batches that go together must be equally long, and an exponent must lie in
//! `0..2^bits`: anything else is a bug in the caller, and panics.

mod fixed_base;
mod kernel;
mod portable;
mod powers;
mod ring;
mod self_test;
#[cfg(test)]
mod tests;
mod vector;

use std::{
    ops::Range,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering},
    },
};

pub use fixed_base::FixedBase;
use kernel::Kernel;
use portable::Wiped;
use powers::Term;
use ring::{Digits, Ring, Workspace};
use rug::Integer;
use vector::{LANES, Words};

/// The fewest inverses that gain from a vector, which pays for eight more at the end.
const LEAST_INVERSES: usize = 3 * LANES;
/// Below a modulus of this size, converting a single product costs more than a vector saves.
/// On a narrow kernel it always does.
const LEAST_PRODUCT_BITS: u32 = 2000;

static PORTABLE: AtomicBool = AtomicBool::new(false);

/// Makes the whole process use GMP rather than a vector back end, from now on.
pub fn force_portable() {
    PORTABLE.store(true, Ordering::Relaxed);
}

/// The name of the back end in use, for logs: `avx512-ifma`, `avx512-fma`, `avx2` or `portable`.
pub fn backend_name() -> &'static str {
    best_kernel().map_or("portable", |kernel| kernel.name())
}

fn best_kernel() -> Option<Arc<dyn Kernel>> {
    static BEST: LazyLock<Option<Arc<dyn Kernel>>> =
        LazyLock::new(|| self_test::first_sound(kernel::available()));
    if PORTABLE.load(Ordering::Relaxed) { None } else { BEST.clone() }
}

/// An odd modulus. It may be secret, so it has no `Debug` and is wiped. Clones are cheap.
#[derive(Clone)]
pub struct Modulus {
    value: Arc<Wiped>,
    ring: Option<Arc<Ring>>,
}

impl Modulus {
    /// Prepares `value`, which must be odd and above 1.
    pub fn new(value: &Integer) -> Self {
        Self::with_kernel(best_kernel(), value, Digits::One)
    }

    /// Prepares the square of `root`. Knowing the root makes powers faster.
    pub fn square_of(root: &Integer) -> Self {
        Self::with_kernel(best_kernel(), root, Digits::Two)
    }

    fn with_kernel(kernel: Option<Arc<dyn Kernel>>, root: &Integer, digits: Digits) -> Self {
        assert!(root.is_odd() && *root > 1, "a modulus must be odd and above 1");
        let value = Wiped(match digits {
            Digits::One => root.clone(),
            Digits::Two => root.square_ref().into(),
        });
        let ring = kernel.and_then(|kernel| Ring::new(kernel, root, digits, &value.0));
        Self { value: Arc::new(value), ring: ring.map(Arc::new) }
    }

    /// The modulus itself.
    pub fn value(&self) -> &Integer {
        &self.value.0
    }

    /// `left[i] * right[i]`.
    pub fn mul(&self, left: &[Integer], right: &[Integer]) -> Vec<Integer> {
        let len = common_len([left, right]);
        let scalar = |i: usize| portable::mul(&left[i], &right[i], self.value());
        if self.value().significant_bits() < LEAST_PRODUCT_BITS
            || self.ring().is_some_and(Ring::is_narrow)
        {
            return (0..len).map(scalar).collect();
        }
        let vector = |space: &mut _, group: Range<usize>| {
            Workspace::mul_numbers(space, &left[group.clone()], &right[group])
        };
        self.map(len, LANES, vector, scalar)
    }

    /// `values[i]^2`.
    pub fn square(&self, values: &[Integer]) -> Vec<Integer> {
        self.mul(values, values)
    }

    /// `bases[i]^exponent`, where `bits` is the public bound on the secret exponent.
    pub fn pow_shared(&self, bases: &[Integer], exponent: &Integer, bits: u32) -> Vec<Integer> {
        check_exponent(exponent, bits);
        let vector = |space: &mut _, group| {
            let exponents = Words::new([exponent; LANES], bits);
            powers::pow_product(space, &[Term { bases: &bases[group], exponents, bits }])
        };
        self.map_powers(bases.len(), vector, |i| portable::pow(&bases[i], exponent, self.value()))
    }

    /// `bases[i]^exponents[i]`, where `bits` is the public bound on the secret exponents.
    pub fn pow_each(&self, bases: &[Integer], exponents: &[Integer], bits: u32) -> Vec<Integer> {
        self.pow_product(&[(bases, exponents, bits)])
    }

    /// The product of `bases[i]^exponents[i]` over all terms `(bases, exponents, bits)`.
    pub fn pow_product(&self, terms: &[(&[Integer], &[Integer], u32)]) -> Vec<Integer> {
        let len = common_len(terms.iter().flat_map(|&(bases, exponents, _)| [bases, exponents]));
        for &(_, exponents, bits) in terms {
            exponents.iter().for_each(|exponent| check_exponent(exponent, bits));
        }
        let vector = |space: &mut _, group: Range<usize>| {
            let terms = terms.iter().map(|&(bases, exponents, bits)| Term {
                bases: &bases[group.clone()],
                exponents: Words::new(&exponents[group.clone()], bits),
                bits,
            });
            powers::pow_product(space, &terms.collect::<Vec<_>>())
        };
        self.map_powers(len, vector, |i| {
            let terms = terms.iter().map(|(bases, exponents, _)| (&bases[i], &exponents[i]));
            portable::pow_product(terms, self.value())
        })
    }

    /// The product of `slots[j][i]^(2^(shift * j))` over all `j`.
    pub fn pack(&self, slots: &[&[Integer]], shift: u32) -> Vec<Integer> {
        let vector = |space: &mut _, group: Range<usize>| {
            powers::pack(space, slots.iter().rev().map(|slot| &slot[group.clone()]), shift)
        };
        self.map_powers(common_len(slots.iter().copied()), vector, |i| {
            portable::pack(slots.iter().rev().map(|slot| &slot[i]), shift, self.value())
        })
    }

    /// The inverse of each value, or `None` if any has none. Not constant-time.
    pub fn invert(&self, values: &[Integer]) -> Option<Vec<Integer>> {
        match self.ring().filter(|_| values.len() >= LEAST_INVERSES) {
            Some(ring) => powers::invert(ring, values),
            None => portable::invert(values, self.value()),
        }
    }

    fn ring(&self) -> Option<&Ring> {
        self.ring.as_deref().filter(|_| !PORTABLE.load(Ordering::Relaxed))
    }

    /// [`Self::map`] for work whose result is in Montgomery form.
    fn map_powers<'a>(
        &'a self,
        len: usize,
        vector: impl Fn(&mut Workspace<'a>, Range<usize>) -> vector::Row,
        scalar: impl Fn(usize) -> Integer,
    ) -> Vec<Integer> {
        let vector = |space: &mut Workspace<'a>, group| {
            let row = vector(space, group);
            space.leave(row)
        };
        // Even a lone power takes a vector, since GMP does not hide the length of an exponent.
        self.map(len, 1, vector, scalar)
    }

    /// Computes `len` results in groups of `least` to eight, and any others one by one.
    fn map<'a, I: Iterator<Item = Integer>>(
        &'a self,
        len: usize,
        least: usize,
        vector: impl Fn(&mut Workspace<'a>, Range<usize>) -> I,
        scalar: impl Fn(usize) -> Integer,
    ) -> Vec<Integer> {
        let mut results = Vec::with_capacity(len);
        if let Some(ring) = self.ring().filter(|_| len >= least) {
            let mut space = Workspace::new(ring);
            while len - results.len() >= least {
                let group = results.len()..len.min(results.len() + LANES);
                space.lanes = group.len();
                results.extend(vector(&mut space, group.clone()).take(group.len()));
            }
        }
        results.extend((results.len()..len).map(scalar));
        results
    }
}

fn common_len<'a>(batches: impl IntoIterator<Item = &'a [Integer]>) -> usize {
    let mut lens = batches.into_iter().map(<[_]>::len);
    let len = lens.next().unwrap_or(0);
    assert!(lens.all(|other| other == len), "batches differ in length");
    len
}

fn check_exponent(exponent: &Integer, bits: u32) {
    assert!(*exponent >= 0 && exponent.significant_bits() <= bits, "an exponent is out of range");
}
