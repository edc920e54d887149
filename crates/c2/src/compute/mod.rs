//! The streams on which C2 computes with C1.

mod earlier;
mod link;
mod paillier;
mod shares;
mod step;

use std::sync::Arc;

use futures_util::{StreamExt, stream};
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::{Link, Session};
use ppknn_daemon::{Call, Replies};
use ppknn_protocol::paillier::Exchange;
use ppknn_wire::{Fault, pb};
use tokio_util::task::AbortOnDropHandle;
use tonic::{Status, Streaming};

use crate::C2;
pub(crate) use paillier::Sessions;

/// What a stream is for.
#[derive(Clone, Copy)]
pub(crate) enum Work {
    Link,
    Seal,
    EarlierBatch,
    EarlierLink,
    Paillier,
    Exchange(Exchange),
}

impl C2 {
    pub(crate) async fn methods(
        &self,
        call: &Call<C1>,
        _: &pb::Empty,
    ) -> Result<pb::KnownMethods, Fault> {
        call.audit_only_refusal();
        Ok(pb::KnownMethods::here())
    }

    /// Starts the work. It stops when the stream that this returns is dropped.
    pub(crate) fn start(
        self: Arc<Self>,
        work: Work,
        call: Call<C1>,
        inbound: Streaming<pb::Frame>,
    ) -> Replies<pb::Frame> {
        let session = Session::new(&self.daemon);
        let (link, outbound) = Link::answer(&session, call.motion(), inbound);
        let task = AbortOnDropHandle::new(tokio::spawn(async move {
            let _stop_when_dropped = session.guard();
            let result = self.work(work, &call, link).await;
            call.finish(result)
        }));
        let verdict = async {
            let result = task.await.unwrap_or_else(|_| Err(Status::internal("the work crashed")));
            result.err().map(Err)
        };
        outbound.map(Ok).chain(stream::once(verdict).filter_map(async |fault| fault)).boxed()
    }

    async fn work(&self, work: Work, call: &Call<C1>, mut link: Link) -> Result<(), Fault> {
        match work {
            Work::Link => self.serve_link(call, link, shares::run).await,
            Work::Seal => self.seal_ahead(call, link).await,
            Work::EarlierBatch => {
                earlier::run(self, call, link, Default::default()).await.map(drop)
            }
            Work::EarlierLink => self.serve_link(call, link, earlier::run_on_link).await,
            Work::Paillier => self.run_paillier(call, &link.opening().await?, link).await,
            Work::Exchange(kind) => {
                self.run_exchange(call, kind, &link.opening().await?, link).await
            }
        }
    }
}
