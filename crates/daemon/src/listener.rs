//! Accepting TLS connections, with the credentials of the moment.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use ppknn_wire::Certificate;
use ppknn_wire::liveness::Watched;
use ppknn_wire::transport::CONNECT_TIMEOUT;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tonic::transport::server::Connected;

use crate::Daemon;
use crate::caller::Peer;

/// A connection whose peer has proved its certificate.
pub(crate) struct Connection {
    stream: Watched<TlsStream<TcpStream>>,
    certificate: Arc<Certificate>,
    _place: OwnedSemaphorePermit,
}

/// Hands on each connection that passes the handshake.
pub(crate) async fn accept(
    daemon: Arc<Daemon>,
    listener: TcpListener,
    accepted: mpsc::Sender<io::Result<Connection>>,
) {
    while let Ok(place) = daemon.connections.clone().acquire_owned().await {
        let Ok((tcp, peer)) = listener.accept().await else {
            // Most likely out of file descriptors, which closing connections will mend.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let (daemon, accepted) = (daemon.clone(), accepted.clone());
        tokio::spawn(async move {
            match tokio::time::timeout(2 * CONNECT_TIMEOUT, handshake(&daemon, tcp, place)).await {
                Ok(Ok(connection)) => drop(accepted.send(Ok(connection)).await),
                // Other errors are balancers' probes, which hang up without a word.
                Ok(Err(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    daemon.metrics.count_call("connect", "denied", Duration::ZERO);
                    tracing::warn!(
                        target: "audit", action = "connect", outcome = "denied", %peer,
                        reason = %error
                    );
                }
                _ => {}
            }
        });
    }
}

async fn handshake(
    daemon: &Daemon,
    tcp: TcpStream,
    place: OwnedSemaphorePermit,
) -> io::Result<Connection> {
    tcp.set_nodelay(true)?;
    let acceptor = TlsAcceptor::from(daemon.credentials().server_config());
    let stream = match acceptor.accept(tcp).into_fallible().await {
        Ok(stream) => stream,
        Err((error, tcp)) => {
            let _ = tokio::time::timeout(Duration::from_secs(1), linger(tcp)).await;
            return Err(error);
        }
    };
    let chain = stream.get_ref().1.peer_certificates().unwrap_or_default();
    let certificate = Certificate::parse(chain.first().map_or(&[], AsRef::as_ref))
        .map_err(|fault| io::Error::new(io::ErrorKind::InvalidData, fault))?;
    Ok(Connection {
        stream: Watched::server(stream),
        certificate: Arc::new(certificate),
        _place: place,
    })
}

/// Closing with unread bytes sends a reset, which can overtake the alert that names the cause.
async fn linger(mut tcp: TcpStream) -> io::Result<u64> {
    tcp.shutdown().await?;
    tokio::io::copy(&mut tcp.take(1 << 16), &mut tokio::io::sink()).await
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        Peer { certificate: self.certificate.clone(), motion: self.stream.motion().clone() }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
