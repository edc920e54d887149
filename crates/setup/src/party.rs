//! Any party's configuration, and asking the clouds that it names whether they are ready.

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use ppknn_wire::config::{Address, ClientConfig, DaemonConfig, TlsFiles};
use ppknn_wire::{Cloud, Credentials, Fault, Remote};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::files;

const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

pub(crate) enum Party {
    Client(ClientConfig),
    Daemon(Cloud, Box<DaemonConfig>),
}

impl Party {
    /// Reads a file, and tells from its settings whose it is.
    pub(crate) fn load(path: &Path) -> Result<Self, Fault> {
        // The loaders below say what is wrong with a file that cannot be read.
        let settings: toml::Table =
            files::read(path).ok().and_then(|text| text.parse().ok()).unwrap_or_default();
        if !settings.contains_key("listen") {
            return ClientConfig::load(path).map(Self::Client);
        }
        let cloud = if settings.contains_key("c2") { Cloud::C1 } else { Cloud::C2 };
        Ok(Self::Daemon(cloud, DaemonConfig::load(path, cloud)?.into()))
    }

    pub(crate) fn tls(&self) -> &TlsFiles {
        match self {
            Self::Client(config) => &config.tls,
            Self::Daemon(_, config) => &config.tls,
        }
    }

    /// The clouds whose addresses this party knows. A daemon's first is itself.
    pub(crate) fn remotes(&self) -> Vec<Remote> {
        match self {
            Self::Client(config) => vec![config.remote(Cloud::C1), config.remote(Cloud::C2)],
            Self::Daemon(cloud, config) => {
                let own = Remote { cloud: *cloud, address: from_this_host(&config.listen) };
                let c2 = config.c2.clone().map(|address| Remote { cloud: Cloud::C2, address });
                [own].into_iter().chain(c2).collect()
            }
        }
    }
}

/// `ppknn health`: a daemon's own readiness, or for a client that of both clouds.
pub async fn health(path: &Path, address: Option<Address>) -> Result<(), Fault> {
    let party = Party::load(path)?;
    let credentials = Credentials::load(party.tls())?;
    let mut remotes = party.remotes();
    match (&party, address) {
        (Party::Client(_), None) => {}
        (Party::Client(_), Some(_)) => {
            return Err(Fault::invalid("--address goes with a daemon's configuration"));
        }
        (Party::Daemon(..), address) => {
            // C2's absence is no reason to restart C1.
            remotes.truncate(1);
            if let Some(address) = address {
                remotes[0].address = from_this_host(&address);
            }
        }
    }
    for remote in &remotes {
        check_ready(remote, &credentials).await?;
    }
    Ok(())
}

pub(crate) async fn check_ready(remote: &Remote, credentials: &Credentials) -> Result<(), Fault> {
    let trouble = "is not ready: it is stopping, or its storage fails; see its log";
    probe(remote, credentials, "", trouble).await
}

/// Asks C1 about its link to C2, which may be broken though both can be reached from here.
pub(crate) async fn check_link(c1: &Remote, credentials: &Credentials) -> Result<(), Fault> {
    probe(c1, credentials, "c2", "cannot reach C2; check the setting c2 in its configuration").await
}

async fn probe(
    remote: &Remote,
    credentials: &Credentials,
    service: &str,
    trouble: &str,
) -> Result<(), Fault> {
    let connection = remote.connect(credentials).await?;
    let mut client = HealthClient::new(connection.channel());
    let call = connection.reply(client.check(HealthCheckRequest { service: service.into() }));
    let reply = tokio::time::timeout(PROBE_TIMEOUT, call).await.map_err(|_| remote.silent())??;
    match reply.status() {
        ServingStatus::Serving => Ok(()),
        _ => Err(Fault::unavailable(format!("{remote} {trouble}"))),
    }
}

/// An address to listen on, as one to dial.
fn from_this_host(listen: &Address) -> Address {
    let host = match listen.as_str().parse::<SocketAddr>() {
        Ok(SocketAddr::V4(socket)) if socket.ip().is_unspecified() => "127.0.0.1",
        Ok(SocketAddr::V6(socket)) if socket.ip().is_unspecified() => "[::1]",
        _ => listen.host(),
    };
    format!("{host}:{}", listen.port()).parse().unwrap_or_else(|_| listen.clone())
}
