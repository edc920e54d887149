//! An upload or a removal, from its announcement to its commit or its removal.

mod commit;
mod doomed;
mod draft;

use std::sync::Arc;

use ppknn_daemon::audience::Owner;
use ppknn_daemon::{Call, random_id};
use ppknn_protocol::Format;
use ppknn_wire::liveness::Motion;
use ppknn_wire::pb::manifest::{Part, Upload, Version};
use ppknn_wire::pb::upload_reply::{self, Checked, File, Ready};
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::tags::MAX_DEAD;
use ppknn_wire::{Fault, pb, rules, unix_now};
use tokio::time::timeout;
use tonic::Streaming;

use crate::outbox::{Outbox, with_heartbeat};
use crate::{C1, manifest};
use commit::Change;
use draft::Draft;

/// What the owner sends, and when any of it last arrived.
struct Steps<'a>(Streaming<pb::UploadRequest>, &'a Motion);

impl C1 {
    pub(crate) async fn upload(
        self: &Arc<Self>,
        call: &Call<Owner>,
        requests: Streaming<pb::UploadRequest>,
        outbox: &Outbox<pb::UploadReply>,
    ) -> Result<pb::UploadReply, Fault> {
        let _place = (self.uploads.try_acquire())
            .map_err(|_| Fault::busy("C1 is busy with other uploads; try again"))?;
        let mut steps = Steps(requests, call.motion());
        let Step::Begin(begin) = self.next_step(&mut steps).await? else {
            return Err(out_of_order());
        };
        call.about(&begin.dataset)?;
        let register = manifest::register(&self.daemon.store, &begin.dataset);
        let (id, time) = (random_id(), self.daemon.config.limits.upload_secs.get());
        // Twice the time, for writes in flight and for replicas whose clocks differ.
        let upload =
            Upload { id: id.clone(), deadline: unix_now() + 2 * time.as_secs(), is_outrun: false };
        let announce = |manifest: &mut pb::Manifest| {
            manifest::begin(manifest, call.name(), &begin, upload.clone())?;
            Ok(manifest.current.clone())
        };
        let current = register.update(announce).await?;

        let exists = current.is_some();
        let base = current.filter(|_| !begin.append_to.is_empty());
        let version = base.as_ref().map_or(&id, |base| &base.id).clone();
        call.note(format!("version={version} append={}", base.is_some()));
        let ready = Ready {
            version,
            part: id.clone(),
            exists,
            format: pb::common_format(begin.format) as u32,
            can_wait: true,
            files: base
                .iter()
                .filter(|_| begin.remove)
                .flat_map(|base| &base.parts)
                .map(file)
                .collect(),
        };
        let _ = outbox.try_send(Ok(reply(upload_reply::Step::Ready(ready))));

        let received = timeout(time, self.receive((&begin, &id), base, &mut steps, outbox)).await;
        let committed = match received.unwrap_or_else(|_| Err(manifest::too_slow())) {
            Ok((change, part)) => {
                let (rows, bytes) =
                    part.as_ref().map_or((0, 0), |(part, _)| (part.rows, part.bytes));
                call.note(format!(
                    "rows={rows} bytes={bytes} format={}",
                    change.header.shape.format() as u8
                ));
                let commit = self.commit(&change, part);
                // Only a client that can remove rows knows this sign.
                let sign = || reply(upload_reply::Step::Erasing(pb::Empty {}));
                let committed = if begin.remove || begin.update {
                    with_heartbeat(outbox, sign, commit).await
                } else {
                    commit.await
                };
                committed.inspect(|done| call.note(format!("removed={}", done.removed)))
            }
            Err(fault) => {
                // On a full disk, the manifest can change only after this has made room.
                let _ = self.remove_objects(&id).await;
                Err(fault)
            }
        };
        if committed.is_err() {
            let abandon = |manifest: &mut pb::Manifest| {
                manifest::abandon(manifest, &id);
                Ok(())
            };
            let _ = register.update(abandon).await;
        }
        self.collect_soon(&begin.dataset);
        Ok(reply(upload_reply::Step::Committed(committed?)))
    }

    /// Stores all that comes before the owner's Commit.
    async fn receive<'a>(
        &self,
        (begin, id): (&'a Begin, &'a str),
        base: Option<Version>,
        steps: &mut Steps<'_>,
        outbox: &Outbox<pb::UploadReply>,
    ) -> Result<(Change<'a>, Option<(Part, Format)>), Fault> {
        let store = &self.daemon.store;
        let mut draft = match base {
            Some(base) => {
                let header = self.tables.header(&base.id);
                let header = self.unless_replaced(&begin.dataset, &base.id, header).await?;
                Draft::append(store, id, begin, header, base.parts)
            }
            None if begin.remove || begin.update => return Err(out_of_order()),
            None => match self.next_step(steps).await? {
                Step::Header(header) => Draft::new(store, id, begin, header).await?,
                _ => return Err(out_of_order()),
            },
        };
        let mut change = Change { begin, id, header: draft.header.clone(), tags: Vec::new() };
        if begin.remove && change.header.tags_len() == 0 {
            return Err(rules::cannot_remove(&begin.dataset));
        }
        let mut is_checked = false;
        loop {
            match (self.next_step(steps).await?, begin.remove) {
                (Step::EncryptedSeed(seed), false) => draft.set_seed(seed)?,
                (Step::Segment(segment), false) => draft.add(segment, self.max_bytes()).await?,
                (Step::Tags(tags), false) => change.tags.extend(draft.add_tags(&tags).await?),
                (Step::Tags(tags), true) => match tags.as_chunks() {
                    (tags, []) if change.tags.len() + tags.len() <= MAX_DEAD => {
                        change.tags.extend(tags)
                    }
                    _ => return Err(draft::malformed("bad tags")),
                },
                (Step::Check(_), _) if !is_checked => {
                    is_checked = true;
                    let checked = Checked { obstacle: self.effect(&change).await?.obstacle };
                    let _ = outbox.send(Ok(reply(upload_reply::Step::Checked(checked)))).await;
                }
                (Step::Wait(_), _) => {}
                (Step::Commit(_), true) => return Ok((change, None)),
                (Step::Commit(_), false) => return Ok((change, Some(draft.finish().await?))),
                _ => return Err(out_of_order()),
            }
        }
    }

    async fn next_step(&self, Steps(requests, motion): &mut Steps<'_>) -> Result<Step, Fault> {
        let limits = &self.daemon.config.limits;
        let next = motion.unless_still(limits.stall_secs.get(), requests.message());
        match timeout(limits.upload_secs.get(), next).await.map_err(|_| manifest::too_slow())? {
            Some(Ok(Some(request))) => pb::required(request.step, "step"),
            Some(Ok(None)) => Err(Fault::invalid("the upload ended before its commit")),
            Some(Err(status)) => Err(Fault::from_status(&status, "the owner")),
            None => Err(Fault::unavailable("the upload stalled, and changed nothing; try again")),
        }
    }

    fn max_bytes(&self) -> u64 {
        u64::from(self.daemon.config.limits.dataset_mib.get()) << 20
    }
}

fn file(part: &Part) -> File {
    File { part: part.id.clone(), rows: manifest::file_rows(part) }
}

fn reply(step: upload_reply::Step) -> pb::UploadReply {
    pb::UploadReply { step: Some(step) }
}

fn out_of_order() -> Fault {
    Fault::invalid("malformed message: a step of the upload is out of order")
}
