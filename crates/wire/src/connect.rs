//! Dialling a cloud, and saying why that failed.

use std::io;
use std::sync::Mutex;

use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use rustls::{AlertDescription, CertificateError};
use tokio::io::AsyncBufReadExt;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Response, Status};

use crate::config::{Address, ClientConfig};
use crate::transport::{
    CALL_TIMEOUT, CONNECT_TIMEOUT, CONNECTION_WINDOW, HTTP2_FRAME, PING_INTERVAL, PING_TIMEOUT,
    STREAM_WINDOW,
};
use crate::{Cloud, Credentials, Fault};

/// A cloud and its address.
#[derive(Clone, Debug)]
pub struct Remote {
    /// Which cloud must answer there.
    pub cloud: Cloud,
    /// Where.
    pub address: Address,
}

impl std::fmt::Display for Remote {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at {}", self.cloud, self.address)
    }
}

impl ClientConfig {
    /// Where to find a cloud.
    pub fn remote(&self, cloud: Cloud) -> Remote {
        let address = if cloud == Cloud::C1 { &self.c1 } else { &self.c2 };
        Remote { cloud, address: address.clone() }
    }
}

impl Remote {
    /// Opens one connection. It never redials, so all calls on it reach the same replica.
    pub async fn connect(&self, credentials: &Credentials) -> Result<Channel, Fault> {
        let stream = tokio::time::timeout(CONNECT_TIMEOUT, self.handshake(credentials))
            .await
            .unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()))
            .map_err(|error| self.explain(&error))?;
        let stream = Mutex::new(Some(TokioIo::new(stream)));
        let once = tower::service_fn(move |_| {
            let stream = stream.lock().ok().and_then(|mut slot| slot.take());
            async move { stream.ok_or_else(|| io::Error::other("it was closed")) }
        });
        // The stream is TLS already; this URI only fills the HTTP/2 pseudo-headers.
        Endpoint::from_static("http://ppknn.internal")
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(HTTP2_FRAME)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .keep_alive_while_idle(true)
            .connect_with_connector(once)
            .await
            .map_err(|error| self.explain(&io::Error::other(error)))
    }

    /// Waits for a call's reply, or the start of its stream, but not for ever.
    pub async fn reply<T>(
        &self,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T, Fault> {
        match tokio::time::timeout(CALL_TIMEOUT, call).await {
            Ok(reply) => reply.map(Response::into_inner).map_err(|status| self.fault(&status)),
            Err(_) => Err(self.silent()),
        }
    }

    /// Reads a status from this cloud.
    pub fn fault(&self, status: &Status) -> Fault {
        Fault::from_status(status, &self.to_string())
    }

    /// The fault of a cloud that is connected but says nothing.
    pub fn silent(&self) -> Fault {
        Fault::unavailable(format!("{self} did not answer in time; try again"))
    }

    async fn handshake(&self, credentials: &Credentials) -> io::Result<TlsStream<TcpStream>> {
        let name = self.cloud.role().server_name().and_then(|name| ServerName::try_from(name).ok());
        let tcp = TcpStream::connect(self.address.as_str()).await?;
        tcp.set_nodelay(true)?;
        let mut tls = TlsConnector::from(credentials.client_config())
            .connect(name.ok_or(io::ErrorKind::InvalidInput)?, tcp)
            .await?;
        // In TLS 1.3 the verdict on our certificate comes after the handshake. Waiting for the
        // server's first bytes turns a refusal into an alert that we can name.
        if tls.fill_buf().await?.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(tls)
    }

    fn explain(&self, error: &io::Error) -> Fault {
        let role = self.cloud.role();
        match error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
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
