//! C1's RPCs, each with the roles that it admits.

use std::sync::Arc;

use ppknn_daemon::audience::{self, Analyst, Owner, User};
use ppknn_daemon::{Call, Replies};
use ppknn_wire::pb;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::C1;
use crate::outbox::Outbox;

pub(crate) struct Service(pub(crate) Arc<C1>);

#[tonic::async_trait]
impl pb::c1_server::C1 for Service {
    type UploadStream = Replies<pb::UploadReply>;
    type ShardStream = Replies<pb::ShardReply>;
    type ClassifyStream = Replies<pb::ClassifyReply>;

    async fn upload(
        &self,
        request: Request<Streaming<pb::UploadRequest>>,
    ) -> Result<Response<Self::UploadStream>, Status> {
        let (call, steps) = Call::<Owner>::admit(&self.0.daemon, "upload", request)?;
        let (c1, (outbox, replies)) = (self.0.clone(), mailbox());
        // A task of its own, so that it cleans up after a client that has gone.
        tokio::spawn(async move {
            let result = c1.upload(&call, steps, &outbox).await;
            let _ = outbox.send(call.finish(result)).await;
        });
        Ok(replies)
    }

    async fn delete(
        &self,
        request: Request<pb::DatasetRef>,
    ) -> Result<Response<pb::VersionRef>, Status> {
        let (call, request) = Call::<Owner>::admit(&self.0.daemon, "delete", request)?;
        let result = self.0.delete(&call, &request.dataset).await;
        call.respond(result)
    }

    async fn owned(&self, request: Request<pb::Empty>) -> Result<Response<pb::Names>, Status> {
        let (call, _) = Call::<Owner>::admit(&self.0.daemon, "owned", request)?;
        let result = self.0.owned(&call).await;
        call.respond(result)
    }

    async fn describe(
        &self,
        request: Request<pb::DatasetRef>,
    ) -> Result<Response<pb::Description>, Status> {
        let (call, request) = Call::<User>::admit(&self.0.daemon, "describe", request)?;
        let result = self.0.describe(&call, &request.dataset).await;
        call.respond(result)
    }

    async fn classify(
        &self,
        request: Request<pb::ClassifyRequest>,
    ) -> Result<Response<Self::ClassifyStream>, Status> {
        let (call, request) = Call::<Analyst>::admit(&self.0.daemon, "query", request)?;
        let c1 = self.0.clone();
        Ok(while_heard(|outbox| async move {
            let result = c1.classify(&call, request, &outbox).await;
            call.finish(result)
        }))
    }

    async fn shard(
        &self,
        request: Request<pb::ShardRequest>,
    ) -> Result<Response<Self::ShardStream>, Status> {
        let (call, request) = Call::<audience::C1>::admit(&self.0.daemon, "shard", request)?;
        let c1 = self.0.clone();
        Ok(while_heard(|outbox| async move {
            let result = c1.shard(&call, request, &outbox).await;
            call.finish(result)
        }))
    }
}

/// Runs `work` to its last reply, unless the caller hangs up first.
fn while_heard<T: Send + 'static, F>(work: impl FnOnce(Outbox<T>) -> F) -> Response<Replies<T>>
where
    F: Future<Output = Result<T, Status>> + Send + 'static,
{
    let (outbox, replies) = mailbox();
    let work = work(outbox.clone());
    tokio::spawn(async move {
        tokio::select! {
            last = work => drop(outbox.send(last).await),
            () = outbox.closed() => {}
        }
    });
    replies
}

fn mailbox<T: Send + 'static>() -> (Outbox<T>, Response<Replies<T>>) {
    let (outbox, replies) = mpsc::channel(4);
    (outbox, Response::new(Box::pin(ReceiverStream::new(replies))))
}
