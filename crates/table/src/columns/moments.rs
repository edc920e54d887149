//! The range, mean and spread of a column's numbers.

use zeroize::Zeroizing;

use super::grain::{Decimals, EXACT};
use crate::cell::Cell;
use crate::error::Line;
use crate::limits;

/// Sums are taken from the first value, so that a large offset does not drown the spread.
#[derive(Default)]
pub(super) struct Moments {
    pub(super) count: usize,
    pub(super) min: f64,
    pub(super) max: f64,
    /// Where the least and the greatest value first stand.
    pub(super) lines: [Line; 2],
    pub(super) decimals: Decimals,
    /// Whether some cells differ as text though not as floats.
    pub(super) is_blurred: bool,
    /// The values in the sampled rows.
    pub(super) sampled: Zeroizing<Vec<f64>>,
    first: f64,
    first_text: String,
    sum: f64,
    squares: f64,
}

impl Moments {
    #[inline]
    pub(super) fn add(&mut self, value: f64, cell: Cell<'_>, is_sampled: bool) {
        if self.count == 0 {
            (self.first, self.min, self.max, self.lines) = (value, value, value, [cell.line; 2]);
            self.first_text = cell.text.into();
        } else if value < self.min {
            (self.min, self.lines[0]) = (value, cell.line);
        } else if value > self.max {
            (self.max, self.lines[1]) = (value, cell.line);
        }
        self.is_blurred |= value.abs() >= EXACT && cell.text != self.first_text;
        self.add_times(value, 1);
        self.decimals.cover(value);
        if is_sampled {
            self.sampled.push(value);
        }
    }

    /// Counts towards the mean and the deviation only.
    pub(super) fn add_times(&mut self, value: f64, times: usize) {
        let offset = value - self.first;
        self.count += times;
        self.sum += offset * times as f64;
        self.squares += offset * offset * times as f64;
    }

    pub(super) fn mean(&self) -> f64 {
        self.first + self.sum / self.count.max(1) as f64
    }

    /// Over `rows` rows, of which those without a value hold the mean.
    pub(super) fn deviation(&self, rows: usize) -> f64 {
        let scatter = self.squares - self.sum * self.sum / self.count.max(1) as f64;
        (scatter.max(0.0) / rows as f64).sqrt()
    }
}

/// 0.1 + 0.2 is 0.3.
pub(super) fn is_point((low, high): (f64, f64)) -> bool {
    high - low < (high.abs() * 4.0 * f64::EPSILON).max(1.0 / limits::MAGNITUDE)
}
