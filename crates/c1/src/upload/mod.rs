//! An upload, from its announcement to its commit or its removal.

mod draft;

use std::sync::Arc;

use ppknn_daemon::audience::Owner;
use ppknn_daemon::{Call, random_id};
use ppknn_protocol::Format;
use ppknn_wire::liveness::Motion;
use ppknn_wire::pb::manifest::{Part, Upload, Version};
use ppknn_wire::pb::upload_reply::{self, Committed, Ready};
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::{Fault, pb, unix_now};
use tokio::time::timeout;
use tonic::Streaming;

use crate::outbox::Outbox;
use crate::{C1, manifest};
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
            version: version.clone(),
            part: id.clone(),
            exists,
            format: pb::common_format(begin.format) as u32,
            can_wait: true,
        };
        let _ = outbox.try_send(Ok(reply(upload_reply::Step::Ready(ready))));

        let received = timeout(time, self.receive(&begin, &id, base, &mut steps)).await;
        let committed = match received.unwrap_or_else(|_| Err(manifest::too_slow())) {
            Ok(part) => self.commit(call, (&begin, version), part).await,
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
    async fn receive(
        &self,
        begin: &Begin,
        id: &str,
        base: Option<Version>,
        steps: &mut Steps<'_>,
    ) -> Result<(Part, Format), Fault> {
        let store = &self.daemon.store;
        let mut draft = match base {
            Some(base) => {
                let header = self.tables.header(&base.id);
                let header = self.unless_replaced(&begin.dataset, &base.id, header).await?;
                Draft::append(store, id, begin, header, base.parts)
            }
            None => match self.next_step(steps).await? {
                Step::Header(header) => Draft::new(store, id, begin, header).await?,
                _ => return Err(out_of_order()),
            },
        };
        loop {
            match self.next_step(steps).await? {
                Step::EncryptedSeed(seed) => draft.set_seed(seed)?,
                Step::Segment(segment) => draft.add(segment, self.max_bytes()).await?,
                Step::Wait(_) => {}
                Step::Commit(_) => return draft.finish().await,
                Step::Begin(_) | Step::Header(_) => return Err(out_of_order()),
            }
        }
    }

    async fn commit(
        self: &Arc<Self>,
        call: &Call<Owner>,
        (begin, version): (&Begin, String),
        (part, format): (Part, Format),
    ) -> Result<Committed, Fault> {
        call.note(format!("rows={} bytes={} format={}", part.rows, part.bytes, format as u8));
        let commit = |manifest: &mut pb::Manifest| {
            let replaced =
                manifest::commit(manifest, begin, (part.clone(), format), self.max_bytes())?;
            let rows = manifest.current.as_ref().map_or(0, manifest::rows);
            Ok(Committed { rows, replaced: replaced.unwrap_or_default() })
        };
        let committed =
            manifest::register(&self.daemon.store, &begin.dataset).update(commit).await?;
        if format.is_guarded() {
            let table = pb::VersionRef { dataset: begin.dataset.clone(), version };
            self.seal_soon(table, committed.rows - part.rows);
        }
        Ok(committed)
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

fn reply(step: upload_reply::Step) -> pb::UploadReply {
    pb::UploadReply { step: Some(step) }
}

fn out_of_order() -> Fault {
    Fault::invalid("malformed message: a step of the upload is out of order")
}
