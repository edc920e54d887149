//! The range, mean and spread of a column's numbers.

use zeroize::Zeroizing;

use super::grain::Decimals;
use crate::cell::{Cell, EXACT, Value};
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
        self.stretch(value, value, cell);
        self.add_times(value, 1);
        self.decimals.cover(value);
        if is_sampled {
            self.sampled.push(value);
        }
    }

    /// The same for each number of a vector.
    pub(super) fn add_all(&mut self, values: &[f64], cell: Cell<'_>, is_sampled: bool) {
        const LANES: usize = 8;
        let Some(&start) = values.first() else { return };
        let first = if self.count == 0 { start } else { self.first };
        // Separate totals let the processor work on several numbers at once.
        let (mut least, mut most) = ([start; LANES], [start; LANES]);
        let (mut sums, mut squares) = ([0.0; LANES], [0.0; LANES]);
        let mut add = |lane: usize, value: f64| {
            least[lane] = if value < least[lane] { value } else { least[lane] };
            most[lane] = if value > most[lane] { value } else { most[lane] };
            sums[lane] += value - first;
            squares[lane] += (value - first) * (value - first);
        };
        let (runs, rest) = values.as_chunks::<LANES>();
        runs.iter().for_each(|run| (0..LANES).for_each(|lane| add(lane, run[lane])));
        rest.iter().enumerate().for_each(|(lane, &value)| add(lane, value));
        self.stretch(
            least.into_iter().fold(start, f64::min),
            most.into_iter().fold(start, f64::max),
            cell,
        );
        self.first = first;
        self.count += values.len();
        self.sum += sums.iter().sum::<f64>();
        self.squares += squares.iter().sum::<f64>();
        self.decimals.cover_all(values);
        if is_sampled {
            self.sampled.extend_from_slice(values);
        }
    }

    /// Widens the range to a cell's least and greatest number.
    #[inline]
    fn stretch(&mut self, least: f64, most: f64, cell: Cell<'_>) {
        if self.count == 0 {
            (self.first, self.min, self.max, self.lines) = (least, least, most, [cell.line; 2]);
            self.first_text = cell.value.to_string();
        }
        if least < self.min {
            (self.min, self.lines[0]) = (least, cell.line);
        }
        if most > self.max {
            (self.max, self.lines[1]) = (most, cell.line);
        }
        self.is_blurred |= most.abs() >= EXACT
            && match cell.value {
                Value::Text(text) => text != self.first_text,
                _ => most != self.first,
            };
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
