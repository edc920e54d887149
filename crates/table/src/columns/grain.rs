//! Rounding to decimal places.

use crate::cell::{EXACT, nearest_whole};
use crate::limits;

/// A power of ten, by its exponent.
pub(super) struct Grain(i32);

impl Grain {
    /// The place of the last of so many significant digits.
    pub(super) fn of(size: f64, digits: i32) -> Self {
        let text = format!("{size:.9e}");
        let exponent = text.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok());
        Self(exponent.expect("a finite float prints with an exponent") + 1 - digits)
    }

    pub(super) fn round(&self, value: f64, direction: fn(f64) -> f64) -> f64 {
        let grains = value * power_of_ten(-self.0);
        if grains.abs() >= EXACT {
            return value;
        }
        let grains = if is_whole(grains) { grains.round() } else { direction(grains) };
        format!("{}e{}", grains + 0.0, self.0).parse().expect("this spells a float")
    }

    pub(super) fn outward(&self, (low, high): (f64, f64)) -> (f64, f64) {
        (self.round(low, f64::floor), self.round(high, f64::ceil))
    }
}

/// To so many significant digits.
pub(crate) fn rounded(value: f64, digits: i32) -> f64 {
    Grain::of(value, digits).round(value, f64::round)
}

/// The fewest decimal places that hold some values, however they were spelled.
#[derive(Clone, Copy)]
pub(super) struct Decimals {
    pub(super) places: i32,
    power: f64,
}

impl Default for Decimals {
    fn default() -> Self {
        Self { places: 0, power: 1.0 }
    }
}

impl Decimals {
    #[inline]
    pub(super) fn cover(&mut self, value: f64) {
        while self.power < limits::MAGNITUDE && !is_whole(value * self.power) {
            self.places += 1;
            self.power = power_of_ten(self.places);
        }
    }

    pub(super) fn cover_all(&mut self, values: &[f64]) {
        // Without an early exit, the processor checks several at once.
        if !values.iter().fold(true, |all, value| all & is_whole(value * self.power)) {
            values.iter().for_each(|&value| self.cover(value));
        }
    }
}

/// Whole but for the rounding of a product or two.
#[inline]
fn is_whole(value: f64) -> bool {
    let size = value.abs();
    (size >= EXACT / 2.0) | ((size - nearest_whole(size)).abs() <= size * 2.0 * f64::EPSILON)
}

/// Correctly rounded, which `powi` is not on every platform.
pub(crate) fn power_of_ten(exponent: i32) -> f64 {
    format!("1e{exponent}").parse().expect("this spells a float")
}
