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
    pub(crate) failed_checks: Counter,
    pub(crate) sealings: Counter,
    pub(crate) sealing_bytes: Counter,
    pub(crate) sealed_bytes: Counter,
    pub(crate) unsealed_uploads: Gauge,
}

/// Counts in a gauge until it is dropped.
pub struct Counted(Gauge);

impl Counted {
    pub(crate) fn in_gauge(gauge: &Gauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Counted {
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
            failed_checks: Counter::default(),
            sealings: Counter::default(),
            sealing_bytes: Counter::default(),
            sealed_bytes: Counter::default(),
            unsealed_uploads: Gauge::default(),
        }
    }

    pub(crate) fn count_link(&self) -> Counted {
        self.links_opened.inc();
        Counted::in_gauge(&self.links)
    }

    pub(crate) fn count_call(&self, action: &'static str, outcome: &'static str, time: Duration) {
        self.calls.get_or_create(&[("action", action), ("outcome", outcome)]).inc();
        self.seconds.get_or_create(&[("action", action)]).observe(time.as_secs_f64());
    }
}
