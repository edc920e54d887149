//! C1's side of a query under the paper's protocol.

use std::collections::HashMap;

use ppknn_daemon::link::{Blocking, Link, Outbound};
use ppknn_protocol::paillier::{self, Exchange, Pool, Progress};
use ppknn_wire::pb::c2_client::C2Client;
use ppknn_wire::{Fault, names, pb, ticket};
use prost::Message;
use tonic::transport::Channel;
use tonic::{Response, Status, Streaming};

use crate::C1;
use crate::job::{Job, Shares};
use crate::key_cloud::Connection;
use crate::progress::LOADING;
use crate::tables::Header;

const EXCHANGES: [Exchange; 8] = {
    use Exchange::{Locate, Sbd, Sbor, Sf, Sm, Smax, Smin, Ssed};
    [Sm, Ssed, Sbd, Smin, Smax, Sbor, Sf, Locate]
};

impl C1 {
    pub(super) async fn run_paillier(&self, job: &Job) -> Result<Shares, Fault> {
        let Job { batch, version, header, rows, .. } = job;
        let Header { key, shape, .. } = &**header;
        if job.encrypted_queries.len() != paillier::query_len(key, shape) {
            return Err(Fault::invalid("malformed message: a query of the wrong length"));
        }
        let memory =
            paillier::table_memory(key, shape, *rows) + paillier::working_memory(key, shape, *rows);
        let turn = self.daemon.admission.admit(memory).await?;

        job.tracker.advance(LOADING, 0.0);
        let table = self.tables.paillier(version, header);
        let table = self.unless_replaced(&batch.dataset, &version.id, table).await?;
        let key = key.clone();
        let pool = self.daemon.pools.get(&version.id, |bytes| Pool::for_c1(key, bytes)).await?;
        let connection = self.c2.borrow().await?;
        let (mut anchor, links) = open_session(job, &connection).await?;

        let (query, question) = (job.encrypted_queries.clone(), batch.question);
        let tracker = job.tracker.clone();
        let (links, masked) = Blocking::run(links, move |c2| {
            let _turn = turn;
            let mut report = |now: Progress| tracker.advance(now.stage.name(), now.done);
            paillier::classify(c2, &pool, &table, &query, question, &mut report)
        })
        .await?;
        futures_util::future::try_join_all(links.into_values().map(Link::close)).await?;
        anchor.send(masked.for_c2).await?;
        let sealed = anchor.recv(ticket::sealed_len(job.answer_words())).await?;
        anchor.close().await?;
        self.c2.give_back(connection);
        Ok((masked.for_bob, sealed))
    }
}

/// Opens every stream at the start, since a C2 that is stopping accepts no new ones.
async fn open_session(
    job: &Job,
    connection: &Connection,
) -> Result<(Link, HashMap<Exchange, Link>), Fault> {
    let mut c2 = connection.client();
    let mut anchor =
        connection.open_stream(&job.session, |frames| async move { c2.paillier(frames).await });
    anchor.send(pb::Opening { rows: job.rows as u64, ..job.opening() }.encode_to_vec()).await?;
    let session = anchor.recv(names::ID_LEN).await?;
    let opening = pb::Opening { session, ..pb::Opening::default() };
    let mut links = HashMap::new();
    for kind in EXCHANGES {
        let mut link =
            connection.open_stream(&job.session, |frames| call(connection.client(), kind, frames));
        link.send(opening.encode_to_vec()).await?;
        links.insert(kind, link);
    }
    Ok((anchor, links))
}

async fn call(
    mut c2: C2Client<Channel>,
    kind: Exchange,
    frames: Outbound,
) -> Result<Response<Streaming<pb::Frame>>, Status> {
    match kind {
        Exchange::Sm => c2.sm(frames).await,
        Exchange::Ssed => c2.ssed(frames).await,
        Exchange::Sbd => c2.sbd(frames).await,
        Exchange::Smin => c2.smin(frames).await,
        Exchange::Smax => c2.smax(frames).await,
        Exchange::Sbor => c2.sbor(frames).await,
        Exchange::Sf => c2.sf(frames).await,
        Exchange::Locate => c2.locate(frames).await,
    }
}
