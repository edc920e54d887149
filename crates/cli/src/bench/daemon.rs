//! Starting a daemon on a free port of loopback, and watching it.

use std::fs;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use ppknn_wire::{Cloud, Fault, Role};

use super::scratch::{Process, Scratch};
use super::{Bench, failed, host};

pub(super) const ANY_PORT: &str = "127.0.0.1:0";
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Daemon<'a> {
    process: Process<'a>,
    metrics: SocketAddr,
    pub(super) address: SocketAddr,
    pub(super) kernels: String,
}

impl<'a> Daemon<'a> {
    /// Returns once it listens. C1 needs the address of `c2`.
    pub(super) fn start(
        scratch: &'a Scratch,
        bench: &Bench,
        cloud: Cloud,
        c2: Option<SocketAddr>,
    ) -> Result<Self, Fault> {
        let (config, name) = (config_of(scratch, cloud.role()), format!("{}-server", cloud.role()));
        let c2 = c2.map(|address| format!("c2 = \"{address}\"\n")).unwrap_or_default();
        let Bench { portable, pool_mib, .. } = bench;
        let limits: String = bench.limit.iter().map(|limit| format!(", {limit}")).collect();
        // The collector would drop a pool that takes long to fill, as unused.
        let settings = format!(
            "{c2}listen = \"{ANY_PORT}\"\nmetrics = \"{ANY_PORT}\"\nportable = {portable}\n\
             limits = {{ pool_mib = {pool_mib}, collect_secs = 86400{limits} }}\n\
             log.format = \"json\"\n"
        );
        fs::write(&config, settings).map_err(failed("configure a daemon"))?;
        let process = scratch.spawn(&name, |command| {
            command.arg("--config").arg(config);
            command.envs(bench.threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string())));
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

    pub(super) fn peak_bytes(&self) -> Option<u64> {
        host::peak_bytes(self.process.id)
    }

    pub(super) fn cpu_seconds(&self) -> Option<f64> {
        host::cpu_seconds(self.process.id)
    }

    /// The pieces of randomness that it has in stock.
    pub(super) fn pool_pieces(&self) -> Result<u64, Fault> {
        let metrics = self.scrape().map_err(failed("read a daemon's metrics"))?;
        let pieces = metrics.lines().find_map(|line| line.strip_prefix("ppknn_pool_pieces "));
        let pieces = pieces.and_then(|number| number.parse().ok());
        pieces.ok_or_else(|| Fault::internal("a daemon's metrics lack ppknn_pool_pieces"))
    }

    fn scrape(&self) -> io::Result<String> {
        let (mut stream, mut reply) = (TcpStream::connect(self.metrics)?, String::new());
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
        stream.read_to_string(&mut reply)?;
        Ok(reply)
    }
}

/// Points the owner or the analyst at these daemons.
pub(super) fn direct_client(
    scratch: &Scratch,
    role: Role,
    c1: &Daemon,
    c2: &Daemon,
) -> Result<(), Fault> {
    let grant = if role == Role::Owner { "analysts = [\"bob\"]\n" } else { "" };
    let settings = format!("c1 = \"{}\"\nc2 = \"{}\"\n{grant}", c1.address, c2.address);
    fs::write(config_of(scratch, role), settings).map_err(failed("configure a client"))
}

pub(super) fn config_of(scratch: &Scratch, role: Role) -> PathBuf {
    let party = match role {
        Role::Owner => "alice",
        Role::Analyst => "bob",
        cloud => cloud.name(),
    };
    scratch.path().join(party).join("config.toml")
}

fn logged(log: &str, field: &str) -> Option<String> {
    let events = log.lines().filter_map(|line| line.parse::<serde_json::Value>().ok());
    events.into_iter().find_map(|event| event[field].as_str().map(str::to_owned))
}
