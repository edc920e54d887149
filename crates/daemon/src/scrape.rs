//! The page that Prometheus reads.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use crate::{Daemon, lock};

pub(crate) async fn serve(daemon: Arc<Daemon>, listener: TcpListener) {
    let routes = axum::Router::new().route("/metrics", get(scrape)).with_state(daemon);
    let _ = axum::serve(listener, routes).await;
}

async fn scrape(State(daemon): State<Arc<Daemon>>) -> impl IntoResponse {
    let (metrics, mut registry) = (&daemon.metrics, Registry::with_prefix("ppknn"));
    registry.register("calls", "Calls that have ended", metrics.calls.clone());
    registry.register("call_seconds", "How long calls took", metrics.seconds.clone());
    for (name, help, counter) in [
        ("cloud_bytes", "Traffic between the clouds", &metrics.cloud_bytes),
        ("links_opened", "Links that have been opened", &metrics.links_opened),
        ("failed_checks", "Checks that the other cloud has failed", &metrics.failed_checks),
        ("sealings", "Spans of rows that have been sealed", &metrics.sealings),
        ("sealing_bytes", "The traffic of sealing", &metrics.sealing_bytes),
        ("sealed_bytes", "What sealing has stored", &metrics.sealed_bytes),
    ] {
        registry.register(name, help, counter.clone());
    }
    for (name, help, gauge) in [
        ("ready", "Whether the daemon can serve", &metrics.ready),
        ("links", "Open links between the clouds", &metrics.links),
        ("unsealed_uploads", "Commits that C1 is still sealing", &metrics.unsealed_uploads),
    ] {
        registry.register(name, help, gauge.clone());
    }
    let connections = daemon.config.limits.connections.get() as usize;
    // The listener holds one place for the next connection.
    let connections = (connections - daemon.connections.available_permits()).saturating_sub(1);
    let expiry = daemon.credentials().certificate().not_after as usize;
    for (name, help, value) in [
        ("running_batches", "Batches that compute now", daemon.admission.running()),
        ("waiting_batches", "Batches in the queue", daemon.admission.waiting()),
        ("connections", "Open connections", connections),
        (
            "cached_bytes",
            "Tables and shards kept in memory",
            lock(&metrics.table_caches).iter().map(|bytes| bytes()).sum(),
        ),
        ("pool_pieces", "Randomness made ahead", daemon.pools.pieces()),
        ("certificate_expiry_timestamp_seconds", "When the certificate expires", expiry),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    let mut text = String::new();
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}
