//! The transforms in plain Rust.

use super::prime::{Prime, Roots};

pub(super) fn forward(prime: &Prime, values: &mut [u32]) {
    for level in 0..values.len().ilog2() {
        butterflies(&prime.roots, level, values, |x, y, power, quotient| {
            let (x, y) = (prime.reduce(x), prime.times(y, power, quotient));
            [x + y, x + 2 * prime.value - y]
        });
    }
    values.iter_mut().for_each(|value| *value = prime.reduce(*value));
}

pub(super) fn backward(prime: &Prime, values: &mut [u32], factor: u32) {
    for level in (0..values.len().ilog2()).rev() {
        butterflies(&prime.inverse_roots, level, values, |x, y, power, quotient| {
            [prime.reduce(x + y), prime.times(x + 2 * prime.value - y, power, quotient)]
        });
    }
    let quotient = prime.quotient(factor);
    values
        .iter_mut()
        .for_each(|value| *value = prime.reduce(prime.times(*value, factor, quotient)));
}

#[inline(always)]
fn butterflies(
    roots: &Roots,
    level: u32,
    values: &mut [u32],
    butterfly: impl Fn(u32, u32, u32, u32) -> [u32; 2],
) {
    let len = values.len() >> level;
    for (root, run) in (1 << level..).zip(values.chunks_mut(len)) {
        let (low, high) = run.split_at_mut(len / 2);
        for (x, y) in low.iter_mut().zip(high) {
            [*x, *y] = butterfly(*x, *y, roots.powers[root], roots.quotients[root]);
        }
    }
}
