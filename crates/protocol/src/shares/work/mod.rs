//! One step of a batch, from the clouds' shares of its input to their shares of its result.

mod nearest;

use std::ops::Range;
use std::sync::Arc;

use ppknn_crypto::Buffer;
use ppknn_mpc::ot::CHECKED;
use ppknn_mpc::product::pick::Pick;
use ppknn_mpc::{Fresh, Party, Session, Supply};

use super::distance::{self, Product};
use super::index::Choice;
use super::link::{Link, Terms};
use super::list::{List, Words, entry_words, list_words, number, words};
use super::plan::{Plan, Selection};
use super::point::Points;
use super::queries::Queries;
use super::radix::{self, Layout, Tally};
use super::sealing::Sealing;
use super::sizes::{Scan, Sizes, Step};
use super::table::Table;
use super::{answer, centred};
use crate::{Channel, Error, Question, Shape};

/// One party's side of a step.
pub struct Work {
    /// The class codes, and the rows unless they are sealed.
    pub table: Arc<Table>,
    /// The rows in order, if they are sealed.
    pub sealings: Vec<Arc<Sealing>>,
    /// What the step starts from.
    pub input: Input,
    /// What is asked.
    pub question: Question,
    /// This party's share of the rules.
    pub bounds: Bounds,
}

/// A share of what the owner's rules hold a batch to. C2 knows them, and C1's share is the default.
#[derive(Clone, Debug, Default)]
pub struct Bounds {
    /// The fewest valid rows that may answer.
    pub least: usize,
    /// For each value of the [filters](Shape::filters), whether the analyst's grant bars it. Empty if it
    /// bars none.
    pub barred: Vec<bool>,
}

/// What a step starts from.
pub enum Input {
    /// Queries on a whole table. It ends in each one's [words](Question::answer_words).
    Whole(Queries),
    /// Queries on a shard. It ends in each one's k nearest rows there.
    Shard(Queries),
    /// The results of all shards, in row order: the k nearest rows are among those of each. It
    /// ends as a step on the whole table would.
    Merge(Vec<Words>),
}

/// Makes `2 t.q` for some points, modulo `2^width`.
pub(crate) type Multiply<'a> =
    &'a dyn Fn(&mut Session, &Points, usize) -> Result<Buffer<u64>, Error>;

impl Input {
    /// The sizes of a step that starts from it, on `scan` unless it is a merge.
    pub fn sizes<'a>(
        &self,
        shape: &'a Shape,
        scan: Scan,
        question: Question,
    ) -> Result<Sizes<'a>, Error> {
        let (step, scan, queries) = match self {
            Self::Whole(queries) | Self::Shard(queries) if queries.shape() != shape => {
                return Err(Error::Invalid(
                    "the queries were encrypted for a table of another shape",
                ));
            }
            Self::Whole(queries) => (Step::Whole, scan, queries.count()),
            Self::Shard(queries) => (Step::Shard, scan, queries.count()),
            Self::Merge(lists) => {
                let len = lists.first().map_or(0, |list| list.len());
                let queries = len / list_words(shape, question, 1).max(1);
                if lists.iter().any(|list| list.len() != list_words(shape, question, queries)) {
                    return Err(Error::Invalid("these lists cannot be merged"));
                }
                (Step::Merge, Scan::Rows(lists.len().saturating_mul(question.k)), queries)
            }
        };
        Ok(Sizes::new(shape, scan, queries, question, step))
    }
}

impl Work {
    /// Runs this party's half, and blocks until it is done. Returns fresh additive shares of the
    /// result, modulo 2^32, and the link for the next step.
    pub fn run(
        &self,
        party: Party,
        (link, channel): (Link, &mut dyn Channel),
        plan: &Plan,
    ) -> Result<(Words, Link), Error> {
        self.run_with(party, (link, channel), &Fresh, plan)
    }

