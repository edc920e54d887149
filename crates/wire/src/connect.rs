//! Dialling a cloud, and saying why that failed.

use std::io;
use std::net::SocketAddr;
use std::sync::Mutex;
use std::time::Duration;

use futures_util::stream::{FuturesUnordered, StreamExt};
use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use rustls::{AlertDescription, CertificateError};
use tokio::io::AsyncBufReadExt;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::Endpoint;

use crate::liveness::Watched;
use crate::transport::{
    CONNECT_TIMEOUT, CONNECTION_WINDOW, HTTP2_FRAME, PING_INTERVAL, PING_TIMEOUT, STREAM_WINDOW,
};
use crate::{Connection, Credentials, Fault, Remote};

/// How long an address is tried alone, before the next joins it (RFC 8305).
const HEAD_START: Duration = Duration::from_millis(250);
/// Enough for the resolver to give up on a silent name server, and ask the next.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(12);

impl Remote {
    /// Opens one connection, to the first of the name's addresses that answers.
    pub async fn connect(&self, credentials: &Credentials) -> Result<Connection, Fault> {
        let dial = async {
            let addresses = timeout(LOOKUP_TIMEOUT, lookup_host(self.address.as_str())).await??;
            first_to_answer(addresses, |address| self.handshake(address, credentials)).await
        };
        let stream = Watched::client(dial.await.map_err(|error| self.explain(&error))?);
        let motion = stream.motion().clone();
        let stream = Mutex::new(Some(TokioIo::new(stream)));
        let once = tower::service_fn(move |_| {
            let stream = stream.lock().ok().and_then(|mut slot| slot.take());
            async move { stream.ok_or_else(|| io::Error::other("it was closed")) }
        });
        // The stream is TLS already; this URI only fills the HTTP/2 pseudo-headers.
        let channel = Endpoint::from_static("http://ppknn.internal")
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(HTTP2_FRAME)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .keep_alive_while_idle(true)
            .connect_with_connector(once)
            .await
            .map_err(|error| self.explain(&io::Error::other(error)))?;
        Ok(Connection { remote: self.clone(), channel, motion })
    }

    async fn handshake(
        &self,
        address: SocketAddr,
        credentials: &Credentials,
    ) -> io::Result<TlsStream<TcpStream>> {
        let name = self.cloud.role().server_name().and_then(|name| ServerName::try_from(name).ok());
        let tcp = round_trip(TcpStream::connect(address)).await?;
        tcp.set_nodelay(true)?;
        let connector = TlsConnector::from(credentials.client_config());
        let mut tls =
            round_trip(connector.connect(name.ok_or(io::ErrorKind::InvalidInput)?, tcp)).await?;
        // In TLS 1.3 the verdict on our certificate comes after the handshake. Waiting for the
        // server's first bytes turns a refusal into an alert that we can name.
        if round_trip(tls.fill_buf()).await?.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(tls)
    }

    fn explain(&self, error: &io::Error) -> Fault {
        let role = self.cloud.role();
        match tls_error(error) {
            Some(rustls::Error::InvalidCertificate(why)) => {
                let why = match why {
                    CertificateError::NotValidForName
                    | CertificateError::NotValidForNameContext { .. } => {
                        format!("it does not have the role {role}; check the address")
                    }
                    CertificateError::UnknownIssuer | CertificateError::BadSignature => {
                        "another CA signed it; check the address and ca.pem".to_owned()
                    }
                    CertificateError::Revoked => "it was revoked; tell its operator".to_owned(),
                    other => format!("{other}; tell its operator"),
                };
                Fault::denied(format!("the certificate of {self} is not trusted: {why}"))
            }
            Some(rustls::Error::AlertReceived(alert)) => {
                let why = match alert {
                    AlertDescription::CertificateExpired => {
                        "it has expired or is not valid yet; run `ppknn renew`".to_owned()
                    }
                    AlertDescription::CertificateRevoked => {
                        "it was revoked; have a new one issued".to_owned()
                    }
                    other => format!("{other:?}; use one that this deployment's CA signed"),
                };
                Fault::denied(format!("{self} refused our certificate: {why}"))
            }
            _ => Fault::unavailable(format!(
                "{self} is unreachable: {error}; check that {role}-server is running there"
            )),
        }
    }
}

/// The race is for the whole handshake, since a frozen daemon still accepts TCP.
async fn first_to_answer<A, T, F: Future<Output = io::Result<T>>>(
    addresses: impl IntoIterator<Item = A>,
    attempt: impl Fn(A) -> F,
) -> io::Result<T> {
    let (mut untried, mut running) = (addresses.into_iter(), FuturesUnordered::new());
    let mut failure = io::Error::other("its name has no address");
    loop {
        running.extend(untried.next().map(&attempt));
        let Ok(ended) = timeout(HEAD_START, running.next()).await else { continue };
        match ended {
            None => return Err(failure),
            Some(Ok(stream)) => return Ok(stream),
            // A verdict on a certificate says more than a silence.
            Some(Err(_)) if tls_error(&failure).is_some() => {}
            Some(Err(error)) => failure = error,
        }
    }
}

/// Each has its own time, since on a busy link each waits in the same queue.
async fn round_trip<T>(step: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(CONNECT_TIMEOUT, step).await.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))
}

fn tls_error(error: &io::Error) -> Option<&rustls::Error> {
    error.get_ref()?.downcast_ref()
}

#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;

    /// The outcome, and its milliseconds.
    async fn dial(addresses: &[&'static str]) -> (io::Result<&'static str>, u128) {
        let attempt = async |address: &&'static str| match *address {
            "silent" => round_trip(std::future::pending()).await,
            "closed" => Err(io::ErrorKind::ConnectionRefused.into()),
            "untrusted" => Err(io::Error::other(rustls::Error::NoCertificatesPresented)),
            good => Ok(good),
        };
        let start = Instant::now();
        (first_to_answer(addresses, attempt).await, start.elapsed().as_millis())
    }

    #[tokio::test(start_paused = true)]
    async fn every_address_is_tried_and_the_most_telling_failure_is_kept() {
        let (won, time) = dial(&["silent", "closed", "untrusted", "silent", "good", "late"]).await;
        assert_eq!((won.unwrap(), time), ("good", 500));
        let (lost, time) = dial(&["silent", "untrusted", "closed"]).await;
        assert!(tls_error(&lost.unwrap_err()).is_some() && time == 5000);
        assert!(dial(&[]).await.0.is_err());
    }
}
