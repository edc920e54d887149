//! Arithmetic on floats that is done for each of very many values.

/// Every whole number below this is a float.
pub(crate) const EXACT: f64 = (1_u64 << 53) as f64;

/// The powers of ten that a float holds exactly.
pub(super) const POWERS: [f64; 23] = {
    let (mut powers, mut exponent) = ([1.0; 23], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10.0;
        exponent += 1;
    }
    powers
};

const INVERSES: [f64; 23] = {
    let (mut inverses, mut exponent) = (POWERS, 0);
    while exponent < inverses.len() {
        inverses[exponent] = 1.0 / POWERS[exponent];
        exponent += 1;
    }
    inverses
};

/// For a number from 0 to 2^52; halves go to the even side. `round` would call into the C library.
#[inline]
pub(crate) fn nearest_whole(value: f64) -> f64 {
    (value + EXACT / 2.0) - EXACT / 2.0
}

/// The shortest decimal that a 32-bit float stands for, so that its 0.1 is a text file's 0.1.
#[inline]
pub(crate) fn widen(narrow: f32) -> f64 {
    let size = f64::from(narrow.abs());
    if !(1e-13..1e7).contains(&size) {
        return if size == 0.0 { 0.0 } else { widen_rare(narrow) };
    }
    // log10(2) is about 1233 / 4096. The first digit is at this power of ten, or at the next.
    let exponent = (((narrow.abs().to_bits() >> 23) as i32 - 127) * 1233) >> 12;
    let fewest = (4 - exponent).max(0) as usize;
    // From five or six digits up, more fit wherever fewer do. Counting has no branch to mispredict.
    let (powers, inverses) = (&POWERS[fewest..][..4], &INVERSES[fewest..][..4]);
    let misfits = powers.iter().zip(inverses).map(|(power, inverse)| {
        usize::from((nearest_whole(size * power) * inverse) as f32 != narrow.abs())
    });
    let power = POWERS[fewest + misfits.sum::<usize>()];
    (nearest_whole(size * power) / power).copysign(narrow.into())
}

#[cold]
fn widen_rare(narrow: f32) -> f64 {
    zeroize::Zeroizing::new(format!("{narrow:e}")).parse().unwrap_or(narrow.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_float_widens_to_a_shortest_decimal_that_stands_for_it() {
        let digits = |text: String| text.split('e').next().unwrap().len();
        for bits in (0..0x7f80_0000).step_by(20_011) {
            let narrow = -f32::from_bits(bits);
            let wide = widen(narrow);
            assert_eq!(wide as f32, narrow);
            assert!(digits(format!("{wide:e}")) <= digits(format!("{narrow:e}")), "{narrow:e}");
        }
        assert_eq!([0.1, -999.9, 255.0, 1e-20].map(widen), [0.1, -999.9, 255.0, 1e-20]);
        assert!(widen(f32::NAN).is_nan() && widen(f32::INFINITY).is_infinite());
    }
}
