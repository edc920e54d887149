//! The first cloud. It holds the encrypted tables and drives every query, and never sees a key.
//! Internal to ppknn: programs use `ppknn-client`.

mod classify;
mod collect;
mod cut;
mod datasets;
mod earlier;
mod erasure;
mod job;
mod key_cloud;
mod limits;
mod links;
mod manifest;
mod outbox;
mod progress;
mod retries;
mod sealing;
mod service;
mod shards;
mod step;
mod tables;
mod upload;

use std::sync::Arc;

use ppknn_daemon::Daemon;
use ppknn_daemon::sealing::Sealings;
use ppknn_wire::config::DaemonConfig;
use ppknn_wire::pb::c1_server::C1Server;
use ppknn_wire::{Cloud, Fault};
use tokio::sync::Semaphore;
use tonic::service::Routes;

use key_cloud::KeyCloud;
use links::Links;
use sealing::Claims;
use tables::Tables;

/// Each upload buffers a few segments.
const UPLOADS_AT_ONCE: usize = 16;

struct C1 {
    daemon: Arc<Daemon>,
    c2: KeyCloud,
    links: Links,
    earlier_links: Links,
    tables: Tables,
    sealings: Sealings,
    claims: Claims,
    uploads: Semaphore,
}

/// Serves until SIGTERM or SIGINT.
pub async fn run(config: DaemonConfig) -> Result<(), Fault> {
    let address = config.c2.clone().ok_or_else(|| Fault::invalid("C1 needs C2's address"))?;
    let daemon = Daemon::open(Cloud::C1, config).await?;
    let c1 = Arc::new(C1 {
        c2: KeyCloud::new(&daemon, address),
        links: Links::new(&daemon),
        earlier_links: Links::new(&daemon),
        tables: Tables::new(&daemon),
        sealings: Sealings::new(&daemon, sealing::fate),
        claims: Claims::default(),
        uploads: Semaphore::new(UPLOADS_AT_ONCE),
        daemon: daemon.clone(),
    });
    daemon.watch("c2", c1.clone(), |c1| async move { c1.c2.probe().await });
    daemon.repeat(daemon.config.limits.collect_secs.get(), c1.clone(), async |c1| {
        c1.links.close_stale();
        c1.earlier_links.close_stale();
        c1.tables.forget_idle();
        c1.sealings.forget_idle();
        c1.collect_all().await;
    });
    daemon.serve(Routes::new(C1Server::new(service::Service(c1)))).await
}
