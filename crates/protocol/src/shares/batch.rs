//! One batch of queries, from the clouds' shares of them to their shares of the answers.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::ot::Salting;
use ppknn_mpc::{Fresh, Party, Session, Start, Supply};

use super::limits::batch_size;
use super::link::{Link, Words, terms, words};
use super::list::widths;
use super::plan::{Plan, Selection, Sizes, Step};
use super::point::Points;
use super::queries::Queries;
use super::table::{TOO_MANY_ROWS, Table};
use super::{answer, beam, distance, radix};
use crate::{Channel, Error, Format, Question, Shape};

/// Runs this party's half of one batch on a channel of its own, and blocks until it is done.
///
/// Returns fresh additive shares, modulo 2^32, of each query's [words](Question::answer_words).
pub fn classify(
    party: Party,
    channel: &mut dyn Channel,
    table: &Table,
    queries: &Queries,
    question: Question,
) -> Result<Words, Error> {
    Ok(classify_on(None, party, channel, table, queries, question)?.0)
}

/// The same on a link that may outlive the batch, which only format 2 allows.
pub fn classify_on(
    link: Option<Link>,
    party: Party,
    channel: &mut dyn Channel,
    table: &Table,
    queries: &Queries,
    question: Question,
) -> Result<(Words, Link), Error> {
    let batch = Batch { table, queries, question, step: Step::Whole };
    if link.is_none() && table.shape().format() == Format::One {
        return Ok((batch.run_format_1(party, channel, &Fresh)?, Link::default()));
    }
    batch.plan_and_run(party, channel, link.unwrap_or_default())
}

/// Stops at this party's share of each query's k nearest rows, for a later
/// [`merge`](super::merge) with those of the table's other shards.
pub fn list(
    link: Link,
    party: Party,
    channel: &mut dyn Channel,
    shard: &Table,
    queries: &Queries,
    question: Question,
) -> Result<(Words, Link), Error> {
    if question.k > Question::MAX_LISTED {
        return Err(Error::Invalid("a shard's list needs a k of at most 100"));
    }
    Batch { table: shard, queries, question, step: Step::Shard }.plan_and_run(party, channel, link)
}

pub(super) struct Batch<'a> {
    pub(super) table: &'a Table,
    pub(super) queries: &'a Queries,
    pub(super) question: Question,
    pub(super) step: Step,
}

impl Batch<'_> {
    pub(super) fn sizes(&self) -> Sizes<'_> {
        let (shape, rows, queries) = (self.table.shape(), self.table.rows(), self.queries.count());
        Sizes { shape, rows, queries, question: self.question, step: self.step }
    }

    pub(super) fn run(
        &self,
        party: Party,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
        link: Link,
        plan: &Plan,
    ) -> Result<(Words, Link), Error> {
        let mut session = link.open(party, (channel, supply), self.sizes(), plan)?;
        let passes =
            plan.passes(self.queries.count()).map(|pass| self.pass(&mut session, plan, pass));
        let mut words = words(&passes.collect::<Result<Vec<_>, _>>()?);
        // A list's two shares never meet.
        if self.step == Step::Whole {
            session.reshare(&mut words)?;
        }
        Ok((words, Link::after(session)))
    }

    /// Every message is as the first release sends it.
    pub(super) fn run_format_1(
        &self,
        party: Party,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
    ) -> Result<Words, Error> {
        self.check(Format::One)?;
        let (table, shape) = (self.table, self.table.shape());
        let layout = radix::Layout::new(table.rows(), self.queries.count());
        let terms = |party| terms(party, "ppknn 1 shares terms", self.sizes()).finalize().into();
        let (start, reserve) = (Start::New(Salting::Unsalted), layout.most_ots_in_a_round(shape));
        let session = &mut Session::open(party, channel, supply, start, terms, reserve)?;

        let points = Points::trusted(self.queries);
        let width = shape.distance_bits() as usize;
        let distances = distance::of(session, None, table, &points, width)?;
        let votes = radix::votes(session, &layout, table, distances, self.question.k)?;
        let mut answers = words(&[answer::of_votes(session, table, &votes, self.question)?]);
        session.reshare(&mut answers)?;
        Ok(answers)
    }

    fn plan_and_run(
        &self,
        party: Party,
        channel: &mut dyn Channel,
        link: Link,
    ) -> Result<(Words, Link), Error> {
        self.check(Format::Two)?;
        let plan = link.plan(self.sizes());
        self.run(party, channel, &Fresh, link, &plan)
    }

    fn pass(
        &self,
        session: &mut Session,
        plan: &Plan,
        queries: Range<usize>,
    ) -> Result<Buffer<u64>, Error> {
        let (table, shape, question, count) =
            (self.table, self.table.shape(), self.question, queries.len());
        let points = Points::reduced(session, table, self.queries, queries)?;
        let width = plan.selection.distance_width(shape);
        let distances = distance::of(session, plan.packing, table, &points, width)?;
        let Selection::Beam(search) = &plan.selection else {
            let layout = radix::Layout::new(table.rows(), count);
            let votes = radix::votes(session, &layout, table, distances, question.k)?;
            return answer::of_votes(session, table, &votes, question);
        };
        let widths = widths(shape, question.ask);
        let payloads = (0..widths.len() - 1).map(|word| table.label_column(word));
        let columns = [distances].into_iter().chain(payloads).zip(widths);
        let list = beam::nearest(session, search, columns.collect())?;
        match self.step {
            Step::Shard => Ok(list.to_words()),
            _ => answer::of_list(session, table, &list, question),
        }
    }

    fn check(&self, format: Format) -> Result<(), Error> {
        let (shape, rows) = (self.table.shape(), self.table.rows());
        if shape != self.queries.shape() {
            return Err(Error::Invalid("the queries were encrypted for a table of another shape"));
        }
        if shape.format() != format {
            return Err(Error::Invalid("a table of format 1 needs a stream of its own"));
        }
        if rows > Shape::MAX_ROWS {
            return Err(TOO_MANY_ROWS);
        }
        self.question.check(shape, rows)?;
        if !(1..=batch_size(shape, rows)).contains(&self.queries.count()) {
            return Err(Error::Invalid(
                "a batch needs 1 query or more, up to the table's batch size",
            ));
        }
        Ok(())
    }
}
