//! What was measured. These types are the JSON, so their fields may be added to but not changed.

#![expect(missing_docs, reason = "a name with its unit says it all")]

use serde::{Deserialize, Serialize};

use crate::relay::Link;

#[derive(Serialize)]
pub struct Report {
    pub version: &'static str,
    pub machine: Machine,
    pub settings: Settings,
    pub table: TableSize,
    pub upload_seconds: f64,
    pub sealing: Sealing,
    /// Over the upload and all runs on the direct link.
    pub c1_peak_bytes: Option<u64>,
    pub c2_peak_bytes: Option<u64>,
    pub baselines: Baselines,
    pub points: Vec<Point>,
}

/// What the clouds do once after the upload. A tiny table needs none of it.
#[derive(Serialize)]
pub struct Sealing {
    pub seconds: f64,
    pub cloud_bytes: u64,
    /// In each cloud.
    pub stored_bytes: u64,
}

#[derive(Serialize)]
pub struct Settings {
    pub protocol: String,
    pub task: String,
    pub metric: String,
    pub weights: String,
    pub neighbours: bool,
    pub key_bits: u32,
    pub runs: u16,
    pub threads: Option<u16>,
    pub pool_mib: u32,
    pub limits: Vec<String>,
    pub link: Option<Link>,
}

#[derive(Serialize)]
pub struct TableSize {
    /// Absent for a synthetic table.
    pub file: Option<String>,
    pub rows: usize,
    pub features: usize,
    pub classes: usize,
    pub distance_bits: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<Index>,
}

/// With what the upload measured.
#[derive(Serialize)]
pub struct Index {
    pub recall: f64,
    pub agreement: f64,
    pub groups: usize,
    pub clusters: usize,
    pub cluster_rows: usize,
}

#[derive(Serialize)]
pub struct Machine {
    pub cpu: Option<String>,
    pub cores: usize,
    /// As C1 logged them.
    pub kernels: String,
    pub debug_build: bool,
}

#[derive(Serialize)]
pub struct Baselines {
    /// One power modulo `N^2`, with an exponent as long as `N`.
    pub gmp_powm_seconds: f64,
    pub kernel_powm_seconds: f64,
    /// One value, as the owner encrypts it under `paillier`.
    pub encrypt_value_seconds: f64,
    /// Bob's first query under `paillier`, his tables included.
    pub encrypt_query_seconds: f64,
    /// Over the slow link, if there is one.
    pub grpc: LinkSpeed,
}

#[derive(Serialize)]
pub struct LinkSpeed {
    pub round_trip_seconds: f64,
    pub bytes_per_second: f64,
}

/// One k and one size of batch.
#[derive(Serialize)]
pub struct Point {
    #[serde(flatten)]
    pub direct: Series,
    pub seconds_per_query: f64,
    pub printed_seconds_per_query: f64,
    pub shaped: Option<Shaped>,
}

#[derive(Serialize)]
pub struct Series {
    pub k: u32,
    pub queries: usize,
    /// In order. The first run of the first point meets cold daemons, unless a pool was filled.
    pub all_seconds: Vec<f64>,
    #[serde(flatten)]
    pub median: Run,
}

/// One call of `bob-cli`, with all its queries.
#[derive(Serialize)]
pub struct Run {
    pub seconds: f64,
    pub cpu_seconds: CpuSeconds,
    pub pools: Option<Pools>,
    #[serde(flatten)]
    pub traffic: Traffic,
}

/// To a hundredth.
#[derive(Serialize)]
pub struct CpuSeconds {
    pub c1: Option<f64>,
    pub c2: Option<f64>,
    pub bob: Option<f64>,
}

/// The pools of C1 and C2. One that ends near 0 was too small. They refill as soon as the run
/// ends, so `pieces_after` is an upper bound.
#[derive(Serialize)]
pub struct Pools {
    pub fill_seconds: f64,
    pub pieces_before: [u64; 2],
    pub pieces_after: [u64; 2],
}

/// From `bob-cli --stats`: sums over the batches into which it cut the queries.
#[derive(Deserialize, Serialize)]
pub struct Traffic {
    pub cloud_bytes: u64,
    pub rounds: u32,
    batches: usize,
    link: String,
    pub stages: Vec<Stage>,
}

#[derive(Deserialize, Serialize)]
pub struct Stage {
    pub name: String,
    pub seconds: f64,
    pub cloud_bytes: u64,
}

/// The same point over the slow link.
#[derive(Serialize)]
pub struct Shaped {
    #[serde(flatten)]
    pub series: Series,
    /// Rounds x round trip + bytes / bandwidth + the time on the direct link.
    pub sum_seconds: f64,
    pub ratio: f64,
    /// To the same sum with half a round trip for each round, which is a message one way.
    pub one_way_ratio: f64,
}

impl Point {
    pub(crate) fn new(
        direct: Series,
        shaped: Option<(Series, Link)>,
        printed_seconds_per_query: f64,
    ) -> Self {
        Self {
            seconds_per_query: direct.median.seconds / direct.queries as f64,
            printed_seconds_per_query,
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
