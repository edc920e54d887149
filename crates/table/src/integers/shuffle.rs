//! Reorders rows so that a sorted file does not favour its first classes on equal distances.
//!
//! The permutation hides nothing: it depends only on the number of rows, and must never change,
//! so that the same file always gives the same answers. Hence no generator from a crate.

/// Fisher and Yates's shuffle, driven by SplitMix64.
pub(super) fn rows(values: &mut [u32], classes: &mut [u32], numbers: &mut [u32]) {
    let width = values.len() / classes.len();
    let mut state = classes.len() as u64;
    for last in (1..classes.len()).rev() {
        let chosen = ((u128::from(next(&mut state)) * (last as u128 + 1)) >> 64) as usize;
        if chosen != last {
            classes.swap(chosen, last);
            numbers.swap(chosen, last);
            let (before, after) = values.split_at_mut(last * width);
            before[chosen * width..][..width].swap_with_slice(&mut after[..width]);
        }
    }
}

pub(super) fn next(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
