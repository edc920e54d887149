//! Both halves run in memory. This file holds what the tests share.

pub(crate) mod answers;
mod budgets;
mod cheats;
mod faults;
mod filters;
mod index;
mod limits;
mod plain;
pub(crate) mod plans;
mod privacy;
mod returned;
mod shards;
mod stored;

use std::sync::Arc;

use ppknn_crypto::Secret;
use ppknn_mpc::{Fresh, Supply};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::memory::{MemoryChannel, run_both};
use super::plan::Menu;
use super::*;
use crate::earlier::{first, second};
use crate::{Ask, Channel, Error, Format, Index, Metric, Question, Rows, Shape, Task};

/// A plain table, its queries and the question.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub(crate) shape: Shape,
    weights: Vec<u64>,
    rows: Vec<u32>,
    classes: Vec<u32>,
    /// Empty without an index. With one, the rows are those that are stored.
    handicaps: Vec<u64>,
    bounds: Bounds,
    queries: Vec<u32>,
    pub(crate) question: Question,
}

/// Both clouds' shares of a case, C1's first.
pub(crate) struct Shared {
    tables: [Arc<Table>; 2],
    /// The same with no rows.
    codes: [Arc<Table>; 2],
    /// The same with one group each.
    groups: Vec<[Table; 2]>,
    bounds: Bounds,
    queries: [Queries; 2],
    question: Question,
}

pub(crate) struct Outcome {
    answers: Vec<u32>,
    bytes: usize,
    rounds: usize,
}

fn code_of(class: usize) -> u32 {
    (class as u32 + 1).wrapping_mul(0x9e37_79b9)
}

impl Case {
    /// Synthetic rows and queries with values up to `most`, and weights of 1.
    pub(crate) fn synthetic(
        shape: Shape,
        most: u32,
        rows: usize,
        queries: usize,
        k: usize,
    ) -> Self {
        let mut rng = StdRng::seed_from_u64(rows as u64);
        let mut draw = |count, most| (0..count).map(|_| rng.random_range(0..=most)).collect();
        Self {
            weights: vec![1; shape.features()],
            rows: draw(rows * shape.features(), most),
            classes: draw(rows, shape.classes() as u32 - 1),
            handicaps: Vec::new(),
            bounds: Bounds { least: 1, barred: Vec::new() },
            queries: draw(queries * shape.features(), most),
            question: Question { k, ask: Ask::Label },
            shape,
        }
    }

    pub(crate) fn small() -> Self {
        Self::synthetic(Shape::new(vec![3, 3], 7, 3).unwrap(), 7, 10, 2, 3)
    }

    fn in_format_3(self) -> Self {
        self.in_format(Format::Three)
    }

    pub(crate) fn in_format(self, format: Format) -> Self {
        let task = self.shape.task();
        Self { shape: self.shape.in_format(format, task, 0).unwrap(), ..self }
    }

    pub(crate) fn asking(self, ask: Ask) -> Self {
        Self { question: Question { ask, ..self.question }, ..self }
    }

    /// Some rows' returned words, all different.
    fn returned(&self, rows: std::ops::Range<usize>) -> Vec<u32> {
        let len = self.shape.returned_words();
        (rows.start * len..rows.end * len).map(code_of).collect()
    }

