//! Prometheus metrics. No label names a dataset or a person.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use crate::{Daemon, lock};

type Labels<const N: usize> = [(&'static str, &'static str); N];

pub(crate) struct Metrics {
    calls: Family<Labels<2>, Counter>,
    seconds: Family<Labels<1>, Histogram>,
    pub(crate) cloud_bytes: Counter,
    pub(crate) ready: Gauge,
    /// Each gives the bytes in one cache.
    pub(crate) table_caches: Mutex<Vec<Box<dyn Fn() -> usize + Send>>>,
    links: Gauge,
    links_opened: Counter,
}

/// Counts a link that outlives its batches as open, until this is dropped.
pub struct OpenLink(Gauge);

impl OpenLink {
    /// Counts a new one.
    pub fn new(daemon: &Daemon) -> Self {
        daemon.metrics.links_opened.inc();
        daemon.metrics.links.inc();
        Self(daemon.metrics.links.clone())
    }
}

impl Drop for OpenLink {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Metrics {
    pub(crate) fn new() -> Self {
        Self {
            calls: Family::default(),
            seconds: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.004, 4.0, 10))
            }),
            cloud_bytes: Counter::default(),
            ready: Gauge::default(),
            table_caches: Mutex::default(),
            links: Gauge::default(),
            links_opened: Counter::default(),
        }
    }

    pub(crate) fn count_call(&self, action: &'static str, outcome: &'static str, time: Duration) {
        self.calls.get_or_create(&[("action", action), ("outcome", outcome)]).inc();
        self.seconds.get_or_create(&[("action", action)]).observe(time.as_secs_f64());
    }
}

pub(crate) async fn serve(daemon: Arc<Daemon>, listener: TcpListener) {
    let routes = axum::Router::new().route("/metrics", get(scrape)).with_state(daemon);
    let _ = axum::serve(listener, routes).await;
}

async fn scrape(State(daemon): State<Arc<Daemon>>) -> impl IntoResponse {
    let Metrics { calls, seconds, cloud_bytes, ready, links, links_opened, table_caches } =
        &daemon.metrics;
    let mut registry = Registry::with_prefix("ppknn");
    registry.register("calls", "Calls that have ended", calls.clone());
    registry.register("call_seconds", "How long calls took", seconds.clone());
    registry.register("cloud_bytes", "Traffic between the clouds", cloud_bytes.clone());
    registry.register("ready", "Whether the daemon can serve", ready.clone());
    registry.register("links", "Open links between the clouds", links.clone());
    registry.register("links_opened", "Links that have been opened", links_opened.clone());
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
            lock(table_caches).iter().map(|bytes| bytes()).sum(),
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
