//! Prometheus metrics. No label names a dataset or a person.

use std::sync::Mutex;
use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};

type Labels<const N: usize> = [(&'static str, &'static str); N];

pub(crate) struct Metrics {
    pub(crate) calls: Family<Labels<2>, Counter>,
    pub(crate) seconds: Family<Labels<1>, Histogram>,
    pub(crate) cloud_bytes: Counter,
    pub(crate) ready: Gauge,
    /// Each gives the bytes in one cache.
    pub(crate) table_caches: Mutex<Vec<Box<dyn Fn() -> usize + Send>>>,
    pub(crate) links: Gauge,
    pub(crate) links_opened: Counter,
}

/// Counts a link that outlives its batches as open, until this is dropped.
pub struct OpenLink(Gauge);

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

    pub(crate) fn count_link(&self) -> OpenLink {
        self.links_opened.inc();
        self.links.inc();
        OpenLink(self.links.clone())
    }

    pub(crate) fn count_call(&self, action: &'static str, outcome: &'static str, time: Duration) {
        self.calls.get_or_create(&[("action", action), ("outcome", outcome)]).inc();
        self.seconds.get_or_create(&[("action", action)]).observe(time.as_secs_f64());
    }
}
