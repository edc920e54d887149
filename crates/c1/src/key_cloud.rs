//! C1's connections to C2.

use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use futures_util::{FutureExt, TryFutureExt};
use ppknn_daemon::link::{Link, Outbound, Session};
use ppknn_daemon::{Daemon, lock};
use ppknn_protocol::shares::Reach;
use ppknn_wire::config::Address;
use ppknn_wire::pb::c2_client::C2Client;
use ppknn_wire::transport::CONNECT_TIMEOUT;
use ppknn_wire::{Cloud, Credentials, Fault, Remote, pb, unless_unknown};
use tokio_util::task::AbortOnDropHandle;
use tonic::transport::Channel;
use tonic::{Response, Status, Streaming};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

/// Connections are renewed, so that load reaches new replicas and an expiry takes hold.
const MAX_AGE: Duration = Duration::from_secs(60);
const MAX_IDLE: usize = 8;
/// Those of about a minute, at rest.
const ROUND_TRIPS: usize = 64;
/// One round trip, on a link that other batches may fill.
const PROBE_PATIENCE: Duration = CONNECT_TIMEOUT;

pub(crate) struct KeyCloud {
    daemon: Arc<Daemon>,
    remote: Remote,
    idle: Mutex<Vec<Connection>>,
    /// The last few, the newest first.
    round_trips: Mutex<Vec<Duration>>,
}

/// Serves one query at a time, so that its streams share a replica and no other's window.
pub(crate) struct Connection {
    line: ppknn_wire::Connection,
    /// Those that checked C2's certificate.
    credentials: Weak<Credentials>,
    pub(crate) opened: Instant,
}

impl KeyCloud {
    pub(crate) fn new(daemon: &Arc<Daemon>, address: Address) -> Self {
        let remote = Remote { cloud: Cloud::C2, address };
        Self {
            daemon: daemon.clone(),
            remote,
            idle: Mutex::default(),
            round_trips: Mutex::default(),
        }
    }

    /// A connection that worked a moment ago.
    pub(crate) async fn borrow(&self) -> Result<Connection, Fault> {
        let idle = {
            let mut idle = lock(&self.idle);
            idle.retain(|connection| {
                connection.opened.elapsed() < MAX_AGE && connection.is_current(&self.daemon)
            });
            idle.pop()
        };
        if let Some(connection) = idle
            && self.time(&connection).await
        {
            return Ok(connection);
        }
        let credentials = self.daemon.credentials();
        Ok(Connection {
            line: self.remote.connect(&credentials).await?,
            credentials: Arc::downgrade(&credentials),
            opened: Instant::now(),
        })
    }

    /// Takes back a connection whose work went well.
    pub(crate) fn give_back(&self, connection: Connection) {
        let mut idle = lock(&self.idle);
        if idle.len() < MAX_IDLE {
            idle.push(connection);
        }
    }

    /// Whether C2 can be reached. It also keeps a connection warm.
    pub(crate) async fn probe(&self) -> Result<(), Fault> {
        let connection = self.borrow().await?;
        self.time(&connection).await;
        self.give_back(connection);
        Ok(())
    }

    /// The class of link to plan for. A busy machine only lengthens a round trip, so the least counts.
    pub(crate) fn reach(&self) -> Reach {
        let measured = || lock(&self.round_trips).iter().min().copied().map(Reach::of);
        self.daemon.config.link.or_else(measured).unwrap_or(Reach::Near)
    }

    /// Whether the connection works, and how long that took to find out.
    async fn time(&self, connection: &Connection) -> bool {
        let started = Instant::now();
        let is_ready = connection.is_ready().await;
        if is_ready {
            let mut round_trips = lock(&self.round_trips);
            round_trips.insert(0, started.elapsed());
            round_trips.truncate(ROUND_TRIPS);
        }
        is_ready
    }

    pub(crate) async fn check_grant(&self, dataset: &str, analyst: &str) -> Result<(), Fault> {
        let request = pb::CheckGrantRequest { dataset: dataset.into(), analyst: analyst.into() };
        let connection = self.borrow().await?;
        connection.line.reply(connection.client().check_grant(request)).await?;
        self.give_back(connection);
        Ok(())
    }

    pub(crate) async fn redeem(&self, request: pb::RedeemRequest) -> Result<pb::Redeemed, Fault> {
        let connection = self.borrow().await?;
        let redeemed = connection.line.reply(connection.client().redeem(request)).await?;
        self.give_back(connection);
        Ok(redeemed)
    }

    pub(crate) async fn unseal(&self, request: pb::UnsealRequest) -> Result<(), Fault> {
        let connection = self.borrow().await?;
        connection.line.reply(connection.client().unseal(request)).await?;
        self.give_back(connection);
        Ok(())
    }

    pub(crate) async fn destroy_key(&self, dataset: &str, version: &str) -> Result<(), Fault> {
        let request = pb::VersionRef { dataset: dataset.into(), version: version.into() };
        let connection = self.borrow().await?;
        connection.line.reply(connection.client().destroy_key(request)).await?;
        self.give_back(connection);
        Ok(())
    }
}

impl Connection {
    pub(crate) fn client(&self) -> C2Client<Channel> {
        C2Client::new(self.line.channel())
    }

    /// New credentials may revoke the certificate that C2 showed.
    pub(crate) fn is_current(&self, daemon: &Daemon) -> bool {
        self.credentials.ptr_eq(&Arc::downgrade(&daemon.credentials()))
    }

    pub(crate) async fn is_ready(&self) -> bool {
        let mut health = HealthClient::new(self.line.channel());
        let reply =
            tokio::time::timeout(PROBE_PATIENCE, health.check(HealthCheckRequest::default()));
        matches!(reply.await, Ok(Ok(reply)) if reply.get_ref().status() == ServingStatus::Serving)
    }

    /// `None` from a C2 of a release that takes no plans.
    pub(crate) async fn methods(&self) -> Result<Option<pb::KnownMethods>, Fault> {
        self.line.reply(self.client().methods(pb::Empty {}).map(unless_unknown)).await
    }

    /// Starts an RPC, without waiting a round for C2's headers.
    pub(crate) fn open_stream<F>(&self, session: &Session, rpc: impl FnOnce(Outbound) -> F) -> Link
    where
        F: Future<Output = Result<Response<Streaming<pb::Frame>>, Status>> + Send + 'static,
    {
        Link::call(session, self.line.motion(), |frames| {
            AbortOnDropHandle::new(tokio::spawn(rpc(frames)))
                .unwrap_or_else(|_| Err(Status::cancelled("the call was cancelled")))
                .map_ok(Response::into_inner)
                .try_flatten_stream()
        })
    }
}
