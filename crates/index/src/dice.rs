//! Draws that hide nothing, and must be the same each time. Hence no generator from a crate.

/// The `nth` draw below `bound`, by SplitMix64's mixer.
pub(crate) fn draw(nth: usize, bound: usize) -> usize {
    let state = (nth as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)]
        .into_iter()
        .fold(state, |mixed, (shift, factor)| (mixed ^ (mixed >> shift)).wrapping_mul(factor));
    ((u128::from(mixed) * bound as u128) >> 64) as usize
}

/// The numbers below `count`, in an order that a sorted table has nothing to do with.
pub(crate) fn order(count: usize) -> Vec<u32> {
    let mut order = Vec::from_iter(0..count as u32);
    (1..count).for_each(|last| order.swap(last, draw(last, last + 1)));
    order
}
