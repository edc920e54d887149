//! The few operations that a back end supplies; the algorithms are written once over them.

use crate::modular::vector::Vector;

/// Operations on eight 64-bit lanes. Holding a value proves that the processor has them.
///
/// Whatever calls them must be inlined into [`Self::run`], or each becomes a function call.
pub(in crate::modular) trait Lanes: Copy + Send + Sync {
    const NAME: &'static str;

    /// What [`Self::add_low`] and [`Self::add_high`] add besides their half of the product.
    const BIAS: (u64, u64);

    /// Whether low and high halves get sums of their own, to shorten the chains of slow additions.
    const SPLIT_SUMS: bool;

    type Register: Copy;

    /// Calls `work` from a function that is compiled for this back end's instructions.
    fn run(self, work: impl FnOnce(Self));

    fn load(self, vector: &Vector) -> Self::Register;

    fn store(self, register: Self::Register) -> Vector;

    /// Wraps around.
    fn add(self, a: Self::Register, b: Self::Register) -> Self::Register;

    /// `a >> 52`.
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
    fn permute(self, table: [Self::Register; 2], indices: Self::Register) -> Self::Register;

    /// The low 52 bits of an integer, as a limb: the form that products take.
    fn to_limb(self, integer: Self::Register) -> Self::Register;

    fn to_integer(self, limb: Self::Register) -> Self::Register;

    /// Adds the low 52 bits of the product of two limbs to an integer.
    fn add_low(self, sum: Self::Register, a: Self::Register, b: Self::Register) -> Self::Register;

    /// Adds the high 52 bits of the product of two limbs to an integer.
    fn add_high(self, sum: Self::Register, a: Self::Register, b: Self::Register) -> Self::Register;

    #[inline(always)]
    fn splat(self, value: u64) -> Self::Register {
        self.load(&Vector::splat(value))
    }
}
