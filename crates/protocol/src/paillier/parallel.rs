//! Spreads a batch over all cores.

use std::ops::Range;

use rayon::prelude::*;

/// The arithmetic works on this many numbers at once.
pub(super) const LANES: usize = 8;

/// Cuts `0..len` into ranges of `step`, the last one shorter.
pub(super) fn ranges(len: usize, step: usize) -> Vec<Range<usize>> {
    (0..len).step_by(step).map(|start| start..len.min(start + step)).collect()
}

/// Joins the results of `work` on each part of `0..len`, in order.
pub(super) fn in_parallel<T: Send>(
    len: usize,
    work: impl Fn(Range<usize>) -> Vec<T> + Send + Sync,
) -> Vec<T> {
    let groups = (len / LANES / (4 * rayon::current_num_threads())).clamp(1, 16);
    ranges(len, groups * LANES).into_par_iter().flat_map_iter(work).collect()
}
