//! The inner loops of OT extension. Each is plain Rust, compiled once for the baseline processor
//! and once for AVX2.

/// Runs `kernel`, compiled for AVX2 where the processor has it.
///
/// Only code that is inlined into `kernel` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
#[allow(unsafe_code)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: AVX2 was detected just above.
        return unsafe { with_avx2(kernel) };
    }
    kernel()
}

/// The words of one cache line.
pub(super) const LINE_WORDS: usize = 8;
pub(super) type Line = [u64; LINE_WORDS];

/// Of 16 leaves' output: the XOR of all, and for each index bit the XOR of those that have it.
#[inline(always)]
pub(super) fn fold(leaf: impl Fn(usize) -> Line) -> (Line, [Line; 4]) {
    let mut by_bit = [[0; LINE_WORDS]; 4];
    let mut all = [0; LINE_WORDS];
    for high in 0..4 {
        let [a, b, c, d] =
            [leaf(4 * high), leaf(4 * high + 1), leaf(4 * high + 2), leaf(4 * high + 3)];
        let upper = xor_lines(c, d);
        let four = xor_lines(xor_lines(a, b), upper);
        by_bit[0] = xor_lines(by_bit[0], xor_lines(b, d));
        by_bit[1] = xor_lines(by_bit[1], upper);
        for bit in 0..2 {
            if high >> bit & 1 == 1 {
                by_bit[2 + bit] = xor_lines(by_bit[2 + bit], four);
            }
        }
        all = xor_lines(all, four);
    }
    (all, by_bit)
}

#[inline(always)]
pub(super) fn xor_lines(mut a: Line, b: Line) -> Line {
    for word in 0..LINE_WORDS {
        a[word] ^= b[word];
    }
    a
}

/// Transposes `N` matrices of 64 by 64 bits that lie side by side: bit `j` of `rows[i][n]`
/// trades places with bit `i` of `rows[j][n]`.
#[inline(always)]
pub fn transpose_words<const N: usize>(rows: &mut [[u64; N]; 64]) {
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

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::*;

    fn random_lines<const N: usize>() -> [Line; N] {
        from_fn(|_| bytemuck::cast(crate::random::bytes::<64>()))
    }

    #[test]
    fn both_builds_of_the_transpose_move_every_bit() {
        let rows = random_lines::<64>();
        let expected: [Line; 64] =
            from_fn(|i| from_fn(|n| (0..64).map(|j| (rows[j][n] >> i & 1) << j).sum()));
        let (mut portable, mut vector) = (rows, rows);
        transpose_words(&mut portable);
        vectorised(
            #[inline(always)]
            || transpose_words(&mut vector),
        );
        assert_eq!((portable, vector), (expected, expected));
    }

    #[test]
    fn both_builds_of_the_fold_sum_the_right_leaves() {
        let leaves = random_lines::<16>();
        let having = |bits: usize| {
            (0..16).filter(|x| x & bits == bits).map(|x| leaves[x]).fold([0; LINE_WORDS], xor_lines)
        };
        let expected = (having(0), [1, 2, 4, 8].map(having));
        let vector = vectorised(
            #[inline(always)]
            || fold(|x| leaves[x]),
        );
        assert_eq!((fold(|x| leaves[x]), vector), (expected, expected));
    }
}
