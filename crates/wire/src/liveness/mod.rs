//! Tells a slow peer from a dead one.
//!
//! On a slow link a ping waits for minutes behind the data before it, so its answer proves nothing
//! in time. Here any byte is a sign of life. A sender would hear none while its buffers drain, so
//! the end at which data arrives says so, in a frame of its own between HTTP/2's.

mod frames;
mod motion;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::{self, IoSlice, Read};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Instant, Sleep};

use crate::transport::SILENCE;
use frames::{Frames, RECEIPT};
pub use motion::Motion;

/// So much data counts as motion. A drip does not.
const STRIDE: usize = 4096;
const RECEIPT_INTERVAL: Duration = Duration::from_millis(250);
const MAX_READ_AHEAD: usize = 1 << 20;

/// The stream under an HTTP/2 connection. It fails once its peer has been silent for [`SILENCE`].
pub struct Watched<S> {
    stream: S,
    motion: Motion,
    inbound: Frames,
    outbound: Frames,
    /// HTTP/2 may not read while its write is blocked, but the peer must still be heard.
    read_ahead: VecDeque<u8>,
    heard: Instant,
    alarm: Pin<Box<Sleep>>,
    /// Data since the last motion.
    arrived: usize,
    /// Our data that no receipt has stood for. Without any, a receipt means nothing.
    unreceipted: usize,
    receipt: Receipt,
}

enum Receipt {
    NotBefore(Instant),
    /// How much of it has been written.
    Due(usize),
    Unflushed,
    Never,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Watched<S> {
    /// The end that dialled.
    pub fn client(stream: S) -> Self {
        Self::new(stream, true)
    }

    /// The end that accepted.
    pub fn server(stream: S) -> Self {
        Self::new(stream, false)
    }

    /// Its clock of moving data.
    pub fn motion(&self) -> &Motion {
        &self.motion
    }

    fn new(stream: S, is_client: bool) -> Self {
        let now = Instant::now();
        Self {
            stream,
            motion: Motion::default(),
            inbound: Frames::new(!is_client),
            outbound: Frames::new(is_client),
            read_ahead: VecDeque::new(),
            heard: now,
            alarm: Box::pin(tokio::time::sleep_until(now + SILENCE)),
            arrived: 0,
            unreceipted: 0,
            receipt: Receipt::NotBefore(now + RECEIPT_INTERVAL),
        }
    }

    /// Reads from the peer, and returns how much.
    fn poll_peer(
        &mut self,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<usize>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        let bytes = &buffer.filled()[before..];
        if !bytes.is_empty() {
            self.heard = Instant::now();
        }
        let seen = self.inbound.follow(bytes);
        self.arrived += seen.data;
        if seen.receipt && self.unreceipted >= STRIDE {
            self.unreceipted -= STRIDE;
            self.motion.note();
        }
        if self.arrived >= STRIDE {
            self.motion.note();
            self.arrived = 0;
            if matches!(self.receipt, Receipt::NotBefore(time) if time <= self.heard) {
                self.receipt = Receipt::Due(0);
            }
        }
        Poll::Ready(Ok(bytes.len()))
    }

    /// Ready once HTTP/2 may write.
    fn poll_receipt(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        loop {
            let stream = Pin::new(&mut self.stream);
            self.receipt = match self.receipt {
                Receipt::Due(sent) if sent == RECEIPT.len() => Receipt::Unflushed,
                Receipt::Due(sent) if self.outbound.is_at_gap() => {
                    match ready!(stream.poll_write(context, &RECEIPT[sent..]))? {
                        0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                        more => Receipt::Due(sent + more),
                    }
                }
                Receipt::Unflushed => {
                    ready!(stream.poll_flush(context))?;
                    Receipt::NotBefore(Instant::now() + RECEIPT_INTERVAL)
                }
                _ => return Poll::Ready(Ok(())),
            };
        }
    }

    /// Runs a step of writing, and listens to the peer for as long as that is blocked.
    fn poll_out<T>(
        &mut self,
        context: &mut Context<'_>,
        step: impl FnOnce(&mut Self, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if self.poll_receipt(context)?.is_ready()
            && let Poll::Ready(value) = step(self, context)?
        {
            return Poll::Ready(Ok(value));
        }
        let mut space = [0; 4096];
        while self.read_ahead.len() < MAX_READ_AHEAD {
            match self.poll_peer(context, &mut ReadBuf::new(&mut space))? {
                Poll::Ready(0) | Poll::Pending => break,
                Poll::Ready(len) => self.read_ahead.extend(&space[..len]),
            }
            context.waker().wake_by_ref();
        }
        self.poll_silence(context).map(Err)
    }

    fn poll_silence(&mut self, context: &mut Context<'_>) -> Poll<io::Error> {
        loop {
            ready!(self.alarm.as_mut().poll(context));
            if self.alarm.deadline() >= self.heard + SILENCE {
                let why = format!("it was silent for {} s", SILENCE.as_secs());
                return Poll::Ready(io::Error::new(io::ErrorKind::TimedOut, why));
            }
            self.alarm.as_mut().reset(self.heard + SILENCE);
        }
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Watched<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if !self.read_ahead.is_empty() {
            let len = self.read_ahead.read(buffer.initialize_unfilled())?;
            buffer.advance(len);
            return Poll::Ready(Ok(()));
        }
        let read = self.poll_peer(context, buffer)?;
        // What has arrived must still be read from a peer that has closed.
        if let Poll::Ready(Err(_)) = self.poll_receipt(context) {
            self.receipt = Receipt::Never;
        }
        if read.is_ready() { Poll::Ready(Ok(())) } else { self.poll_silence(context).map(Err) }
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Watched<S> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.poll_out(context, |this, context| {
            let written = ready!(Pin::new(&mut this.stream).poll_write_vectored(context, slices))?;
            slices.iter().fold(written, |left, slice| {
                let sent = this.outbound.follow(&slice[..left.min(slice.len())]);
                this.unreceipted = this.unreceipted.saturating_add(sent.data);
                left.saturating_sub(slice.len())
            });
            // With no room left to listen, a write that gets through is the only sign of life.
            if this.read_ahead.len() >= MAX_READ_AHEAD {
                this.heard = Instant::now();
            }
            Poll::Ready(Ok(written))
        })
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_out(context, |this, context| Pin::new(&mut this.stream).poll_flush(context))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_out(context, |this, context| {
            this.receipt = Receipt::Never;
            Pin::new(&mut this.stream).poll_shutdown(context)
        })
    }
}
