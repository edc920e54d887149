//! Transposing square matrices of bits.

/// Transposes `N` matrices of 64 by 64 bits that lie side by side: bit `j` of `rows[i][n]`
/// trades places with bit `i` of `rows[j][n]`.
#[inline(always)]
pub(crate) fn transpose_words<const N: usize>(rows: &mut [[u64; N]; 64]) {
    swap_corners::<N, 32>(rows);
    swap_corners::<N, 16>(rows);
    swap_corners::<N, 8>(rows);
    swap_corners::<N, 4>(rows);
    swap_corners::<N, 2>(rows);
    swap_corners::<N, 1>(rows);
}

/// In every square of side `2 * SIDE`, swaps the two corners that lie off the diagonal.
#[inline(always)]
fn swap_corners<const N: usize, const SIDE: usize>(rows: &mut [[u64; N]; 64]) {
    let low_halves = u64::MAX / ((1 << SIDE) + 1);
    for square in rows.chunks_exact_mut(2 * SIDE) {
        let (top, bottom) = square.split_at_mut(SIDE);
        for (top, bottom) in top.as_flattened_mut().iter_mut().zip(bottom.as_flattened_mut()) {
            let difference = (*top >> SIDE ^ *bottom) & low_halves;
            *top ^= difference << SIDE;
            *bottom ^= difference;
        }
    }
}
