//! One batch of queries, from the clouds' shares of them to their shares of the answers.

use std::ops::Range;

use ppknn_crypto::Buffer;
use ppknn_mpc::ot::{Ots, Salting};
use ppknn_mpc::{Fresh, Party, Session, Start, Supply};
use zeroize::Zeroizing;

use super::limits::batch_size;
use super::plan::{Plan, Selection, Sizes};
use super::point::Points;
use super::queries::Queries;
use super::table::{TOO_MANY_ROWS, Table};
use super::{answer, beam, distance, radix};
use crate::{Channel, Error, Format, Question, Shape};

/// What two clouds keep between their batches on one stream: its oblivious transfers.
///
/// A batch takes the link and gives it back only if all went well, so no OT is ever used twice.
#[derive(Default)]
pub struct Link(pub(super) Option<Box<Ots>>);

/// Fresh additive shares, modulo 2^32, of each query's [words](Question::answer_words).
type Answers = Zeroizing<Vec<u32>>;

/// Runs this party's half of one batch on a channel of its own, and blocks until it is done.
pub fn classify(
    party: Party,
    channel: &mut dyn Channel,
    table: &Table,
    queries: &Queries,
    question: Question,
) -> Result<Answers, Error> {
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
) -> Result<(Answers, Link), Error> {
    let batch = Batch { table, queries, question };
    if link.is_none() && table.shape().format() == Format::One {
        return Ok((batch.run_format_1(party, channel, &Fresh)?, Link::default()));
    }
    batch.check(Format::Two)?;
    let link = link.unwrap_or_default();
    let plan = Plan::cheapest(batch.sizes(), link.is_warm(), link.spent());
    batch.run(party, channel, &Fresh, link, &plan)
}

impl Link {
    /// Whether its OTs are silent ones, which cost almost no traffic.
    pub fn is_warm(&self) -> bool {
        self.0.as_ref().is_some_and(|ots| ots.is_silent())
    }

    /// Whether it has made so many OTs that it must be closed.
    pub fn is_worn_out(&self) -> bool {
        self.0.as_ref().is_some_and(|ots| ots.is_worn_out())
    }

    fn spent(&self) -> u64 {
        self.0.as_ref().map_or(0, |ots| ots.spent())
    }
}

pub(super) struct Batch<'a> {
    pub(super) table: &'a Table,
    pub(super) queries: &'a Queries,
    pub(super) question: Question,
}

impl Batch<'_> {
    pub(super) fn sizes(&self) -> Sizes<'_> {
        let (shape, rows, queries) = (self.table.shape(), self.table.rows(), self.queries.count());
        Sizes { shape, rows, queries, question: self.question }
    }

    pub(super) fn run(
        &self,
        party: Party,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
        link: Link,
        plan: &Plan,
    ) -> Result<(Answers, Link), Error> {
        if link.is_worn_out() {
            return Err(Error::Invalid("the link has made all the OTs that it may"));
        }
        let (goes_silent, spent) = (plan.is_silent && !link.is_warm(), link.spent());
        let shape = self.table.shape();
        let terms = |party| {
            let mut terms = self.terms(party, "ppknn 2 shares terms");
            let kind = [shape.task() as u64, shape.metric() as u64, spent];
            terms.update(bytemuck::bytes_of(&kind)).update(&plan.outline()).finalize().into()
        };
        let start = link.0.map_or(Start::New(Salting::Salted), Start::Used);
        let reserve = if goes_silent { 0 } else { plan.reserve() };
        let mut session = Session::open(party, channel, supply, start, terms, reserve)?;
        if goes_silent {
            session.reserve = plan.reserve();
            session.go_silent()?;
        }
        let count = self.queries.count();
        let mut parts = Vec::new();
        for first in (0..count).step_by(plan.at_once) {
            parts.push(self.pass(&mut session, plan, first..count.min(first + plan.at_once))?);
        }
        let answers = reshared(&mut session, &parts)?;
        Ok((answers, Link(Some(session.finish()))))
    }

    /// Every message is as the first release sends it.
    pub(super) fn run_format_1(
        &self,
        party: Party,
        channel: &mut dyn Channel,
        supply: &dyn Supply,
    ) -> Result<Answers, Error> {
        self.check(Format::One)?;
        let (table, shape) = (self.table, self.table.shape());
        let layout = radix::Layout::new(table.rows(), self.queries.count());
        let terms = |party| self.terms(party, "ppknn 1 shares terms").finalize().into();
        let (start, reserve) = (Start::New(Salting::Unsalted), layout.most_ots_in_a_round(shape));
        let session = &mut Session::open(party, channel, supply, start, terms, reserve)?;

        let points = Points::trusted(self.queries);
        let width = shape.distance_bits() as usize;
        let distances = distance::of(session, None, table, &points, width)?;
        let votes = radix::votes(session, &layout, table, distances, self.question.k)?;
        let answers = answer::of_votes(session, table, &votes, self.question)?;
        reshared(session, &[answers])
    }

    fn pass(
        &self,
        session: &mut Session,
        plan: &Plan,
        queries: Range<usize>,
    ) -> Result<Buffer<u64>, Error> {
        let (table, question, count) = (self.table, self.question, queries.len());
        let points = Points::reduced(session, table, self.queries, queries)?;
        let width = plan.selection.distance_width(table.shape());
        let distances = distance::of(session, plan.packing, table, &points, width)?;
        match &plan.selection {
            Selection::Radix => {
                let layout = radix::Layout::new(table.rows(), count);
                let votes = radix::votes(session, &layout, table, distances, question.k)?;
                answer::of_votes(session, table, &votes, question)
            }
            Selection::Beam(search) => {
                let list = beam::nearest(session, search, table, distances, question)?;
                answer::of_list(session, table, &list, question)
            }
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

    /// What the clouds must agree on. Were they to differ in k, say, the answer would be wrong and
    /// no message would have the wrong length.
    fn terms(&self, party: Party, purpose: &str) -> blake3::Hasher {
        let Sizes { shape, rows, queries, question } = self.sizes();
        let sizes = [
            party as usize,
            rows,
            queries,
            question.k,
            question.ask as usize,
            shape.classes(),
            shape.distance_bits() as usize,
        ];
        let mut hasher = blake3::Hasher::new_derive_key(purpose);
        hasher.update(bytemuck::bytes_of(&sizes.map(|size| size as u64)));
        hasher.update(shape.feature_bits());
        hasher
    }
}

fn reshared(session: &mut Session, parts: &[Buffer<u64>]) -> Result<Answers, Error> {
    let mut words = Zeroizing::new(Vec::with_capacity(parts.iter().map(|part| part.len()).sum()));
    words.extend(parts.iter().flat_map(|part| part.iter().map(|&word| word as u32)));
    session.reshare(&mut words)?;
    Ok(words)
}
