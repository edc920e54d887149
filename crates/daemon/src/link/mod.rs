//! Protocol messages between the clouds, as frames on gRPC streams.

mod blocking;
mod session;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::{BoxStream, Peekable};
use futures_util::{FutureExt, Stream, StreamExt};
use ppknn_protocol::WINDOW;
use ppknn_wire::liveness::Motion;
use ppknn_wire::transport::MAX_FRAME;
use ppknn_wire::{Fault, pb};
use prost::Message;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tonic::Status;

pub use blocking::Blocking;
pub use session::Session;

/// What a queued frame costs beside its data, so that empty ones are bounded too.
const FRAME_COST: usize = 64;
const QUEUE_BYTES: usize = WINDOW + 1024 * FRAME_COST;
/// Room for the encrypted seeds of 8,192 parts, and their segments.
const MAX_OPENING: usize = 10 << 20;
/// How long a broken stream has to say why.
const EXPLANATION: Duration = Duration::from_secs(1);

/// The frames that a link sends, for the transport to take.
pub struct Outbound(mpsc::UnboundedReceiver<(pb::Frame, OwnedSemaphorePermit)>);

impl Stream for Outbound {
    type Item = pb::Frame;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<pb::Frame>> {
        self.0.poll_recv(context).map(|queued| queued.map(|(frame, _room)| frame))
    }
}

/// The frames that arrive.
pub trait Inbound: Stream<Item = Result<pb::Frame, Status>> + Send + 'static {}

impl<S: Stream<Item = Result<pb::Frame, Status>> + Send + 'static> Inbound for S {}

/// One stream to the other cloud.
pub struct Link {
    session: Session,
    motion: Motion,
    patience: Duration,
    queue: mpsc::UnboundedSender<(pb::Frame, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
    inbound: Peekable<BoxStream<'static, Result<pb::Frame, Status>>>,
}

impl Link {
    /// The caller's end. `connect` takes the frames to send, and returns those that arrive.
    pub fn call<S: Inbound>(
        session: &Session,
        motion: &Motion,
        connect: impl FnOnce(Outbound) -> S,
    ) -> Self {
        let (mut link, outbound) = Self::answer(session, motion, futures_util::stream::empty());
        link.inbound = connect(outbound).boxed().peekable();
        link
    }

    /// The server's end, and the frames that it sends.
    pub fn answer(session: &Session, motion: &Motion, inbound: impl Inbound) -> (Self, Outbound) {
        let (queue, frames) = mpsc::unbounded_channel();
        let link = Self {
            session: session.clone(),
            motion: motion.clone(),
            patience: session.stall(),
            queue,
            room: Arc::new(Semaphore::new(QUEUE_BYTES)),
            inbound: inbound.boxed().peekable(),
        };
        (link, Outbound(frames))
    }

    /// From now on the stream serves another query.
    pub fn join(&mut self, session: &Session) {
        self.session = session.clone();
    }

    /// Whether the peer has neither sent anything nor hung up.
    pub fn is_quiet(&mut self) -> bool {
        Pin::new(&mut self.inbound).peek().now_or_never().is_none()
    }

    /// Waits between two queries. `false` if the peer hangs up or the daemon is stopping.
    pub async fn await_more(&mut self, patience: Duration) -> bool {
        let frame = tokio::time::timeout(patience, Pin::new(&mut self.inbound).peek());
        matches!(self.session.draining().run_until_cancelled(frame).await, Some(Ok(Some(Ok(_)))))
    }

    /// Receives the first message of a query.
    pub async fn opening(&mut self) -> Result<pb::Opening, Fault> {
        self.message(MAX_OPENING, "opening").await
    }

    /// Receives `what`, in at most `limit` bytes.
    pub async fn message<M: Message + Default>(
        &mut self,
        limit: usize,
        what: &str,
    ) -> Result<M, Fault> {
        M::decode(self.recv(limit).await?.as_slice())
            .map_err(|_| Fault::invalid(format!("malformed message: a bad {what}")))
    }

    /// The query that it serves now.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Changes how long the connection may stand still.
    pub fn set_patience(&mut self, patience: Duration) {
        self.patience = patience;
    }

    /// Queues a message. Waits only while a whole window is queued already.
    pub async fn send(&mut self, message: Vec<u8>) -> Result<(), Fault> {
        let mut rest = Bytes::from(message);
        loop {
            let data = rest.split_to(rest.len().min(MAX_FRAME));
            let room = self.room.clone().acquire_many_owned((data.len() + FRAME_COST) as u32);
            let room = self.session.wait_on(&self.motion, self.patience, room).await?;
            let frame = self.session.stamp(data, !rest.is_empty());
            if room.ok().and_then(|room| self.queue.send((frame, room)).ok()).is_none() {
                return Err(self.explain_end().await);
            }
            if rest.is_empty() {
                return Ok(());
            }
        }
    }

    /// Receives a message of at most `limit` bytes, or `None` if the peer has said all.
    pub async fn next(&mut self, limit: usize) -> Result<Option<Vec<u8>>, Fault> {
        let mut message = Vec::new();
        loop {
            let next = self.session.wait_on(&self.motion, self.patience, self.inbound.next());
            let frame = match next.await? {
                Some(frame) => frame.map_err(|status| self.session.fault(&status))?,
                None if message.is_empty() => return Ok(None),
                None => return Err(self.session.hung_up()),
            };
            let len = frame.data.len();
            // Only the last frame may be short, so a peer cannot drip.
            let fits = if frame.more { len == MAX_FRAME } else { len <= MAX_FRAME };
            if !fits || len > limit - message.len() {
                return Err(Fault::invalid("malformed message: a frame of the wrong length"));
            }
            self.session.note_received(&frame);
            message.extend_from_slice(&frame.data);
            if !frame.more {
                return Ok(Some(message));
            }
        }
    }

    /// Receives a message of at most `limit` bytes.
    pub async fn recv(&mut self, limit: usize) -> Result<Vec<u8>, Fault> {
        self.next(limit).await?.ok_or_else(|| self.session.hung_up())
    }

    /// Says that nothing more will come, and waits for the peer to say the same. That lets the
    /// peer's call finish, instead of being cancelled.
    pub async fn close(mut self) -> Result<(), Fault> {
        self.queue = mpsc::unbounded_channel().0;
        self.next(0).await.map(drop)
    }

    /// The peer takes no more frames; its reason is at the end of what it sent.
    async fn explain_end(&mut self) -> Fault {
        let status = async {
            loop {
                if let Err(status) = self.inbound.next().await? {
                    return Some(status);
                }
            }
        };
        match tokio::time::timeout(EXPLANATION, status).await {
            Ok(Some(status)) => self.session.fault(&status),
            _ => self.session.hung_up(),
        }
    }
}
