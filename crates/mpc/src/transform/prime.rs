//! A prime below 2^30 that has the roots of unity for a transform.

/// A prime that is one more than a multiple of this has roots for every degree.
const STEP: u32 = 2 * 8192;

pub(crate) struct Prime {
    pub(crate) value: u32,
    /// Its inverse modulo 2^32.
    pub(super) montgomery: u32,
    pub(super) roots: Roots,
    pub(super) inverse_roots: Roots,
}

/// The powers of a root in bit-reversed order. A shorter transform uses the first of them.
pub(super) struct Roots {
    pub(super) powers: Vec<u32>,
    /// Each power times 2^32, over the prime, for Shoup's multiplication.
    pub(super) quotients: Vec<u32>,
}

impl Prime {
    /// The primes below `2^bits`, the largest first.
    pub(crate) fn below(bits: usize, degree: usize) -> impl Iterator<Item = Self> {
        let candidates = (1..(1 << bits) / STEP).rev().map(|multiple| multiple * STEP + 1);
        let is_prime = |&n: &u32| (3..=n.isqrt()).step_by(2).all(|divisor| n % divisor != 0);
        candidates.filter(is_prime).map(move |value| Self::new(value, degree))
    }

    fn new(value: u32, degree: usize) -> Self {
        // Newton's step doubles the correct bits, and a number is its own inverse modulo 8.
        let step = |x: u32, _| x.wrapping_mul(2u32.wrapping_sub(value.wrapping_mul(x)));
        let none = || Roots { powers: Vec::new(), quotients: Vec::new() };
        let montgomery = (0..4).fold(value, step);
        let prime = Self { value, montgomery, roots: none(), inverse_roots: none() };
        let non_square = (2..).find(|&x| prime.power(x, value / 2) != 1).unwrap_or_default();
        let root = prime.power(non_square, value / (2 * degree as u32));
        let [roots, inverse_roots] =
            [root, prime.inverse(root)].map(|root| prime.roots(root, degree));
        Self { roots, inverse_roots, ..prime }
    }

    /// For public numbers only, as are the two below.
    pub(crate) fn product(&self, a: u32, b: u32) -> u32 {
        (u64::from(a) * u64::from(b) % u64::from(self.value)) as u32
    }

    pub(crate) fn power(&self, base: u32, exponent: u32) -> u32 {
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.product(power, power);
            if exponent >> bit & 1 == 1 { self.product(square, base) } else { square }
        })
    }

    pub(crate) fn inverse(&self, x: u32) -> u32 {
        self.power(x, self.value - 2)
    }

    /// From below four times the prime to below it.
    #[inline(always)]
    pub(crate) fn reduce(&self, x: u32) -> u32 {
        let x = x.min(x.wrapping_sub(2 * self.value));
        x.min(x.wrapping_sub(self.value))
    }

    /// A sum of up to 16 products of residues, over 2^32.
    #[inline(always)]
    pub(crate) fn reduce_sum(&self, sum: u64) -> u32 {
        let multiple =
            u64::from((sum as u32).wrapping_mul(self.montgomery)) * u64::from(self.value);
        self.reduce(self.reduce((sum >> 32) as u32) + self.value - (multiple >> 32) as u32)
    }

    pub(crate) fn quotient(&self, factor: u32) -> u32 {
        ((u64::from(factor) << 32) / u64::from(self.value)) as u32
    }

    /// Any `x` times a factor, as a number below twice the prime.
    #[inline(always)]
    pub(crate) fn times(&self, x: u32, factor: u32, quotient: u32) -> u32 {
        let multiple = ((u64::from(x) * u64::from(quotient)) >> 32) as u32;
        x.wrapping_mul(factor).wrapping_sub(multiple.wrapping_mul(self.value))
    }

    fn roots(&self, root: u32, degree: usize) -> Roots {
        let (mut powers, mut power, quotient) = (vec![0; degree], 1, self.quotient(root));
        for exponent in 0..degree {
            powers[exponent.reverse_bits() >> (usize::BITS - degree.ilog2())] = power;
            power = self.reduce(self.times(power, root, quotient));
        }
        Roots { quotients: powers.iter().map(|&power| self.quotient(power)).collect(), powers }
    }
}
