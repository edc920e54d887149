//! From the neighbours to the words of an answer.

mod mean;
mod tournament;
mod valid;
mod weights;

use ppknn_crypto::Buffer;
use ppknn_mpc::gates::{
    and_planes, bits, equals_each, equals_each_cost, from_bits, scale_sums, to_numbers,
    to_numbers_cost, widen,
};
use ppknn_mpc::packing::{bit_at, pack_flags};
use ppknn_mpc::{Cost, Session};

use super::list::{List, label_bits, signed_width, totals};
use super::table::Table;
use crate::{Ask, Error, Question, Shape, Task};

/// The width of an answer's words, and of a class's total weight with its spare bit.
const WORD: usize = 32;

/// For each query, the winner's code and then, if asked, the votes.
pub(crate) fn of_votes(
    session: &mut Session,
    table: &Table,
    votes: &[u64],
    (question, heat): (Question, usize),
) -> Result<Buffer<u64>, Error> {
    let width = signed_width(question.k);
    let codes = tournament::winners(session, votes, table.codes(), [width, heat])?;
    match question.ask {
        Ask::Votes => Ok(interleaved(codes.len(), &[&codes, &widen(session, votes, width, WORD)?])),
        _ => Ok(codes),
    }
}

/// For each query, the words that [`Ask`] describes. `least` is as in [`Bounds`](super::Bounds).
pub(super) fn of_list(
    session: &mut Session,
    table: &Table,
    list: &List,
    (question, heat): (Question, usize),
    least: usize,
) -> Result<Buffer<u64>, Error> {
    if !table.shape().has_invalid_rows() {
        return of_entries(session, table, (list, None), (question, heat));
    }
    let valid = valid::entries(session, table.shape(), &list.distances)?;
    let words = of_entries(session, table, (list, Some(&valid)), (question, heat))?;
    valid::counted(session, &words, (&valid, list.labels.len()), [question.k, least])
}

/// The same from the `valid` entries alone, without their count.
fn of_entries(
    session: &mut Session,
    table: &Table,
    (list, valid): (&List, Option<&Buffer<u64>>),
    (question, heat): (Question, usize),
) -> Result<Buffer<u64>, Error> {
    let (shape, k) = (table.shape(), question.k);
    let (entries, classes) = (list.labels.len(), shape.classes());
    let only_valid = |session: &mut Session, words: Buffer<u64>| match valid {
        Some(valid) => valid::only(session, &words, valid, entries),
        None => Ok(words),
    };
    if question.ask.is_list() {
        let words = neighbours(session, table, list)?;
        return only_valid(session, words);
    }
    let mut weights = match question.ask {
        Ask::Weighted => Some(weights::of(session, &list.distances, k, shape)?),
        _ => None,
    };
    if let (Some(weights), Some(valid)) = (&mut weights, valid) {
        *weights = and_planes(session, weights.iter().map(|plane| (plane, valid)))?;
    }
    if shape.task() == Task::Regression {
        let values = match weights {
            Some(weights) => mean::weighted(session, &list.labels, &weights, k)?,
            None => {
                let values = widen(session, &list.labels, label_bits(shape), WORD)?;
                totals(&only_valid(session, values)?, k)
            }
        };
        return mean::with_checks(session, &values, table.codes());
    }

    let only = valid.map(|valid| &**valid);
    let marks = &equals_each(session, &list.labels, label_bits(shape), classes, only)?;
    // By query, class and neighbour.
    let entry = |at: usize| at / (classes * k) * k + at % k;
    let mark = |at: usize| bit_at(&marks[at / k % classes], entry(at));
    let Some(weights) = weights else {
        let marks = pack_flags(&Buffer::from_fn(entries * classes, mark));
        let votes = to_numbers(session, &marks, signed_width(k))?;
        return of_votes(session, table, &totals(&votes[..entries * classes], k), (question, heat));
    };
    let weights = &from_bits(session, &weights, entries, WORD)?;
    let terms =
        |score: usize| (score * k..(score + 1) * k).map(move |at| (mark(at), weights[entry(at)]));
    let scores = scale_sums(session, entries / k * classes, terms, WORD)?;
    tournament::winners(session, &scores, table.codes(), [WORD, heat])
}

/// The most numbers that an answer's steps have for one query.
pub(super) fn cells(shape: &Shape, question: Question) -> usize {
    let for_bits = if question.needs_list(shape) { 256 } else { 0 };
    question.k * (shape.classes() + for_bits + question.ask.returned_words(shape))
}

/// About what [`of_list`] takes, beside the tournament. Every search has the same, so only its
/// size matters: for the stock of OTs, and for the time to turn silent.
pub(super) fn list_cost(shape: &Shape, queries: usize, question: Question) -> Cost {
    let (entries, classes) = (queries * question.k, shape.classes());
    let counting = equals_each_cost(entries, label_bits(shape), classes)
        + to_numbers_cost(entries * classes, signed_width(question.k));
    match question.ask {
        Ask::Label | Ask::Votes => counting + Cost::round(queries, 64 * 66, 128),
        Ask::Weighted | Ask::Neighbours | Ask::Columns => {
            let planes = WORD * (shape.distance_bits() as usize).max(WORD);
            counting
                + Cost::round(entries.next_multiple_of(64).max(WORD * queries) * planes, 4, 1) * 8
        }
    }
}

pub(super) fn tournament_cost(
    shape: &Shape,
    queries: usize,
    (question, heat): (Question, usize),
) -> Cost {
    let width = if question.ask == Ask::Weighted { WORD } else { signed_width(question.k) };
    tournament::cost(queries, shape.classes(), [width, heat])
}

fn neighbours(session: &mut Session, table: &Table, list: &List) -> Result<Buffer<u64>, Error> {
    let (shape, entries) = (table.shape(), list.labels.len());
    let planes = bits(session, &list.distances, 0..shape.distance_bits() as usize)?;
    let (low, high) = planes.split_at(planes.len().min(WORD));
    let (low, high) =
        (from_bits(session, low, entries, WORD)?, from_bits(session, high, entries, WORD)?);
    let labels = if shape.task() == Task::Regression {
        let values = widen(session, &list.labels, label_bits(shape), WORD)?;
        mean::with_checks(session, &values, table.codes())?
    } else {
        let marks = &equals_each(session, &list.labels, label_bits(shape), shape.classes(), None)?;
        let terms = |entry| {
            marks
                .iter()
                .zip(table.codes())
                .map(move |(marks, &code)| (bit_at(marks, entry), code.into()))
        };
        scale_sums(session, entries, terms, WORD)?
    };
    let columns = [&low, &high, &list.numbers, &labels].into_iter().chain(&list.returned);
    Ok(interleaved(entries, &Vec::from_iter(columns.map(|column| &**column))))
}

/// For each of `count` items, its part of each column.
fn interleaved(count: usize, columns: &[&[u64]]) -> Buffer<u64> {
    let parts = |item: usize| {
        columns
            .iter()
            .map(move |column| &column[item * (column.len() / count)..][..column.len() / count])
    };
    Buffer::concat(&(0..count).flat_map(parts).collect::<Vec<_>>())
}
