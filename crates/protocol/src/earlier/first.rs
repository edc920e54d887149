//! The first release's protocol, for format 1: digits and radix selection on a stream of their own.

use ppknn_crypto::Buffer;
use ppknn_mpc::earlier::FIRST;
use ppknn_mpc::product::digits;
use ppknn_mpc::{Fields, Fresh, Party, Session, Supply};

use crate::shares::limits::{FIXED_BYTES, message_memory};
use crate::shares::list::{signed_width, words};
use crate::shares::point::Points;
use crate::shares::radix::{self, Layout, Tally};
use crate::shares::{Input, Table, Words, Work, answer, distance, table_memory};
use crate::{Channel, Error, Format, Shape};

/// Runs this party's half of one batch on a whole table.
pub fn run(party: Party, channel: &mut dyn Channel, work: &Work) -> Result<Words, Error> {
    run_with(party, channel, &Fresh, work)
}

/// The most queries of one batch.
pub fn batch_size(shape: &Shape, rows: usize) -> usize {
    ((1 << 19) / rows.max(1)).min((1 << 16) / digit_ots(shape).max(shape.classes())).clamp(1, 256)
}

/// An upper estimate of the bytes that one party needs for a table and a batch on it.
pub fn memory_for(shape: &Shape, rows: usize, queries: usize) -> usize {
    // A row on each side, its extension message, and the pads that wait for the peer's message.
    const BYTES_PER_OT: usize = 2 * 16 + 4 + 28;
    // Up to 32 leaves on each side for five bits, and their message.
    const BYTES_PER_QUERY_BIT: usize = 500;
    let layout = Layout::new(rows.min(Shape::MAX_ROWS), queries.min(batch_size(shape, 1)));
    let distances = 8 * (3 * layout.cells() + 4 * layout.padded_rows());
    // The packed classes, and the pads for one piece of 64 rows' votes.
    let votes = (4 * layout.rows + 24 * 64) * shape.classes();
    let working = BYTES_PER_OT * most_ots_in_a_round(shape, &layout)
        + BYTES_PER_QUERY_BIT * layout.queries * digit_ots(shape)
        + distances.max(votes)
        + message_memory(shape, layout.rows, layout.queries);
    table_memory(shape, rows).saturating_add(working + FIXED_BYTES)
}

pub(crate) fn run_with(
    party: Party,
    channel: &mut dyn Channel,
    supply: &dyn Supply,
    work: &Work,
) -> Result<Words, Error> {
    let (sizes, Work { table, question, .. }) = (work.sizes()?, work);
    let (shape, k) = (sizes.shape, question.k);
    let (Input::Whole(queries), Format::One) = (&work.input, shape.format()) else {
        return Err(Error::Invalid("only a whole table of format 1 has a stream of its own"));
    };
    sizes.check_batch(batch_size(shape, sizes.rows))?;
    let layout = Layout::new(sizes.rows, sizes.queries);
    let terms = |party| sizes.terms(party, "ppknn 1 shares terms").finalize().into();
    let reserve = most_ots_in_a_round(shape, &layout);
    let session = &mut Session::open(party, channel, supply, (&FIRST, None), terms, reserve)?;

    // It takes the client's word for the flags and the norms.
    let norms = Buffer::from_fn(sizes.queries, |query| queries.norm(query));
    let points = Points { features: queries.features(0..sizes.queries), norms };
    let width = shape.distance_bits() as usize;
    let doubled = distance::doubled_by_digits(session, table, &points, width)?;
    let distances = distance::from_doubled(doubled, &table.norms(), &points);
    let nearest = radix::nearest(session, &layout, (distances, width), k)?;

    // No later round needs an OT for each row, so those used now are not replaced.
    session.reserve = (sizes.queries * tournament_ots(shape, k)).next_multiple_of(64);
    let mut tally = Tally::new(shape, &layout, &nearest, k);
    if shape.classes() > 1 {
        tally.add(session, 0..sizes.rows, &stored_one_hot(table, &tally.fields))?;
    }
    let mut answers =
        words(&[answer::of_votes(session, table, &tally.votes(party), (*question, 2))?]);
    session.reshare(&mut answers)?;
    Ok(answers)
}

fn stored_one_hot(table: &Table, fields: &Fields) -> Buffer<u64> {
    let mut one_hot = Buffer::zeroed(table.rows() * fields.words());
    let mut numbers = Buffer::zeroed(table.shape().classes() - 1);
    for (packed, stored) in one_hot.chunks_mut(fields.words()).zip(table.label_words()) {
        numbers.iter_mut().zip(stored).for_each(|(number, stored)| *number = stored.into());
        fields.fill(packed, &numbers);
    }
    one_hot
}

/// How many OTs are kept in stock in each direction, so that no round waits for more.
fn most_ots_in_a_round(shape: &Shape, layout: &Layout) -> usize {
    let block_rows = 64 * layout.block_words;
    let per_query = [
        layout.padded_rows(),
        digit_ots(shape),
        layout.blocks() * signed_width(layout.rows),
        block_rows * signed_width(block_rows),
        tournament_ots(shape, layout.rows),
    ];
    layout.queries * per_query.into_iter().fold(0, usize::max)
}

/// The OTs in each direction that cut one query into digits.
fn digit_ots(shape: &Shape) -> usize {
    digits::ots(shape.feature_bits(), shape.distance_bits() as usize - 1)
}

/// The most OTs for one query in any round after the votes are counted.
fn tournament_ots(shape: &Shape, k: usize) -> usize {
    shape.classes() * signed_width(k)
}
