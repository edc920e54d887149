//! Seals the rows of a commit before any query needs them.

use std::ops::Range;
use std::sync::Arc;

use ppknn_daemon::link::Session;
use ppknn_protocol::shares::{self, Product, Scan};
use ppknn_wire::{Fault, FaultKind, pb};
use prost::Message;

use super::Rows;
use crate::C1;
use crate::cut::{self, Shard};
use crate::retries::Retries;
use crate::tables::Header;

const MOST_STARTS: usize = 3;

impl C1 {
    /// Starts on the spans with any of the `wanted` stored rows, which rise. Whatever it leaves, the
    /// first query seals.
    pub(crate) fn seal_soon(self: &Arc<Self>, table: pb::VersionRef, wanted: Vec<Range<u64>>) {
        let (c1, unsealed) = (self.clone(), self.daemon.count_unsealed());
        self.daemon.spawn(async move {
            let _unsealed = unsealed;
            for _ in 0..MOST_STARTS {
                match c1.seal_rows(&table, &wanted).await {
                    // Rows were removed under it, unless the whole version is gone.
                    Err(Fault { kind: FaultKind::Replaced, .. }) => continue,
                    Err(fault) => {
                        tracing::warn!(table.dataset, %fault, "sealing is left to the next query")
                    }
                    Ok(()) => {}
                }
                break;
            }
        });
    }

    async fn seal_rows(&self, table: &pb::VersionRef, wanted: &[Range<u64>]) -> Result<(), Fault> {
        let pb::VersionRef { dataset, version: id } = table;
        let version = self.current(dataset, id).await?;
        let header = self.unless_replaced(dataset, id, self.tables.header(id)).await?;
        let Some(first) = version.parts.first().filter(|_| header.has(pb::Protocol::Shares)) else {
            return Ok(());
        };
        let opening = pb::Opening {
            table: Some(table.clone()),
            shape: Some((&header.shape).into()),
            codes_seed: first.encrypted_seed.clone(),
            ..Default::default()
        };
        let shards = cut::shards(&version, &header.shape, &self.daemon.config.limits);
        let sealed = shards.iter().filter(|shard| shard.product(&header.shape) != Product::Digits);
        let runs = Vec::from_iter(sealed.flat_map(|shard| shard.spans_with(wanted)));
        for shard in runs.into_iter().filter(|run| run.scan() != Scan::Rows(0)) {
            let (session, mut retries) = (Session::new(&self.daemon), Retries::default());
            let _stop_when_dropped = session.guard();
            while let Err(fault) =
                self.seal_shard((table, &header), &shard, &session, opening.clone()).await
            {
                session.wait(tokio::time::sleep(retries.after(&fault)?)).await?;
            }
        }
        Ok(())
    }

    async fn seal_shard(
        &self,
        (table, header): (&pb::VersionRef, &Header),
        shard: &Shard,
        session: &Session,
        mut opening: pb::Opening,
    ) -> Result<(), Fault> {
        let _turn = self
            .daemon
            .admission
            .admit(shares::sealing_memory(&header.shape, shard.scan()))
            .await?;
        let rows = Rows { table, header, shard, session, report: &|_, _| () };
        let found = self.find_sealings(rows, &mut opening).await?;
        let connection = self.c2.borrow().await?;
        let mut c2 = connection.client();
        let mut link =
            connection.open_stream(session, |frames| async move { c2.seal(frames).await });
        link.send(opening.encode_to_vec()).await?;
        let (mut link, _) = self.agree_on_sealings(found, link).await?;
        link.recv(0).await?;
        link.close().await?;
        self.c2.give_back(connection);
        Ok(())
    }
}
