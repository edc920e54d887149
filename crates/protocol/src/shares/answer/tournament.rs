//! Picks the winning class's code by a knockout tournament.

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{
    Carry, is_least, is_least_cost, is_negative_by_ands, is_negative_cost, scale, scale_cost,
};
use ppknn_mpc::{Cost, Fields, Session};

use crate::Error;

/// For each query's scores, of `width` bits with a spare one, the code of the highest.
///
/// Neighbouring classes meet, `heat` at a time, and the earlier wins a draw. So the first of the best
/// comes through.
pub(super) fn winners(
    session: &mut Session,
    scores: &[u64],
    codes: &[u32],
    [width, heat]: [usize; 2],
) -> Result<Buffer<u64>, Error> {
    let (queries, entry) = (scores.len() / codes.len(), Fields::new(&[(2, 32)]));
    let mut left = codes.len();
    let mut entries = Buffer::from_fn(scores.len(), |i| {
        scores[i] & 0xffff_ffff | u64::from(codes[i % left]) << 32
    });
    while left > 1 && heat > 2 {
        (entries, left) =
            (heats(session, &entries, [left, heat.min(left), width])?, left.div_ceil(heat));
    }
    while left > 1 {
        let (matches, next) = (left / 2, left.div_ceil(2));
        let first = |game: usize| game / matches * left + game % matches * 2;
        let gains = Buffer::from_fn(queries * matches, |game| {
            let mut gain = [entries[first(game) + 1]];
            entry.subtract_from(&mut gain, &entries[first(game)..]);
            gain[0]
        });
        let leads = Buffer::from_fn(gains.len(), |game| gains[game].wrapping_neg());
        let second_wins = is_negative_by_ands(session, &leads, width)?;
        let mut through =
            Buffer::from_fn(queries * next, |i| entries[i / next * left + i % next * 2]);
        scale(
            session,
            &second_wins,
            &entry,
            |game| &gains[game..=game],
            |game, gain| entry.add_to(&mut through[game / matches * next + game % matches..], gain),
        )?;
        (entries, left) = (through, next);
    }
    Ok(Buffer::from_fn(queries, |query| entries[query] >> 32))
}

/// The winner of each run of `size` among each query's `left` entries. The last fills up the last run.
fn heats(
    session: &mut Session,
    entries: &[u64],
    [left, size, width]: [usize; 3],
) -> Result<Buffer<u64>, Error> {
    let (padded, others, entry) = (left.next_multiple_of(size), size - 1, Fields::new(&[(2, 32)]));
    let entries = Buffer::from_fn(entries.len() / left * padded, |at| {
        entries[at / padded * left + (at % padded).min(left - 1)]
    });
    let negated = Buffer::from_fn(entries.len(), |at| entries[at].wrapping_neg());
    let wins = is_least(session, &negated, size, width, Carry::Bush)?;
    let gains = Buffer::from_fn(wins.len(), |at| {
        let mut gain = [entries[at / others + at + 1]];
        entry.subtract_from(&mut gain, &entries[at / others * size..]);
        gain[0]
    });
    let mut through = Buffer::from_fn(entries.len() / size, |heat| entries[heat * size]);
    scale(
        session,
        &wins,
        &entry,
        |at| &gains[at..=at],
        |at, gain| entry.add_to(&mut through[at / others..], gain),
    )?;
    Ok(through)
}

pub(super) fn cost(queries: usize, mut classes: usize, [width, heat]: [usize; 2]) -> Cost {
    let mut cost = Cost::default();
    while classes > 1 && heat > 2 {
        let (size, heats) = (heat.min(classes), queries * classes.div_ceil(heat));
        cost = cost
            + is_least_cost(heats, size, width, Carry::Bush)
            + scale_cost(heats * (size - 1), 64);
        classes = classes.div_ceil(heat);
    }
    while classes > 1 {
        // Plain ANDs take twice the OTs of the leaner tree.
        let games = queries * (classes / 2);
        cost = cost + is_negative_cost(2 * games, width, Carry::Tree) + scale_cost(games, 64);
        classes = classes.div_ceil(2);
    }
    cost
}
