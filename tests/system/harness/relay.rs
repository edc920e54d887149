//! A TCP relay that can balance, slow down or cut its traffic, or hold it at a known point.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

use super::{RUNTIME, wait_until};

pub(super) const ANY_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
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
        Self::across(vec![target])
    }

    pub(crate) fn at(address: SocketAddr, target: SocketAddr) -> Self {
        Self::new(address, vec![target], Duration::ZERO)
    }

    /// Each connection goes to the next target that listens.
    pub(crate) fn across(targets: Vec<SocketAddr>) -> Self {
        Self::new(ANY_PORT, targets, Duration::ZERO)
    }

    /// At this rate for each connection and direction, behind the kernel's ordinary buffers.
    pub(crate) fn slow(target: SocketAddr, bits_per_second: u32) -> Self {
        Self::new(ANY_PORT, vec![target], Duration::from_secs(8) / bits_per_second)
    }

    fn new(address: SocketAddr, targets: Vec<SocketAddr>, byte_time: Duration) -> Self {
        let turn = AtomicUsize::new(0);
        let allowance = Arc::new(watch::Sender::new(u64::MAX));
        let cuts = Arc::new(Notify::new());
        let (shared, cut) = (allowance.clone(), cuts.clone());
        let (address, _task) = serve(address, move |socket| {
            let mut targets = targets.clone();
            let first = turn.fetch_add(1, Ordering::Relaxed) % targets.len();
            targets.rotate_left(first);
            let (joined, cut) = (join(socket, targets, shared.clone(), byte_time), cut.clone());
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

    /// Lets no byte pass, and closes nothing.
    pub(crate) fn hold(&self) {
        self.allowance.send_replace(0);
    }

    pub(crate) fn release(&self) {
        self.allowance.send_replace(u64::MAX);
    }
}

/// Listens until the handle is dropped.
pub(super) fn serve<F: Future<Output: Send> + Send + 'static>(
    address: SocketAddr,
    handle: impl Fn(TcpStream) -> F + Send + 'static,
) -> (SocketAddr, AbortOnDropHandle<()>) {
    let listener = RUNTIME.block_on(TcpListener::bind(address)).unwrap();
    let address = listener.local_addr().unwrap();
    let task = RUNTIME.spawn(async move {
        let mut connections = tokio::task::JoinSet::new();
        while let Ok((socket, _)) = listener.accept().await {
            let _ = socket.set_nodelay(true);
            connections.spawn(handle(socket));
            while connections.try_join_next().is_some() {}
        }
    });
    (address, AbortOnDropHandle::new(task))
}

async fn join(
    mut near: TcpStream,
    targets: Vec<SocketAddr>,
    allowance: Arc<watch::Sender<u64>>,
    byte_time: Duration,
) -> io::Result<()> {
    let mut far = TcpStream::connect(&targets[..]).await?;
    far.set_nodelay(true)?;
    let ((from_near, to_near), (from_far, to_far)) = (near.split(), far.split());
    let out = pump(from_near, to_far, &allowance, byte_time);
    let back = pump(from_far, to_near, &allowance, byte_time);
    tokio::try_join!(out, back).map(drop)
}

async fn pump(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    allowance: &watch::Sender<u64>,
    byte_time: Duration,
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
        if !byte_time.is_zero() {
            tokio::time::sleep(byte_time * len as u32).await;
        }
        to.write_all(&buffer[..len]).await?;
    }
}
