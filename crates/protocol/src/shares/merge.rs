//! The answers from the lists of a table's shards: the k nearest rows are among those of each.

use ppknn_crypto::Buffer;
use ppknn_mpc::{Fresh, Party};

use super::link::{Link, Words, words};
use super::list::{ENTRY_WORDS, list_words, number, widths};
use super::plan::{Selection, Sizes, Step};
use super::table::Table;
use super::{answer, beam};
use crate::{Channel, Error, Format, Question};

/// Runs this party's half, on its shares of the [lists](super::list()) in row order. Of `table` it
/// needs only the codes. Returns what [`classify`](super::classify) would on the whole table.
pub fn merge(
    link: Link,
    party: Party,
    channel: &mut dyn Channel,
    table: &Table,
    lists: &[Words],
    question: Question,
) -> Result<(Words, Link), Error> {
    let (shape, k) = (table.shape(), question.k);
    let rows = lists.len().saturating_mul(k);
    question.check(shape, rows)?;
    let queries = lists[0].len() / (k * ENTRY_WORDS);
    let are_alike = lists.iter().all(|each| each.len() == list_words(queries, k));
    if shape.format() != Format::Two || k > Question::MAX_LISTED || queries == 0 || !are_alike {
        return Err(Error::Invalid("these lists cannot be merged"));
    }

    let sizes = Sizes { shape, rows, queries, question, step: Step::Merge };
    let plan = link.plan(sizes);
    let Selection::Beam(search) = &plan.selection else { unreachable!("only a beam merges") };
    let mut session = link.open(party, (channel, &Fresh), sizes, &plan)?;
    let mut parts = Vec::new();
    for pass in plan.passes(queries) {
        // Each list is sorted, and of equal distances the earlier place still has the earlier row.
        let column = |column: usize| {
            Buffer::from_fn(pass.len() * rows, |at| {
                let entry = (pass.start + at / rows) * k + at % k;
                number(&lists[at % rows / k][entry * ENTRY_WORDS..], column)
            })
        };
        let columns = widths(shape, question.ask)
            .into_iter()
            .enumerate()
            .map(|(at, width)| (column(at), width));
        let nearest = beam::nearest(&mut session, search, columns.collect())?;
        parts.push(answer::of_list(&mut session, table, &nearest, question)?);
    }
    let mut answers = words(&parts);
    session.reshare(&mut answers)?;
    Ok((answers, Link::after(session)))
}
