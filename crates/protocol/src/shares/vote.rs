//! Counts the neighbours' classes, and picks the winner's code by a knockout tournament.

use ppknn_crypto::Buffer;

use super::Table;
use super::gates::{is_negative, scale, to_numbers};
use super::layout::{Layout, signed_width};
use super::packing::{Fields, bit_at, low_bits, pack_flags};
use super::session::Session;
use crate::{Ask, Error, Question};

/// The most OTs for one query in any round after the votes are counted.
pub(super) fn tournament_ots(classes: usize, k: usize) -> usize {
    classes * signed_width(k)
}

/// For each query, the winner's code and then, if asked, the votes.
pub(super) fn answers(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    neighbours: &[u64],
    question: Question,
) -> Result<Buffer<u32>, Error> {
    let (classes, width) = (table.shape().classes(), signed_width(question.k));
    // No later round needs an OT for each row, so those used now are not replaced.
    session.reserve = (layout.queries * tournament_ots(classes, question.k)).next_multiple_of(64);
    let votes = count_votes(session, layout, table, neighbours, question.k)?;
    let codes = winners(session, &votes, table.codes(), width)?;
    if question.ask != Ask::Votes {
        return Ok(codes);
    }
    let votes = widen(session, &votes, width)?;
    let parts = codes.chunks(1).zip(votes.chunks(classes)).flat_map(|(code, votes)| [code, votes]);
    Ok(Buffer::concat(&parts.collect::<Vec<_>>()))
}

fn count_votes(
    session: &mut Session,
    layout: &Layout,
    table: &Table,
    neighbours: &[u64],
    k: usize,
) -> Result<Buffer<u32>, Error> {
    let (rows, classes) = (layout.rows, table.shape().classes());
    let fields = Fields::new(classes - 1, signed_width(k));
    let words = fields.words();
    let mut sums = Buffer::zeroed(layout.queries * words);
    if classes > 1 {
        let mut one_hot = Buffer::zeroed(rows * words);
        for (packed, numbers) in one_hot.chunks_mut(words).zip(table.label_words()) {
            fields.fill(packed, numbers);
        }
        let mut flags = Buffer::zeroed(layout.queries * rows);
        for (flags, set) in flags.chunks_mut(rows).zip(neighbours.chunks(layout.words())) {
            flags.iter_mut().enumerate().for_each(|(row, flag)| *flag = bit_at(set, row));
        }
        scale(
            session,
            &flags,
            fields,
            |cell| &one_hot[cell % rows * words..][..words],
            |cell, vote| fields.add_to(&mut sums[cell / rows * words..], vote),
        )?;
    }
    let mut votes = Buffer::zeroed(layout.queries * classes);
    for (query, votes) in votes.chunks_mut(classes).enumerate() {
        // The last class is not stored: it has whatever the others leave of k.
        let mut rest = session.party.share_of(k as u32);
        for (class, count) in votes[..classes - 1].iter_mut().enumerate() {
            *count = fields.get(&sums[query * words..], class);
            rest = rest.wrapping_sub(*count);
        }
        votes[classes - 1] = rest;
    }
    Ok(votes)
}

/// Neighbouring classes meet, and the earlier wins a draw, so the first of the best comes through.
fn winners(
    session: &mut Session,
    votes: &[u32],
    codes: &[u32],
    width: usize,
) -> Result<Buffer<u32>, Error> {
    let (queries, entry) = (votes.len() / codes.len(), Fields::new(2, 32));
    let mut left = codes.len();
    let mut entries =
        Buffer::from_fn(votes.len(), |i| u64::from(votes[i]) | u64::from(codes[i % left]) << 32);
    while left > 1 {
        let (matches, next) = (left / 2, left.div_ceil(2));
        let first = |game: usize| game / matches * left + game % matches * 2;
        let gains = Buffer::from_fn(queries * matches, |game| {
            entry.sub(entries[first(game) + 1], entries[first(game)])
        });
        let leads = Buffer::from_fn(gains.len(), |game| (gains[game] as u32).wrapping_neg());
        let second_wins = is_negative(session, &leads, width)?;
        let mut through =
            Buffer::from_fn(queries * next, |i| entries[i / next * left + i % next * 2]);
        scale(
            session,
            &second_wins,
            entry,
            |game| &gains[game..=game],
            |game, gain| entry.add_to(&mut through[game / matches * next + game % matches..], gain),
        )?;
        (entries, left) = (through, next);
    }
    Ok(Buffer::from_fn(queries, |query| entry.get(&entries[query..], 1)))
}

/// From shares modulo `2^width` of numbers whose top bit is 0, to shares modulo 2^32.
fn widen(session: &mut Session, numbers: &[u32], width: usize) -> Result<Buffer<u32>, Error> {
    // Below the top bit the shares carry just where their top bits differ.
    let tops = Buffer::from_fn(numbers.len(), |i| (numbers[i] >> (width - 1)) as u8 & 1);
    let carries = to_numbers(session, &pack_flags(&tops), 33 - width)?;
    Ok(Buffer::from_fn(numbers.len(), |i| {
        (numbers[i] & low_bits(width - 1) as u32).wrapping_sub(carries[i] << (width - 1))
    }))
}