    /// Stores the rows as up to three segments, the last as an append under a seed of its own.
    fn share(&self, [first_seed, append_seed, query_seed]: &[Secret; 3]) -> Shared {
        let (shape, features) = (&self.shape, self.shape.features());
        let plain = |values| Rows { weights: &self.weights, values };
        let codes: Vec<_> = (0..shape.classes()).map(code_of).collect();
        let codes = encrypt_codes(shape, &codes, &self.weights, first_seed);
        let empty = || {
            [
                Table::from_stored_codes(shape.clone(), &codes).unwrap(),
                Table::from_seed(shape.clone(), first_seed),
            ]
        };
        let [mut c1, mut c2] = empty();
        let segment_rows = self.classes.len().div_ceil(3);
        let segments =
            self.rows.chunks(segment_rows * features).zip(self.classes.chunks(segment_rows));
        for ((values, classes), (seed, number)) in
            segments.zip([(first_seed, 0), (first_seed, 1), (append_seed, 0)])
        {
            let numbers: Vec<_> = (1..=classes.len() as u32).collect();
            let returned = &self.returned(c1.rows()..c1.rows() + classes.len());
            let details = Details { labels: classes, numbers: &numbers, handicaps: &[], returned };
            let stored = encrypt_rows(shape, plain(values), details, seed, number).unwrap();
            c1.push_stored(classes.len(), &stored, c1.rows() as u32).unwrap();
            c2.push_seeded(classes.len(), seed, number);
        }
        let group = |index: Index, group: usize| {
            let (rows, segment) =
                (group * index.group_rows()..(group + 1) * index.group_rows(), 3 + group as u64);
            let numbers = &Vec::from_iter(rows.clone().map(|row| row as u32 + 1));
            let details = Details {
                labels: &self.classes[rows.clone()],
                numbers,
                handicaps: &self.handicaps[rows.clone()],
                returned: &self.returned(rows.clone()),
            };
            let values = plain(&self.rows[rows.start * features..rows.end * features]);
            let [mut c1, mut c2] = empty();
            c1.push_stored(
                rows.len(),
                &encrypt_rows(shape, values, details, first_seed, segment).unwrap(),
                0,
            )
            .unwrap();
            c2.push_seeded(rows.len(), first_seed, segment);
            [c1, c2]
        };
        let groups = shape
            .index()
            .into_iter()
            .flat_map(|index| (0..index.groups).map(move |at| group(index, at)))
            .collect();
        let count = self.queries.len() / features;
        let encrypted = encrypt_queries(shape, plain(&self.queries), query_seed).unwrap();
        let queries = [
            Queries::from_encrypted(shape, count, &encrypted).unwrap(),
            Queries::from_seed(shape, count, query_seed),
        ];
        let [tables, codes] = [[c1, c2], empty()].map(|both| both.map(Arc::new));
        Shared {
            tables,
            codes,
            groups,
            bounds: self.bounds.clone(),
            queries,
            question: self.question,
        }
    }

    pub(crate) fn share_afresh(&self) -> Shared {
        self.share(&[(); 3].map(|_| Secret::random()))
    }

    /// Runs its format's protocol on a new link, and checks the answers against plain k-NN.
    pub(crate) fn check(&self) -> Outcome {
        self.check_on(&Links::default(), None)
    }

    fn check_in_every_format(self) {
        for format in [Format::One, Format::Two, Format::Three] {
            self.clone().in_format(format).check();
        }
    }

    /// The same on the clouds' ends of a link, by `plan` or else by the planner's choice.
    fn check_on(&self, links: &Links, plan: Option<&Plan>) -> Outcome {
        let works = self.share_afresh().prepare(plan);
        self.verify(run_both(|party, mut channel| {
            let mut end = links[party as usize].lock().unwrap();
            let link = std::mem::take(&mut *end);
            let answers;
            (answers, *end) =
                run(party, (link, &mut channel), &works[party as usize], plan).unwrap();
            (answers, channel)
        }))
    }

    pub(crate) fn verify(&self, [(c1, link), (c2, _)]: [(Words, MemoryChannel); 2]) -> Outcome {
        let answers = c1.iter().zip(c2.iter()).map(|(a, &b)| a.wrapping_add(b)).collect();
        let outcome = Outcome { answers, bytes: link.bytes(), rounds: link.rounds() };
        assert_eq!(outcome.answers, self.plain_answers());
        outcome
    }

    fn sizes(&self) -> Sizes<'_> {
        let scan = self
            .shape
            .index()
            .map_or(Scan::Rows(self.classes.len()), |index| Scan::Groups(index.groups));
        Sizes::new(
            &self.shape,
            scan,
            self.queries.len() / self.shape.features(),
            self.question,
            Step::Whole,
        )
    }

    /// Every selection with each product.
    fn plans(&self, is_silent: bool) -> Vec<Plan> {
        let all = |product| {
            let menu = Menu::current(self.sizes(), product, Reach::Distant);
            Menu { thriftier: Vec::new(), ..menu }.all(is_silent)
        };
        let products = match self.shape.index() {
            Some(_) => &[Product::Indexed][..],
            None if self.shape.returned_words() > 0 => &[Product::Sealed],
            None => &[Product::Digits, Product::Sealed],
        };
        let plans = products.iter().copied().flat_map(all);
        plans.map(|(plan, _)| plan.within_limits()).collect()
    }
}

