//! C1's RPCs, each with the roles that it admits.

use std::sync::Arc;

use ppknn_daemon::audience::{Analyst, Owner, User};
use ppknn_daemon::{Call, Replies};
use ppknn_wire::pb;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::C1;

/// Where a handler puts the replies before its last.
pub(crate) type Outbox<T> = mpsc::Sender<Result<T, Status>>;

pub(crate) struct Service(pub(crate) Arc<C1>);

#[tonic::async_trait]
impl pb::c1_server::C1 for Service {
    type UploadStream = Replies<pb::UploadReply>;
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
        let (c1, (outbox, replies)) = (self.0.clone(), mailbox());
        tokio::spawn(async move {
            let result = tokio::select! {
                result = c1.classify(&call, request, &outbox) => result,
                () = outbox.closed() => return,
            };
            let _ = outbox.send(call.finish(result)).await;
        });
        Ok(replies)
    }
}

fn mailbox<T: Send + 'static>() -> (Outbox<T>, Response<Replies<T>>) {
    let (outbox, replies) = mpsc::channel(4);
    (outbox, Response::new(Box::pin(ReceiverStream::new(replies))))
}
