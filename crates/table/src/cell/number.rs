//! Numbers as people and spreadsheets write them.

use unicode_normalization::UnicodeNormalization;

use crate::Decimal;

const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '₹', ' '];

/// The value of a trimmed cell. Never NaN; infinite where the exponent is too large.
#[inline]
pub(crate) fn number(text: &str, decimal: Decimal) -> Option<f64> {
    let mark = if decimal == Decimal::Point { b'.' } else { b',' };
    short(text.as_bytes(), mark).or_else(|| in_full(text, decimal))
}

fn in_full(text: &str, decimal: Decimal) -> Option<f64> {
    let bytes = text.as_bytes();
    let is_plain = |byte: &u8| match byte {
        b'.' => decimal == Decimal::Point,
        _ => matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'e' | b'E'),
    };
    if bytes.iter().all(is_plain)
        && let Ok(value) = text.parse()
    {
        return Some(value);
    }
    if bytes.iter().any(|byte| byte.is_ascii_alphabetic() && !byte.eq_ignore_ascii_case(&b'e')) {
        return None;
    }
    if text.is_ascii() {
        return decorated(text, decimal);
    }
    // Folding all of Unicode would read 10² as 102.
    let fold = |c| match c {
        '\u{2212}' | '\u{2013}' => '-',
        '\u{2019}' => '\'',
        '\u{ff01}'..='\u{ff5e}' => c.nfkc().next().unwrap_or(c),
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    decorated(&text.chars().map(fold).collect::<String>(), decimal)
}

pub(crate) fn any_number(text: &str) -> Option<f64> {
    number(text, Decimal::Point).or_else(|| number(text, Decimal::Comma))
}

/// The value of `inf`, `-Infinity` and the like, which are no numbers here.
pub(super) fn infinity(text: &str) -> Option<f64> {
    let word = text.trim_start_matches(['+', '-', '\u{2212}']);
    let is_word = ["inf", "infinity", "∞", "1.#inf"].iter().any(|w| w.eq_ignore_ascii_case(word));
    let is_negative = word.len() < text.len() && !text.starts_with('+');
    is_word.then_some(if is_negative { f64::NEG_INFINITY } else { f64::INFINITY })
}

pub(crate) fn is_infinite(text: &str) -> bool {
    infinity(text).is_some()
}

/// Without the noise in a float's last digits.
pub(crate) fn show_number(value: f64) -> String {
    let value = format!("{value:.13e}").parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-6..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// Most cells, quickly. Both sides of the division are exact, so it rounds as a full parser does.
#[inline]
fn short(bytes: &[u8], mark: u8) -> Option<f64> {
    let (sign, bytes) = bytes.strip_prefix(b"-").map_or((1.0, bytes), |rest| (-1.0, rest));
    if bytes.len() > 15 || !bytes.last()?.is_ascii_digit() {
        return None;
    }
    // The divisor is 0 until the mark is met.
    let (mut digits, mut divisor) = (0_i64, 0_i64);
    for &byte in bytes {
        if byte.is_ascii_digit() {
            (digits, divisor) = (digits * 10 + i64::from(byte - b'0'), divisor * 10);
        } else if byte == mark && divisor == 0 {
            divisor = 1;
        } else {
            return None;
        }
    }
    Some(sign * digits as f64 / divisor.max(1) as f64)
}

/// The `kg` of `12.5 kg`.
pub(crate) fn unit(text: &str) -> Option<&str> {
    let (amount, unit) = text.split_at(text.find(|c: char| c.is_alphabetic() || c == '°')?);
    any_number(amount.trim_end()).map(|_| unit)
}

/// A number with a sign in any usual place, a currency, a percent sign or grouped digits.
fn decorated(text: &str, decimal: Decimal) -> Option<f64> {
    let text = text.trim_matches(CURRENCIES);
    let negated = (text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')))
        .or_else(|| text.strip_prefix('-'))
        .or_else(|| text.strip_suffix('-'));
    let text = negated.or_else(|| text.strip_prefix('+')).unwrap_or(text).trim_matches(CURRENCIES);
    let (mantissa, exponent) = match text.strip_suffix('%') {
        Some(percentage) => (percentage.trim_end(), "-2"),
        None => text.split_once(['e', 'E']).unwrap_or((text, "0")),
    };
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let whole = ungroup(whole, grouping).filter(|_| is_digits(fraction))?;
    let sign = if negated.is_some() { "-" } else { "" };
    [sign, &whole, ".", fraction, "e", exponent].concat().parse().ok()
}

/// Takes out thousands separators, if they stand where they should.
fn ungroup(whole: &str, grouping: char) -> Option<String> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.into());
    };
    let groups: Vec<_> = whole.split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return None };
    let middle_is = |length| middle.iter().all(|group| group.len() == length);
    let is_indian = separator == ',' && first.len() <= 2 && middle_is(2);
    let is_regular = [grouping, ' ', '\''].contains(&separator)
        && groups.iter().all(|group| is_digits(group))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && (middle_is(3) || is_indian)
        && last.len() == 3;
    is_regular.then(|| groups.concat())
}

pub(crate) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_path_rounds_as_the_standard_library_does() {
        for seed in 1..5000_u64 {
            let digits = (seed.pow(3) * 7919 % 10_u64.pow(14)).to_string();
            let (whole, fraction) = digits.split_at(seed as usize % digits.len());
            let text = format!("-{whole}.{fraction}");
            assert_eq!(short(text.as_bytes(), b'.'), Some(text.parse().unwrap()), "{text}");
        }
    }
}
