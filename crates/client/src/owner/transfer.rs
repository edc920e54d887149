//! One upload stream to C1. Nothing changes there until it is committed.

use std::pin::pin;
use std::time::Duration;

use ppknn_message::{Message, message};
use ppknn_wire::pb::upload_reply::{self, Checked, Committed, Ready};
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::pb::{self, UploadReply, UploadRequest};
use ppknn_wire::transport::CALL_TIMEOUT;
use ppknn_wire::{Connection, Fault};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;

use crate::cloud::{Cloud, c1};

/// Longer than any pause of a live C1; a dead one is found much sooner, by its silence.
const PATIENCE: Duration = CALL_TIMEOUT;
const WAIT_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Transfer<'a> {
    cloud: &'a Cloud,
    requests: mpsc::Sender<UploadRequest>,
    replies: Streaming<UploadReply>,
    connection: Connection,
    can_wait: bool,
}

impl<'a> Transfer<'a> {
    pub(super) async fn begin(cloud: &'a Cloud, begin: Begin) -> Result<(Self, Ready), Fault> {
        // With room for one, a segment is sent while the next is encrypted.
        let (requests, queue) = mpsc::channel(1);
        let first = UploadRequest { step: Some(Step::Begin(begin)) };
        requests.send(first).await.map_err(|_| cloud.out_of_turn())?;
        let connection = cloud.take().await?;
        let mut client = c1(connection.channel());
        let replies = connection.reply(client.upload(ReceiverStream::new(queue))).await?;
        let mut transfer = Self { cloud, requests, replies, connection, can_wait: false };
        match transfer.receive().await? {
            Some(upload_reply::Step::Ready(ready)) => {
                Ok((Self { can_wait: ready.can_wait, ..transfer }, ready))
            }
            _ => Err(cloud.out_of_turn()),
        }
    }

    pub(super) async fn send(&mut self, step: Step) -> Result<(), Fault> {
        let cloud = self.cloud;
        tokio::select! {
            // C1 speaks now only to refuse, and its reason is worth more than "closed".
            biased;
            reply = self.connection.receive(&mut self.replies, PATIENCE) => {
                Err(reply.err().unwrap_or_else(|| cloud.out_of_turn()))
            }
            Ok(()) = self.requests.send(UploadRequest { step: Some(step) }) => Ok(()),
        }
    }

    /// Keeps C1 from taking the upload for stalled while `others` work.
    pub(super) async fn wait_for(&mut self, others: impl Future) -> Result<(), Fault> {
        let mut others = pin!(others);
        while tokio::time::timeout(WAIT_INTERVAL, &mut others).await.is_err() {
            if self.can_wait {
                self.send(Step::Wait(pb::Empty {})).await?;
            }
        }
        Ok(())
    }

    /// The index, below `count`, of the tag that would stop the commit, if any.
    pub(super) async fn obstacle(&mut self, count: usize) -> Result<Option<usize>, Fault> {
        self.send(Step::Check(pb::Empty {})).await?;
        match self.receive().await? {
            Some(upload_reply::Step::Checked(Checked { obstacle }))
                if obstacle < Some(count as u64) =>
            {
                Ok(obstacle.map(|index| index as usize))
            }
            _ => Err(self.cloud.out_of_turn()),
        }
    }

    /// `doubt` tells the user what to do if the commit may have arrived but its reply did not.
    pub(super) async fn commit(mut self, doubt: &Message) -> Result<Committed, Fault> {
        self.send(Step::Commit(pb::Empty {})).await?;
        let mut reply = self.receive().await;
        while let Ok(Some(upload_reply::Step::Erasing(_))) = reply {
            reply = self.receive().await;
        }
        match reply {
            Ok(Some(upload_reply::Step::Committed(committed))) => Ok(committed),
            Ok(_) => Err(self.cloud.out_of_turn()),
            Err(fault @ Fault { kind: ppknn_wire::FaultKind::Unavailable, .. }) => {
                Err(Fault::unavailable(message![fault, ". ", doubt.clone()]))
            }
            Err(fault) => Err(fault),
        }
    }

    async fn receive(&mut self) -> Result<Option<upload_reply::Step>, Fault> {
        Ok(self.connection.receive(&mut self.replies, PATIENCE).await?.step)
    }
}
