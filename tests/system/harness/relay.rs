//! A TCP relay that can hold back its traffic, to stop a query at a known point.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

use super::{RUNTIME, wait_until};

/// More than handshakes and health checks ever add up to, and less than a batch of 20 queries.
const INTO_THE_QUERY: u64 = 60_000;

pub(crate) struct Relay {
    address: SocketAddr,
    /// How many more bytes may pass.
    allowance: Arc<watch::Sender<u64>>,
    cuts: Arc<Notify>,
    _task: AbortOnDropHandle<()>,
}

impl Relay {
    pub(crate) fn to(target: SocketAddr) -> Self {
        let allowance = Arc::new(watch::Sender::new(u64::MAX));
        let cuts = Arc::new(Notify::new());
        let (shared, cut) = (allowance.clone(), cuts.clone());
        let (address, _task) = serve(move |socket| {
            let (joined, cut) = (join(socket, target, shared.clone()), cut.clone());
            async move {
                tokio::select! {
                    biased;
                    () = cut.notified() => {}
                    _ = joined => {}
                }
            }
        });
        Self { address, allowance, cuts, _task }
    }

    /// The bytes that have passed since it started or was released.
    pub(crate) fn bytes(&self) -> u64 {
        u64::MAX - *self.allowance.borrow()
    }

    /// Closes every connection, and lets new ones through.
    pub(crate) fn cut(&self) {
        self.cuts.notify_waiters();
        self.release();
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    /// Starts some work, and returns once its traffic is held in mid-course.
    pub(crate) fn hold_midway<T>(&self, start: impl FnOnce() -> T) -> T {
        self.allowance.send_replace(INTO_THE_QUERY);
        let work = start();
        wait_until("traffic to hold", || *self.allowance.borrow() == 0);
        work
    }

    pub(crate) fn release(&self) {
        self.allowance.send_replace(u64::MAX);
    }
}

/// Listens on a free loopback port until the handle is dropped.
pub(super) fn serve<F: Future<Output: Send> + Send + 'static>(
    handle: impl Fn(TcpStream) -> F + Send + 'static,
) -> (SocketAddr, AbortOnDropHandle<()>) {
    let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    let task = RUNTIME.spawn(async move {
        let mut connections = tokio::task::JoinSet::new();
        while let Ok((socket, _)) = listener.accept().await {
            let _ = socket.set_nodelay(true);
            connections.spawn(handle(socket));
        }
    });
    (address, AbortOnDropHandle::new(task))
}

async fn join(
    mut near: TcpStream,
    target: SocketAddr,
    allowance: Arc<watch::Sender<u64>>,
) -> io::Result<()> {
    let mut far = TcpStream::connect(target).await?;
    far.set_nodelay(true)?;
    let ((from_near, to_near), (from_far, to_far)) = (near.split(), far.split());
    let (out, back) = (pump(from_near, to_far, &allowance), pump(from_far, to_near, &allowance));
    tokio::try_join!(out, back).map(drop)
}

async fn pump(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    allowance: &watch::Sender<u64>,
) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 14];
    loop {
        let read = from.read(&mut buffer).await;
        // A cut cable carries no hang-up either.
        let _ = allowance.subscribe().wait_for(|&left| left > 0).await;
        let len = read?;
        if len == 0 {
            return to.shutdown().await;
        }
        allowance.send_modify(|left| *left = left.saturating_sub(len as u64));
        to.write_all(&buffer[..len]).await?;
    }
}
