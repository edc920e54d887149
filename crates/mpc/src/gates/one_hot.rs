//! From shared numbers to one bit vector for each value, which marks the numbers that have it.

use ppknn_crypto::Buffer;

use super::and::{and, spread, xor};
use crate::packing::{bit_at, pack_flags, planes, unpack_flags};
use crate::{Cost, Error, Party, Session};

/// For each value below `values`, where a number of `width` bits equals it and `only` is set.
pub fn equals_each(
    session: &mut Session,
    numbers: &[u64],
    width: usize,
    values: usize,
    only: Option<&[u64]>,
) -> Result<Vec<Buffer<u64>>, Error> {
    // A number equals `v` just if `v` less C1's share has the same bits as C2's share.
    let for_value = |value: u64| match session.party {
        Party::C1 => Buffer::from_fn(numbers.len(), |i| !value.wrapping_sub(numbers[i])),
        Party::C2 => numbers.into(),
    };
    let words = numbers.len().div_ceil(64);
    let mut terms = vec![Buffer::zeroed(values * words); width + usize::from(only.is_some())];
    for value in 0..values {
        let agreeing = planes(&for_value(value as u64), width);
        for (term, plane) in terms.iter_mut().zip(agreeing.iter().map(|plane| &**plane).chain(only))
        {
            term[value * words..][..words].copy_from_slice(plane);
        }
    }
    while terms.len() > 1 {
        let paired = terms.split_off(terms.len() % 2);
        let (left, right) = paired.split_at(paired.len() / 2);
        terms.extend(and_planes(session, left.iter().zip(right))?);
    }
    Ok(terms[0].chunks(words).map(Buffer::from).collect())
}

/// What [`equals_each`] takes, where `terms` is the width, plus one with `only`.
pub fn equals_each_cost(count: usize, mut terms: usize, values: usize) -> Cost {
    let mut cost = Cost::default();
    while terms > 1 {
        cost = cost + Cost::round(count.next_multiple_of(64) * values * (terms / 2), 4, 2);
        terms = terms.div_ceil(2);
    }
    cost
}

/// For each value of the shared bits in `planes`, the lowest first, where they spell it.
pub fn decode(session: &mut Session, planes: &[Buffer<u64>]) -> Result<Vec<Buffer<u64>>, Error> {
    let ones = spread(session.party.share_of(1));
    let negated = |plane: &Buffer<u64>| Buffer::from_fn(plane.len(), |word| plane[word] ^ ones);
    let mut digits: Vec<_> = planes.iter().map(|bit| vec![negated(bit), bit.clone()]).collect();
    while digits.len() > 1 {
        // Just one value is marked, so those with a digit of 0 follow from the rest.
        let pairs = digits.as_chunks::<2>().0;
        let factors = pairs.iter().flat_map(|[low, high]| {
            high[1..].iter().flat_map(|high| low[1..].iter().map(move |low| (low, high)))
        });
        let mut products = and_planes(session, factors)?.into_iter();
        let mut merged = Vec::new();
        for [low, high] in pairs {
            let mut all = low.clone();
            for high in &high[1..] {
                let row: Vec<_> = products.by_ref().take(low.len() - 1).collect();
                let start = all.len();
                all.push(row.iter().fold(high.clone(), |rest, product| xor(&rest, product)));
                all.extend(row);
                (0..low.len()).for_each(|digit| all[digit] = xor(&all[digit], &all[start + digit]));
            }
            merged.push(all);
        }
        merged.extend(digits.drain(2 * merged.len()..));
        digits = merged;
    }
    Ok(digits.swap_remove(0))
}

/// The same for a few wide numbers of `N` kinds, where a word for each value would be mostly
/// padding: for each of `count` numbers of a kind, a flag for each value.
pub fn one_hots<const N: usize>(
    session: &mut Session,
    kinds: [&[Buffer<u64>]; N],
    count: usize,
) -> Result<[Buffer<u8>; N], Error> {
    let one = session.party.share_of(1);
    let of_bit = |plane: &Buffer<u64>| {
        Buffer::from_fn(2 * count, |at| bit_at(plane, at / 2) ^ if at % 2 == 0 { one } else { 0 })
    };
    let mut kinds = kinds.map(|planes| planes.iter().map(of_bit).collect::<Vec<_>>());
    while kinds.iter().any(|digits| digits.len() > 1) {
        let (mut lows, mut highs) = (Vec::new(), Vec::new());
        for [low, high] in kinds.iter().flat_map(|digits| digits.as_chunks().0) {
            let (each, mut repeated) =
                (low.len() / count, Buffer::zeroed(low.len() * high.len() / count));
            let mut spread = repeated.clone();
            for (at, (repeated, spread)) in
                repeated.chunks_mut(each).zip(spread.chunks_mut(each)).enumerate()
            {
                repeated.copy_from_slice(&low[at / (high.len() / count) * each..][..each]);
                spread.fill(high[at]);
            }
            lows.push(repeated);
            highs.push(spread);
        }
        let [left, right] = [&lows, &highs].map(|all| {
            pack_flags(&Buffer::concat(&all.iter().map(|each| &**each).collect::<Vec<_>>()))
        });
        let products = unpack_flags(&and(session, &left, &right)?, 64 * left.len());
        let (mut rest, mut lens) = (&products[..], lows.iter().map(|low| low.len()));
        for digits in &mut kinds {
            let unpaired = digits.split_off(digits.len() / 2 * 2);
            let merged = lens.by_ref().take(digits.len() / 2);
            *digits = merged.filter_map(|len| rest.split_off(..len)).map(Buffer::from).collect();
            digits.extend(unpaired);
        }
    }
    Ok(kinds.map(|mut digits| digits.swap_remove(0)))
}

/// What [`one_hots`] takes for numbers of these widths.
pub fn one_hots_cost<const N: usize>(count: usize, widths: [usize; N]) -> Cost {
    let (mut cost, mut digit) = (Cost::default(), 1);
    while widths.iter().any(|&width| width > digit) {
        let merged = |width: usize| {
            let widths = (0..width).step_by(2 * digit).map(move |low| (width - low).min(2 * digit));
            widths.filter(move |&bits| bits > digit).map(|bits| 1usize << bits)
        };
        let values: usize = widths.into_iter().flat_map(merged).sum();
        (cost, digit) = (cost + Cost::round(count * values, 4, 2), 2 * digit);
    }
    cost
}

/// The ANDs of pairs of bit vectors of one length, in one round.
pub fn and_planes<'a>(
    session: &mut Session,
    pairs: impl IntoIterator<Item = (&'a Buffer<u64>, &'a Buffer<u64>)>,
) -> Result<Vec<Buffer<u64>>, Error> {
    let (left, right): (Vec<_>, Vec<_>) = pairs.into_iter().map(|(a, b)| (&**a, &**b)).unzip();
    let products = and(session, &Buffer::concat(&left), &Buffer::concat(&right))?;
    Ok(products.chunks(left[0].len()).map(Buffer::from).collect())
}