    /// Its sizes, if its parts fit together.
    pub fn sizes(&self) -> Result<Sizes<'_>, Error> {
        let sealed: usize = self.sealings.iter().map(|sealing| sealing.norms.len()).sum();
        let scan = match self.sealings.iter().filter_map(|each| each.clusters()).count() {
            0 => Scan::Rows(self.table.rows() + sealed),
            groups if groups == self.sealings.len() => Scan::Groups(groups),
            _ => return Err(Error::Invalid("a step scans either groups or rows")),
        };
        self.input.sizes(self.table.shape(), scan, self.question)
    }

    pub(super) fn run_with(
        &self,
        party: Party,
        (link, channel): (Link, &mut dyn Channel),
        supply: &dyn Supply,
        plan: &Plan,
    ) -> Result<(Words, Link), Error> {
        let (sizes, Plan { is_silent, reserve, product, .. }) = (self.sizes()?, plan);
        plan.check(sizes)?;
        let unused = match product {
            Product::Digits => self.sealings.len(),
            Product::Sealed | Product::Indexed => self.table.rows(),
        };
        if unused > 0 && sizes.step != Step::Merge {
            return Err(Error::Invalid("the rows are not in the form that the plan needs"));
        }
        let more = self.sealings.iter().flat_map(|each| *each.name().as_bytes()).collect();
        let (suite, purpose, is_silent, reserve) =
            (&CHECKED, "ppknn 3 shares terms", *is_silent, *reserve);
        let terms = Terms { suite, purpose, sizes, more, is_silent, reserve };
        let session = link.open(party, (channel, supply), terms)?;
        self.run_in(session, plan, &|session, points, width| {
            self.multiply(session, *product, points, width)
        })
    }

    /// With the rows, or with the centres of the groups.
    pub(super) fn multiply(
        &self,
        session: &mut Session,
        product: Product,
        points: &Points,
        width: usize,
    ) -> Result<Buffer<u64>, Error> {
        if product == Product::Digits {
            return distance::doubled_by_digits(session, &self.table, points, width);
        }
        let parts: Vec<_> = self.sealings.iter().map(|sealing| sealing.rows()).collect();
        centred::doubled(session, self.table.shape(), &parts, points)
    }

    pub(crate) fn run_in<P>(
        &self,
        mut session: Session,
        plan: &Plan<P, impl Pick>,
        multiply: Multiply,
    ) -> Result<(Words, Link), Error> {
        let sizes = self.sizes()?;
        let passes = plan.passes(sizes.queries);
        let passes = passes.map(|pass| self.pass(&mut session, plan, multiply, pass));
        let mut words = words(&passes.collect::<Result<Vec<_>, _>>()?);
        // A list's two shares never meet.
        if sizes.step != Step::Shard {
            session.reshare(&mut words)?;
        }
        Ok((words, Link::after(session)))
    }

    fn pass<P>(
        &self,
        session: &mut Session,
        &Plan { ref selection, heat, kit, .. }: &Plan<P, impl Pick>,
        multiply: Multiply,
        pass: Range<usize>,
    ) -> Result<Buffer<u64>, Error> {
        let sizes @ Sizes { shape, rows, question: question @ Question { k, .. }, step, .. } =
            self.sizes()?;
        let (distances, points) = match &self.input {
            Input::Whole(queries) | Input::Shard(queries) => {
                let mut points = Points::reduced(session, &self.table, queries, pass.clone(), kit)?;
                points.bar(session, shape, &self.bounds.barred)?;
                let doubled = multiply(session, &points, selection.distance_width(shape))?;
                (distance::from_doubled(doubled, &self.column(0, &pass), &points), Some(points))
            }
            Input::Merge(_) => (self.column(0, &pass), None),
        };
        let Selection::Beam(search) = selection else {
            let (layout, width) = (Layout::new(rows, pass.len()), shape.distance_bits() as usize);
            let nearest = radix::nearest(session, &layout, (distances, width), k)?;
            let mut tally = Tally::new(shape, &layout, &nearest, k);
            tally.add_labels(session, &self.column(1, &pass))?;
            return answer::of_votes(
                session,
                &self.table,
                &tally.votes(session.party),
                (question, heat),
            );
        };
        let search = (search, kit);
        let columns = match (sizes.probed(), points) {
            (Some(groups), Some(points)) => {
                let choice =
                    Choice::new(session, groups, distances, |count| search.0.carry(kit, count))?;
                self.nearest_in_clusters(session, search, &choice, &points)?
            }
            _ => self.nearest_rows(session, search, distances, &pass)?,
        };
        let list = List::new(columns);
        match step {
            Step::Shard => Ok(list.to_words()),
            _ => answer::of_list(session, &self.table, &list, (question, heat), self.bounds.least),
        }
    }

    /// The rows' norms for 0, their labels for 1 and their numbers for 2. A merge's rows are the
    /// entries of each query's lists, and have distances for norms.
    fn column(&self, column: usize, pass: &Range<usize>) -> Buffer<u64> {
        if let Input::Merge(lists) = &self.input {
            // Each list is sorted, and of equal distances the earlier place still has the earlier row.
            let (k, rows) = (self.question.k, lists.len() * self.question.k);
            let len = entry_words(self.table.shape(), self.question.ask);
            return Buffer::from_fn(pass.len() * rows, |at| {
                let entry = (pass.start + at / rows) * k + at % k;
                number(&lists[at % rows / k][entry * len..], column)
            });
        }
        let of_sealing = |Sealing { norms, words, .. }: &Sealing| match column {
            0 => norms.clone(),
            _ => Buffer::from_fn(norms.len(), |row| words[(column - 1) * norms.len() + row].into()),
        };
        let stored =
            if column == 0 { self.table.norms() } else { self.table.label_column(column - 1) };
        let parts: Vec<_> =
            self.sealings.iter().map(|each| of_sealing(each)).chain([stored]).collect();
        Buffer::concat(&parts.iter().map(|part| &**part).collect::<Vec<_>>())
    }
}
