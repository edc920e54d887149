//! Starting a daemon on a free port of loopback.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use ppknn_wire::{Cloud, Fault};

use super::scratch::{Process, Scratch};
use crate::fault::cannot;

/// Asks the system for a free port of loopback.
pub const ANY_PORT: &str = "127.0.0.1:0";
const PATIENCE: Duration = Duration::from_secs(60);

/// Where both daemons depart from their defaults.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DaemonSettings {
    /// Lines of `[limits]`, such as `cache_mib = 64`.
    pub limits: Vec<String>,
    /// Leave the vector kernels unused.
    pub portable: bool,
    /// The threads for arithmetic, if not one for each core.
    pub threads: Option<u16>,
}

/// A running daemon, which is killed when this is dropped.
#[non_exhaustive]
pub struct Daemon {
    /// Its number and its log.
    pub process: Process,
    /// Where it serves gRPC.
    pub address: SocketAddr,
    /// Where it serves `/metrics`.
    pub metrics: SocketAddr,
    /// The kernels that it chose.
    pub kernels: String,
}

impl Daemon {
    /// Writes `config`, and returns once the daemon listens. C1 needs the address of `c2`.
    pub(super) fn start(
        scratch: &Scratch,
        config: &Path,
        settings: &DaemonSettings,
        cloud: Cloud,
        c2: Option<SocketAddr>,
    ) -> Result<Self, Fault> {
        let name = format!("{}-server", cloud.role());
        let c2 = c2.map(|address| format!("c2 = \"{address}\"\n")).unwrap_or_default();
        let DaemonSettings { limits, portable, threads } = settings;
        let text = format!(
            "{c2}listen = \"{ANY_PORT}\"\nmetrics = \"{ANY_PORT}\"\nportable = {portable}\n\
             limits = {{ {} }}\nlog.format = \"json\"\n",
            limits.join(", ")
        );
        fs::write(config, text).map_err(cannot("configure a daemon"))?;
        let process = scratch.spawn(&name, |command| {
            command.arg("--config").arg(config);
            command.envs(threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string())));
        })?;

        let started = Instant::now();
        while process.is_running() && started.elapsed() < PATIENCE {
            let log = process.log();
            let socket = |field| logged(&log, field)?.parse().ok();
            if let (Some(metrics), Some(address), Some(kernels)) =
                (socket("metrics"), socket("address"), logged(&log, "kernels"))
            {
                return Ok(Self { process, metrics, address, kernels });
            }
            sleep(Duration::from_millis(10));
        }
        Err(Fault::internal(format!("{name} did not start. Its log:\n{}", process.log())))
    }
}

fn logged(log: &str, field: &str) -> Option<String> {
    let events = log.lines().filter_map(|line| line.parse::<serde_json::Value>().ok());
    events.into_iter().find_map(|event| event[field].as_str().map(str::to_owned))
}
