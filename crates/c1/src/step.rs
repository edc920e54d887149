//! One step of the `shares` protocol with C2: a whole batch, a shard of one, or their merge.

use std::sync::Arc;

use ppknn_daemon::compute;
use ppknn_daemon::link::Session;
use ppknn_protocol::Question;
use ppknn_protocol::shares::{self, IdleLink, Input, Party, Plan, Product, Sizes, Table, Work};
use ppknn_wire::ticket::sealed_len;
use ppknn_wire::{Fault, pb};
use prost::Message;

use crate::cut::Shard;
use crate::job::Shares;
use crate::links::{Kept, Line};
use crate::progress::{self, Report};
use crate::sealing::Rows;
use crate::tables::Header;
use crate::{C1, limits};

pub(crate) struct Step<'a> {
    pub(crate) table: pb::VersionRef,
    pub(crate) header: &'a Header,
    /// Empty for a merge.
    pub(crate) shard: &'a Shard,
    pub(crate) input: Input,
    pub(crate) question: Question,
    /// With the ticket or the pass.
    pub(crate) opening: pb::Opening,
    /// C2's lists, which follow the opening of a merge.
    pub(crate) lists: Vec<Vec<u8>>,
    pub(crate) session: &'a Session,
    pub(crate) report: Report<'a>,
}

impl<'a> Step<'a> {
    pub(crate) fn sizes(&self) -> Result<Sizes<'a>, Fault> {
        Ok(self.input.sizes(&self.header.shape, self.shard.scan(), self.question)?)
    }

    fn memory(&self) -> Result<usize, Fault> {
        let sizes @ Sizes { shape, queries, question, .. } = self.sizes()?;
        Ok(match &self.input {
            Input::Merge(lists) => shares::merge_memory(shape, lists.len(), queries, question),
            _ => limits::memory_for(shape, sizes.scan(), queries),
        })
    }
}

impl C1 {
    /// Waits for the step's turn, and runs it.
    pub(crate) async fn run_step(&self, mut step: Step<'_>) -> Result<Shares, Fault> {
        let turn = self.daemon.admission.admit_with_link(step.memory()?).await?;
        self.daemon.check_peer()?;
        let Step { header, shard, session, report, .. } = step;
        let (sizes, product) = (step.sizes()?, shard.product(&header.shape));
        report(progress::LOADING, 0.0);
        if self.needs_earlier(header.shape.format()) {
            return self.run_earlier(step, turn).await;
        }
        let (table, sealed) = match product {
            Product::Digits => (self.load_shares(&mut step).await?, None),
            Product::Sealed | Product::Indexed => {
                let codes =
                    Table::from_stored_codes(header.shape.clone(), &header.stored.shares_codes)?;
                let rows = Rows { table: &step.table, header, shard, session, report };
                (Arc::new(codes), Some(self.find_sealings(rows, &mut step.opening).await?))
            }
        };
        let Some(Kept { line, mut stream, state }) = self.link(session).await? else {
            drop((table, sealed));
            return self.run_earlier(step, turn).await;
        };

        let (shape, Sizes { rows, groups, queries, question, step: kind, .. }) =
            (header.shape.clone(), sizes);
        let reach = self.c2.reach();
        let (state, plan) = compute(move || {
            let state = state.map(IdleLink::wake).unwrap_or_default();
            let sizes = Sizes { shape: &shape, rows, groups, queries, question, step: kind };
            Ok(Plan::choose(sizes, product, &state, reach).map(|plan| (state, plan))?)
        })
        .await?;
        if !line.methods.cover(step.opening.plan.insert((&plan).into())) {
            return Err(Fault::internal(
                "C2 lacks a method that this query needs; upgrade the daemon",
            ));
        }
        for message in [step.opening.encode_to_vec()].into_iter().chain(step.lists) {
            stream.send(message).await?;
        }
        let mut sealings = Vec::new();
        if let Some(found) = sealed {
            (stream, sealings) = self.agree_on_sealings(found, stream).await?;
        }

        report(progress::COMPUTING, 0.0);
        let work =
            Work { table, sealings, input: step.input, question, bounds: Default::default() };
        let (mut stream, (own, state)) = stream
            .run(move |channel| {
                let _turn = turn;
                work.run(Party::C1, (state, channel), &plan)
            })
            .await?;
        let sealed = stream.recv(sealed_len(sizes.words())).await?;
        self.links.give_back(line, stream, state);
        Ok((own, sealed))
    }

    /// The step's stored rows. Their parts go into its opening.
    pub(crate) async fn load_shares(&self, step: &mut Step<'_>) -> Result<Arc<Table>, Fault> {
        let (pb::VersionRef { dataset, version }, pieces) = (&step.table, &step.shard.pieces);
        let load = async {
            step.opening.parts = self.tables.parts(version, pieces).await?.to_vec();
            self.tables.shares(version, step.header, pieces).await
        };
        self.unless_replaced(dataset, version, load).await
    }

    /// A kept link or a new one, unless C2 is of a release that takes no plans.
    async fn link(&self, session: &Session) -> Result<Option<Kept>, Fault> {
        if let Some(kept) = self.links.take(session).await {
            return Ok(Some(kept));
        }
        let connection = self.c2.borrow().await?;
        let Some(methods) = connection.methods().await? else {
            self.c2.give_back(connection);
            return Ok(None);
        };
        let (_open, mut c2) = (self.daemon.count_link(), connection.client());
        let stream =
            connection.open_stream(session, |frames| async move { c2.compute(frames).await });
        Ok(Some(Kept { line: Line { connection, methods, _open }, stream, state: None }))
    }
}
