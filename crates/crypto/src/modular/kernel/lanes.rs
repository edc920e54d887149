//! The few operations that a back end supplies; the algorithms are written once over them.

use crate::modular::vector::{LANES, LIMB_BITS, Vector};

/// Added to a number below 2^52, this leaves that number in a double's mantissa.
pub(super) const LOW_ANCHOR: f64 = (1u64 << LIMB_BITS) as f64;
/// Added to a product of two limbs, this leaves its high half in a double's mantissa.
pub(super) const HIGH_ANCHOR: f64 = LOW_ANCHOR * LOW_ANCHOR;

/// Operations on 64-bit lanes. Holding a value proves that the processor has them.
///
/// Whatever calls them must be inlined into [`Self::run`], or each becomes a function call.
pub(in crate::modular) trait Lanes: Copy + Send + Sync {
    const NAME: &'static str;

    /// The lanes in a register. A vector that is wider is taken in parts.
    const WIDTH: usize = LANES;

    /// What [`Self::add_product`] adds to each sum besides its half of the product.
    const BIAS: (u64, u64);

    /// Whether low and high halves get sums of their own, to shorten the chains of slow additions.
    const SPLIT_SUMS: bool;

    type Register: Copy;

    /// Calls `work` from a function that is compiled for this back end's instructions.
    fn run(self, work: impl FnOnce(Self));

    /// The same back end, loading and storing another part of each vector.
    #[inline(always)]
    fn part(self, _index: usize) -> Self {
        self
    }

    fn load(self, vector: &Vector) -> Self::Register;

    fn store(self, vector: &mut Vector, register: Self::Register);

    #[inline(always)]
    fn splat(self, value: u64) -> Self::Register {
        self.part(0).load(&Vector::splat(value))
    }

    /// Wraps around.
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// `a >> 52`. Only a back end with signed low halves meets a negative `a`.
    fn carry(self, a: Self::Register) -> Self::Register;

    /// `a | (b & mask)`.
    fn or_masked(
        self,
        a: Self::Register,
        b: Self::Register,
        mask: Self::Register,
    ) -> Self::Register;

    /// All ones in the lanes where `a` equals `b`, and zero in the others.
    fn equal(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// Picks one of sixteen lanes by the low four bits of each index.
    fn permute(self, table: [&Vector; 2], indices: Self::Register) -> Self::Register;

    /// The low 52 bits of an integer, as a limb: the form that products take.
    fn to_limb(self, integer: Self::Register) -> Self::Register;

    fn to_integer(self, limb: Self::Register) -> Self::Register;

    /// Splits the product of two limbs into `low + 2^52 high`, and adds each half to an integer.
    /// The low half is below 2^52 in size, and may be signed.
    fn add_product(
        self,
        sums: [Self::Register; 2],
        a: Self::Register,
        b: Self::Register,
    ) -> [Self::Register; 2];

    /// Gives `sums` back. A back end that is short of registers makes the compiler finish them here.
    #[inline(always)]
    fn pin(self, sums: [Self::Register; 2]) -> [Self::Register; 2] {
        sums
    }

    /// The parts that hold the first `lanes` lanes.
    #[inline(always)]
    fn parts(self, lanes: usize) -> impl Iterator<Item = Self> {
        (0..lanes.clamp(1, LANES).div_ceil(Self::WIDTH)).map(move |index| self.part(index))
    }
}

/// A limb in memory: a vector, or one word that all lanes share.
pub(super) trait StoredLimb {
    fn load<L: Lanes>(&self, lanes: L) -> L::Register;
}

impl StoredLimb for Vector {
    #[inline(always)]
    fn load<L: Lanes>(&self, lanes: L) -> L::Register {
        lanes.load(self)
    }
}

impl StoredLimb for u64 {
    #[inline(always)]
    fn load<L: Lanes>(&self, lanes: L) -> L::Register {
        lanes.splat(*self)
    }
}
