//! C1's side of a batch under the `shares` protocol.

use ppknn_daemon::OpenLink;
use ppknn_daemon::link::Blocking;
use ppknn_protocol::shares::{self, Party, Queries};
use ppknn_protocol::{Format, Shape};
use ppknn_wire::{Fault, pb};
use prost::Message;

use super::{Job, Shares};
use crate::C1;
use crate::links::Kept;

impl C1 {
    /// The most queries in a batch: the protocol's choice, or fewer if memory is short.
    pub(crate) fn max_batch(&self, shape: &Shape, rows: usize) -> usize {
        let fits = |&queries: &usize| self.daemon.admission.fits(memory(shape, rows, queries));
        (1..=shares::batch_size(shape, rows)).rev().find(fits).unwrap_or(1)
    }

    pub(super) async fn run_shares(&self, job: &Job) -> Result<Shares, Fault> {
        let Job { batch, version, header, rows, .. } = job;
        if batch.queries > shares::batch_size(&header.shape, *rows) {
            // Bob's batches were the right size until rows were appended.
            return Err(Fault::old_version(&batch.dataset));
        }
        let queries =
            Queries::from_encrypted(&header.shape, batch.queries, &job.encrypted_queries)?;
        let turn = self.daemon.admission.admit(memory(&header.shape, *rows, batch.queries)).await?;

        job.tracker.advance("loading", 0.0);
        let table = self.tables.shares(version, header);
        let table = self.unless_replaced(&batch.dataset, version, table).await?;
        let is_lasting = header.shape.format() == Format::Two;
        let kept = if is_lasting { self.links.take().await } else { None };
        let (connection, kept, open) = match kept {
            Some(Kept { connection, stream, state, open }) => {
                (connection, Some((stream, state)), Some(open))
            }
            None => {
                (self.c2.borrow().await?, None, is_lasting.then(|| OpenLink::new(&self.daemon)))
            }
        };

        job.tracker.advance("computing", 0.0);
        let parts = version.parts.iter().map(|part| pb::opening::Part {
            encrypted_seed: part.encrypted_seed.clone(),
            segment_rows: part.shares_segments.clone(),
        });
        let opening = pb::Opening { parts: parts.collect(), ..job.opening() };
        let (stream, state) = match kept {
            Some((mut stream, state)) => {
                stream.join(&job.session);
                stream.send(opening.encode_to_vec()).await?;
                (stream, Some(state))
            }
            None => {
                let mut c2 = connection.client();
                let call = |frames| async move {
                    if is_lasting { c2.link(frames).await } else { c2.shares(frames).await }
                };
                (job.open(&opening, call).await?, None)
            }
        };
        let question = batch.question;
        let (mut stream, (own, state)) = Blocking::run(stream, move |channel| {
            let _turn = turn;
            shares::classify_on(state, Party::C1, channel, &table, &queries, question)
        })
        .await?;
        let sealed = job.sealed_share(&mut stream).await?;
        if let Some(open) = open {
            self.links.give_back(Kept { connection, stream, state, open });
        } else {
            stream.close().await?;
            self.c2.give_back(connection);
        }
        Ok((own, sealed))
    }
}

fn memory(shape: &Shape, rows: usize, queries: usize) -> usize {
    shares::table_memory(shape, rows) + shares::working_memory(shape, rows, queries)
}
