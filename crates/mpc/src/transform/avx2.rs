//! The transforms on AVX2. A vector holds eight residues, which stay below `4p` between reductions.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::prime::{Prime, Roots};

type Vector = __m256i;
/// Powers of a root, and their quotients.
type Factor = [Vector; 2];

#[target_feature(enable = "avx2")]
pub(super) fn forward(prime: &Prime, values: &mut [u32]) {
    let (field, roots, vectors) = (Field::new(prime), &prime.roots, values.as_chunks_mut().0);
    let levels = vectors.len().ilog2();
    for level in 0..levels {
        across_vectors(roots, level, vectors, |pair, factor| field.spread(pair, factor));
    }
    for (index, pair) in (1 << (levels - 1)..).zip(vectors.as_chunks_mut::<2>().0) {
        let mut values = field.spread(swap_halves(cast(*pair)), repeated::<4>(roots, index));
        values = field.spread(swap_pairs(values), repeated::<2>(roots, index));
        values = field.spread(swap_singles(values), repeated::<1>(roots, index));
        let [x, y] = swap_halves(swap_pairs(swap_singles(values)));
        *pair = cast([field.reduce(x), field.reduce(y)]);
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn backward(prime: &Prime, values: &mut [u32], factor: u32) {
    let (field, roots, vectors) =
        (Field::new(prime), &prime.inverse_roots, values.as_chunks_mut().0);
    let levels = vectors.len().ilog2();
    for (index, pair) in (1 << (levels - 1)..).zip(vectors.as_chunks_mut::<2>().0) {
        let mut values = swap_singles(swap_pairs(swap_halves(cast(*pair))));
        values = swap_singles(field.gather(values, repeated::<1>(roots, index)));
        values = swap_pairs(field.gather(values, repeated::<2>(roots, index)));
        *pair = cast(swap_halves(field.gather(values, repeated::<4>(roots, index))));
    }
    for level in (0..levels).rev() {
        across_vectors(roots, level, vectors, |pair, factor| field.gather(pair, factor));
    }
    let factor = cast([[factor; 8], [prime.quotient(factor); 8]]);
    for vector in vectors {
        *vector = cast(below(field.times(cast(*vector), factor), field.prime));
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Field {
    prime: Vector,
    twice: Vector,
    montgomery: Vector,
}

impl Field {
    pub(crate) fn new(prime: &Prime) -> Self {
        let [prime, twice, montgomery] =
            [prime.value, 2 * prime.value, prime.montgomery].map(|x| cast([x; 8]));
        Self { prime, twice, montgomery }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub(crate) fn reduce(self, x: Vector) -> Vector {
        below(below(x, self.twice), self.prime)
    }

    /// Sums for the even lanes and for the odd, over 2^32, as numbers below `3p`.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(crate) fn reduce_sums(self, [even, odd]: [Vector; 2]) -> Vector {
        let multiple = |sum| _mm256_mul_epu32(_mm256_mul_epu32(sum, self.montgomery), self.prime);
        let high = _mm256_add_epi32(below(high_halves(even, odd), self.twice), self.prime);
        _mm256_sub_epi32(high, high_halves(multiple(even), multiple(odd)))
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn times(self, x: Vector, [power, quotient]: Factor) -> Vector {
        let odd = _mm256_mul_epu32(odd_lanes(x), odd_lanes(quotient));
        let multiple = high_halves(_mm256_mul_epu32(x, quotient), odd);
        _mm256_sub_epi32(_mm256_mullo_epi32(x, power), _mm256_mullo_epi32(multiple, self.prime))
    }

    /// The butterfly of the forward transform.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn spread(self, [x, y]: [Vector; 2], factor: Factor) -> [Vector; 2] {
        let (x, y) = (below(x, self.twice), self.times(y, factor));
        [_mm256_add_epi32(x, y), _mm256_sub_epi32(_mm256_add_epi32(x, self.twice), y)]
    }

    /// That of the backward one, which stays below `2p`.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn gather(self, [x, y]: [Vector; 2], factor: Factor) -> [Vector; 2] {
        let difference = _mm256_sub_epi32(_mm256_add_epi32(x, self.twice), y);
        [below(_mm256_add_epi32(x, y), self.twice), self.times(difference, factor)]
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn across_vectors(
    roots: &Roots,
    level: u32,
    vectors: &mut [[u32; 8]],
    butterfly: impl Fn([Vector; 2], Factor) -> [Vector; 2],
) {
    let len = vectors.len() >> level;
    let factors = roots.powers[1 << level..].iter().zip(&roots.quotients[1 << level..]);
    for ((&power, &quotient), run) in factors.zip(vectors.chunks_exact_mut(len)) {
        let ((low, high), factor) = (run.split_at_mut(len / 2), cast([[power; 8], [quotient; 8]]));
        for (x, y) in low.iter_mut().zip(high) {
            [*x, *y] = cast(butterfly([cast(*x), cast(*y)], factor));
        }
    }
}

/// The roots for one pair of vectors at the level whose butterflies are `GAP` apart.
#[inline]
#[target_feature(enable = "avx2")]
fn repeated<const GAP: usize>(roots: &Roots, pair: usize) -> Factor {
    let (at, lanes) = (pair * 8 / GAP, cast([0u32, 1, 2, 3, 4, 5, 6, 7].map(|i| i / GAP as u32)));
    let spread = |all: &[u32]| _mm256_permutevar8x32_epi32(load(&all[at..at + 8]), lanes);
    [spread(&roots.powers), spread(&roots.quotients)]
}

// Each of these three is its own inverse. In turn, they bring partners 4, 2 and 1 apart into the
// same lane of the two vectors.

#[inline]
#[target_feature(enable = "avx2")]
fn swap_halves([x, y]: [Vector; 2]) -> [Vector; 2] {
    [_mm256_permute2x128_si256::<0x20>(x, y), _mm256_permute2x128_si256::<0x31>(x, y)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_pairs([x, y]: [Vector; 2]) -> [Vector; 2] {
    [_mm256_unpacklo_epi64(x, y), _mm256_unpackhi_epi64(x, y)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_singles([x, y]: [Vector; 2]) -> [Vector; 2] {
    [_mm256_blend_epi32::<0xaa>(x, _mm256_slli_epi64::<32>(y)), high_halves(x, y)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn below(x: Vector, bound: Vector) -> Vector {
    _mm256_min_epu32(x, _mm256_sub_epi32(x, bound))
}

#[inline]
#[target_feature(enable = "avx2")]
pub(crate) fn odd_lanes(x: Vector) -> Vector {
    _mm256_shuffle_epi32::<0xf5>(x)
}

#[inline]
#[target_feature(enable = "avx2")]
fn high_halves(even: Vector, odd: Vector) -> Vector {
    _mm256_blend_epi32::<0xaa>(odd_lanes(even), odd)
}

#[inline(always)]
pub(crate) fn load(eight: &[u32]) -> Vector {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(eight))
}
