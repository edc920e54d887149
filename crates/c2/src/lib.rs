//! The second cloud. It holds the keys, decides who may ask, and computes with C1.
//! Internal to ppknn: programs use `ppknn-client`.

mod access;
mod compute;
mod datasets;
mod keys;
mod passes;
mod sealing;
mod service;
mod tables;
mod tally;
mod tickets;
mod versions;

use std::sync::Arc;

use ppknn_daemon::sealing::Sealings;
use ppknn_daemon::{Cache, Daemon};
use ppknn_protocol::shares;
use ppknn_wire::config::DaemonConfig;
use ppknn_wire::pb::c2_server::C2Server;
use ppknn_wire::{Cloud, Fault};
use tokio::sync::Semaphore;
use tonic::service::Routes;

/// For each batch that may run. Several replicas of C1 may keep links to one of C2.
const IDLE_LINKS: usize = 2;

struct C2 {
    daemon: Arc<Daemon>,
    vault: keys::Vault,
    /// C2's shares of the tables, regenerated from their seeds.
    tables: Arc<Cache<shares::Table>>,
    sealings: Sealings,
    /// How often each span has been sealed lately, and each step of a pass asked for.
    sealed_lately: tally::Tally,
    attempts: tally::Tally,
    sessions: compute::Sessions,
    /// Bounds the memory of the links that wait for a batch.
    idle_links: Semaphore,
}

/// Serves until SIGTERM or SIGINT.
pub async fn run(config: DaemonConfig) -> Result<(), Fault> {
    let daemon = Daemon::open(Cloud::C2, config).await?;
    let c2 = Arc::new(C2 {
        vault: keys::Vault::open(&daemon).await?,
        tables: daemon.table_cache(),
        sealings: Sealings::new(&daemon, sealing::fate),
        sealed_lately: tally::Tally::new(sealing::WINDOW),
        attempts: tally::Tally::new(daemon.config.limits.query_secs.get()),
        sessions: compute::Sessions::default(),
        idle_links: Semaphore::new(
            IDLE_LINKS * daemon.config.limits.running_queries.get() as usize,
        ),
        daemon: daemon.clone(),
    });
    daemon.repeat(daemon.config.limits.collect_secs.get(), c2.clone(), async |c2| {
        c2.vault.forget_idle();
        c2.tables.forget_idle();
        c2.sealings.forget_idle();
        c2.vault.continue_rotation().await;
    });
    daemon.serve(Routes::new(C2Server::new(service::Service(c2)))).await
}
