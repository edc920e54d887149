//! A batch of queries: its checks, its turn and its progress.

mod paillier;
mod shares;

use futures_util::FutureExt;
use ppknn_daemon::Call;
use ppknn_daemon::audience::Analyst;
use ppknn_daemon::link::Session;
use ppknn_wire::pb::classify_reply::{Answer, Step};
use ppknn_wire::ticket::{self, Batch, Claims};
use ppknn_wire::transport::MAX_PAYLOAD;
use ppknn_wire::{Fault, pb, rules};

use crate::job::Job;
use crate::outbox::{Outbox, with_heartbeat};
use crate::progress::Tracker;
use crate::tables::Header;
use crate::{C1, manifest};

impl C1 {
    pub(crate) async fn classify(
        &self,
        call: &Call<Analyst>,
        request: pb::ClassifyRequest,
        outbox: &Outbox<pb::ClassifyReply>,
    ) -> Result<pb::ClassifyReply, Fault> {
        let job = self.accept(call, request).await?;
        let _stop_when_dropped = job.session.guard();
        let work = match job.batch.protocol {
            pb::Protocol::Paillier => self.run_paillier(&job).boxed(),
            _ => self.run_shares(&job).boxed(),
        };
        let progress = || reply(Step::Progress(job.tracker.progress()));
        let (own, sealed_c2_share) = with_heartbeat(outbox, progress, work).await?;
        Ok(reply(Step::Answer(Answer {
            c1_share: std::mem::take(&mut ticket::share_to_bytes(&own)),
            sealed_c2_share,
            rounds: job.session.rounds(),
            link: self.c2.reach().name().into(),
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
        let header =
            self.unless_replaced(dataset, &version.id, self.tables.header(&version.id)).await?;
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
