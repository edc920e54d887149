//! A batch of queries: its checks, its turn and its progress.

mod paillier;
mod progress;
mod shares;

use std::sync::Arc;
use std::time::Duration;

use futures_util::{FutureExt, TryFutureExt};
use ppknn_daemon::Call;
use ppknn_daemon::audience::Analyst;
use ppknn_daemon::link::{Link, Outbound, Session};
use ppknn_wire::pb::classify_reply::{Answer, Step};
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::ticket::{self, Batch, Claims};
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, pb, rules};
use prost::Message;
use tokio_util::task::AbortOnDropHandle;
use tonic::{Response, Status, Streaming};
use zeroize::Zeroizing;

use crate::service::Outbox;
use crate::tables::Header;
use crate::{C1, manifest};
use progress::Tracker;

const HEARTBEAT: Duration = Duration::from_millis(500);
/// The most that the seal adds to C2's share.
const SEAL_LEN: usize = 64;

/// A batch that has passed C1's checks. C2 checks the ticket's seal.
struct Job {
    ticket: pb::Ticket,
    batch: Batch,
    encrypted_queries: Vec<u8>,
    version: Version,
    header: Arc<Header>,
    rows: usize,
    session: Session,
    tracker: Tracker,
}

/// C1's share of the answers, and C2's under seal.
type Shares = (Zeroizing<Vec<u32>>, Vec<u8>);

impl C1 {
    pub(crate) async fn classify(
        &self,
        call: &Call<Analyst>,
        request: pb::ClassifyRequest,
        outbox: &Outbox<pb::ClassifyReply>,
    ) -> Result<pb::ClassifyReply, Fault> {
        let job = self.accept(call, request).await?;
        let _stop_when_dropped = job.session.guard();
        let mut work = match job.batch.protocol {
            pb::Protocol::Paillier => self.run_paillier(&job).boxed(),
            _ => self.run_shares(&job).boxed(),
        };
        let (own, sealed_c2_share) = loop {
            match tokio::time::timeout(HEARTBEAT, &mut work).await {
                Ok(result) => break result?,
                Err(_) => drop(outbox.try_send(Ok(reply(Step::Progress(job.tracker.progress()))))),
            }
        };
        Ok(reply(Step::Answer(Answer {
            c1_share: std::mem::take(&mut ticket::share_to_bytes(&own)),
            sealed_c2_share,
            rounds: job.session.rounds(),
            stages: job.tracker.stages(),
        })))
    }

    async fn accept(
        &self,
        call: &Call<Analyst>,
        request: pb::ClassifyRequest,
    ) -> Result<Job, Fault> {
        let pb::ClassifyRequest { ticket, encrypted_queries, salt } = request;
        let ticket = ticket.ok_or_else(ticket::forged)?;
        let Claims { analyst, batch, .. } = Claims::of(&ticket)?;
        call.about_batch(&batch)?;
        let salt = salt.as_slice().try_into().map_err(|_| ticket::forged())?;
        if analyst != call.name()
            || ticket::commitment(salt, &encrypted_queries) != batch.commitment
        {
            return Err(ticket::forged());
        }

        let dataset = &batch.dataset;
        let version = self.current(dataset, &batch.version).await?;
        let header = self.unless_replaced(dataset, &version, self.tables.header(&version)).await?;
        let rows = manifest::rows(&version) as usize;
        if let Err(fault) = check_batch(&batch, &header, rows) {
            // C2 has not seen the ticket yet, and the fault describes the table.
            self.c2.check_grant(dataset, &analyst).await?;
            return Err(fault);
        }
        let session = Session::new(&self.daemon);
        let tracker = Tracker::new(&session);
        Ok(Job { ticket, batch, encrypted_queries, version, header, rows, session, tracker })
    }
}

impl Job {
    /// Starts an RPC and sends its Opening, without waiting a round for C2's headers.
    async fn open<F>(
        &self,
        opening: &pb::Opening,
        rpc: impl FnOnce(Outbound) -> F,
    ) -> Result<Link, Fault>
    where
        F: Future<Output = Result<Response<Streaming<pb::Frame>>, Status>> + Send + 'static,
    {
        let mut link = Link::call(&self.session, |frames| {
            AbortOnDropHandle::new(tokio::spawn(rpc(frames)))
                .unwrap_or_else(|_| Err(Status::cancelled("the call was cancelled")))
                .map_ok(Response::into_inner)
                .try_flatten_stream()
        });
        link.send(opening.encode_to_vec()).await?;
        Ok(link)
    }

    fn opening(&self) -> pb::Opening {
        let (ticket, shape) = (Some(self.ticket.clone()), Some((&self.header.shape).into()));
        pb::Opening { ticket, shape, ..pb::Opening::default() }
    }

    async fn sealed_share(&self, link: &mut Link) -> Result<Vec<u8>, Fault> {
        let words = self.batch.queries * self.batch.question.answer_words(&self.header.shape);
        link.recv(4 * words + SEAL_LEN).await
    }
}

fn check_batch(batch: &Batch, header: &Header, rows: usize) -> Result<(), Fault> {
    let (shape, forms) = (&header.shape, &header.forms().collect::<Vec<_>>());
    let table = rules::Stored { dataset: &batch.dataset, shape, rows: rows as u64, forms };
    table.check(batch.question, batch.protocol)?;
    if ticket::answers_len(batch.question.answer_words(shape), batch.queries) > MAX_PAYLOAD {
        return Err(Fault::invalid("the answers would not fit one message; send smaller batches"));
    }
    Ok(())
}

fn reply(step: Step) -> pb::ClassifyReply {
    pb::ClassifyReply { step: Some(step) }
}
