//! What was measured. These types are the JSON, so their fields may be added to but not changed.

use serde::{Deserialize, Serialize};

use super::baselines::Baselines;
use super::host::Machine;
use super::relay::Link;

#[derive(Serialize)]
pub(super) struct Report {
    pub(super) version: &'static str,
    pub(super) machine: Machine,
    pub(super) settings: Settings,
    pub(super) table: TableSize,
    pub(super) upload_seconds: f64,
    /// Over the upload and all runs on the direct link.
    pub(super) c1_peak_bytes: Option<u64>,
    pub(super) c2_peak_bytes: Option<u64>,
    pub(super) baselines: Baselines,
    pub(super) points: Vec<Point>,
}

#[derive(Serialize)]
pub(super) struct Settings {
    pub(super) protocol: String,
    pub(super) task: String,
    pub(super) metric: String,
    pub(super) weights: String,
    pub(super) neighbours: bool,
    pub(super) key_bits: u32,
    pub(super) runs: u16,
    pub(super) threads: Option<u16>,
    pub(super) pool_mib: u32,
    pub(super) limits: Vec<String>,
    pub(super) link: Option<Link>,
}

#[derive(Serialize)]
pub(super) struct TableSize {
    /// Absent for a synthetic table.
    pub(super) file: Option<String>,
    pub(super) rows: usize,
    pub(super) features: usize,
    pub(super) classes: usize,
    pub(super) distance_bits: u32,
}

/// One k and one size of batch.
#[derive(Serialize)]
pub(super) struct Point {
    #[serde(flatten)]
    pub(super) direct: Series,
    pub(super) seconds_per_query: f64,
    pub(super) printed_seconds_per_query: f64,
    pub(super) shaped: Option<Shaped>,
}

#[derive(Serialize)]
pub(super) struct Series {
    pub(super) k: u32,
    pub(super) queries: usize,
    /// In order. The first run of the first point meets cold daemons, unless a pool was filled.
    pub(super) all_seconds: Vec<f64>,
    #[serde(flatten)]
    pub(super) median: Run,
}

/// One call of `bob-cli`, with all its queries.
#[derive(Serialize)]
pub(super) struct Run {
    pub(super) seconds: f64,
    pub(super) cpu_seconds: CpuSeconds,
    pub(super) pools: Option<Pools>,
    #[serde(flatten)]
    pub(super) traffic: Traffic,
}

/// To a hundredth.
#[derive(Serialize)]
pub(super) struct CpuSeconds {
    pub(super) c1: Option<f64>,
    pub(super) c2: Option<f64>,
    pub(super) bob: Option<f64>,
}

/// The pools of C1 and C2. One that ends near 0 was too small. They refill as soon as the run
/// ends, so `pieces_after` is an upper bound.
#[derive(Serialize)]
pub(super) struct Pools {
    pub(super) fill_seconds: f64,
    pub(super) pieces_before: [u64; 2],
    pub(super) pieces_after: [u64; 2],
}

/// From `bob-cli --stats`: sums over the batches into which it cut the queries.
#[derive(Deserialize, Serialize)]
pub(super) struct Traffic {
    pub(super) cloud_bytes: u64,
    pub(super) rounds: u32,
    batches: usize,
    pub(super) stages: Vec<Stage>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Stage {
    pub(super) name: String,
    pub(super) seconds: f64,
    pub(super) cloud_bytes: u64,
}

/// The same point over the slow link.
#[derive(Serialize)]
pub(super) struct Shaped {
    #[serde(flatten)]
    pub(super) series: Series,
    /// Rounds x round trip + bytes / bandwidth + the time on the direct link.
    pub(super) sum_seconds: f64,
    pub(super) ratio: f64,
    /// To the same sum with half a round trip for each round, which is a message one way.
    pub(super) one_way_ratio: f64,
}

impl Point {
    pub(super) fn new(
        direct: Series,
        shaped: Option<(Series, Link)>,
        table: &TableSize,
        baselines: &Baselines,
    ) -> Self {
        Self {
            seconds_per_query: direct.median.seconds / direct.queries as f64,
            printed_seconds_per_query: baselines.printed_seconds(table, direct.k),
            shaped: shaped.map(|(series, link)| Shaped::new(series, link, &direct.median)),
            direct,
        }
    }
}

impl Shaped {
    /// The rounds are the direct run's, so that a slow run cannot raise its own allowance.
    fn new(series: Series, link: Link, direct: &Run) -> Self {
        let Traffic { rounds, cloud_bytes, .. } = direct.traffic;
        let waiting = (link.round_trip() * rounds).as_secs_f64();
        let sum_seconds = waiting + link.time_to_send(cloud_bytes).as_secs_f64() + direct.seconds;
        let seconds = series.median.seconds;
        let one_way_ratio = seconds / (sum_seconds - waiting / 2.0);
        Self { series, sum_seconds, ratio: seconds / sum_seconds, one_way_ratio }
    }
}