/// Both ends of a link that outlives its batches.
type Links = [std::sync::Mutex<Link>; 2];

fn warm_links() -> Links {
    let (links, case) = (Links::default(), Case::small().in_format_3());
    case.check_on(&links, Some(&case.plans(true)[0]));
    links
}

impl Shared {
    /// One party's work on the stored rows.
    pub(crate) fn work(&self, party: Party) -> Work {
        let (table, queries) = (&self.tables[party as usize], &self.queries[party as usize]);
        let (input, question) = (Input::Whole(queries.clone()), self.question);
        let bounds = if party == Party::C2 { self.bounds.clone() } else { Bounds::default() };
        Work { table: table.clone(), sealings: Vec::new(), input, question, bounds }
    }

    /// The same on rows that it seals now, if the product needs that.
    fn work_for(
        &self,
        party: Party,
        product: Product,
        (channel, supply): (&mut dyn Channel, &dyn Supply),
    ) -> Result<Work, Error> {
        let work = self.work(party);
        if product == Product::Digits {
            return Ok(work);
        }
        let (shape, cover) = (work.table.shape(), blake3::hash(b""));
        let (span, tables) = match shape.index() {
            Some(index) => {
                let groups = self.groups.iter().map(|both| &both[party as usize]);
                (Span::of_group(shape, "version", cover, index), groups.collect())
            }
            None => (Span::of_rows(shape, "version", cover, work.table.rows()), vec![&*work.table]),
        };
        let sealings = tables.into_iter().map(|table| {
            let sealing = span.seal_with(channel, supply, table)?;
            let stored =
                span.open(&sealing.public_parts().concat(), &sealing.secret_part()).unwrap();
            assert_eq!(stored.name(), sealing.name());
            Ok(stored.into())
        });
        let sealings = sealings.collect::<Result<_, Error>>()?;
        Ok(Work { table: self.codes[party as usize].clone(), sealings, ..work })
    }

    /// Both parties' work for `plan`, or else for the planner's choice.
    fn prepare(&self, plan: Option<&Plan>) -> [Work; 2] {
        let (shape, rows) = (self.tables[0].shape(), self.tables[0].rows());
        let usual = match shape.format() {
            Format::Three if shape.index().is_some() => Product::Indexed,
            Format::Three => Product::for_scan(shape, Scan::Rows(rows)),
            _ => Product::Digits,
        };
        let product = plan.map_or(usual, |plan| plan.product);
        run_both(|party, mut link| self.work_for(party, product, (&mut link, &Fresh)).unwrap())
    }

    fn classify(&self, party: Party, channel: &mut dyn Channel) -> Result<Words, Error> {
        Ok(run(party, (Link::default(), channel), &self.work(party), None)?.0)
    }
}

/// Each format runs the protocol that it came with.
fn run(
    party: Party,
    (link, channel): (Link, &mut dyn Channel),
    work: &Work,
    plan: Option<&Plan>,
) -> Result<(Words, Link), Error> {
    let product = match work.sealings.first().map(|sealing| sealing.clusters()) {
        None => Product::Digits,
        Some(None) => Product::Sealed,
        Some(Some(_)) => Product::Indexed,
    };
    match (work.table.shape().format(), plan) {
        (_, Some(plan)) => work.run(party, (link, channel), plan),
        (Format::One, _) => Ok((first::run(party, channel, work)?, link)),
        (Format::Two, _) => second::run(party, (link, channel), work),
        (Format::Three, _) => {
            let plan = Plan::choose(work.sizes()?, product, &link, Reach::Near)?;
            work.run(party, (link, channel), &plan)
        }
    }
}

/// A channel that shows each frame to `tap`, which may change it or fail.
struct Tapped<F> {
    link: MemoryChannel,
    tap: F,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Direction {
    Sent,
    Received,
}

impl<F: FnMut(Direction, &mut Vec<u8>) -> Result<(), Error> + Send> Channel for Tapped<F> {
    fn send(&mut self, mut frame: Vec<u8>) -> Result<(), Error> {
        (self.tap)(Direction::Sent, &mut frame)?;
        self.link.send(frame)
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let mut frame = self.link.recv(len)?;
        (self.tap)(Direction::Received, &mut frame)?;
        Ok(frame)
    }
}
