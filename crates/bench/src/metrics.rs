//! What a daemon's metrics tell.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use ppknn_setup::cannot;
use ppknn_setup::loopback::Daemon;
use ppknn_wire::Fault;

use crate::report::Sealing;

const POLL: Duration = Duration::from_millis(5);
const PATIENCE: Duration = Duration::from_secs(60);

/// The pieces of randomness that it has in stock.
pub(crate) fn pool_pieces(daemon: &Daemon) -> Result<u64, Fault> {
    read(daemon, "ppknn_pool_pieces")
}

/// Waits until C1 has sealed an upload that was committed at `committed`.
pub(crate) fn await_sealing(c1: &Daemon, committed: Instant) -> Result<Sealing, Fault> {
    while read(c1, "ppknn_unsealed_uploads")? > 0 {
        std::thread::sleep(POLL.max(committed.elapsed() / 100));
    }
    Ok(Sealing {
        seconds: committed.elapsed().as_secs_f64(),
        cloud_bytes: read(c1, "ppknn_sealing_bytes_total")?,
        stored_bytes: read(c1, "ppknn_sealed_bytes_total")?,
    })
}

fn read(daemon: &Daemon, name: &str) -> Result<u64, Fault> {
    let metrics = scrape(daemon).map_err(cannot("read a daemon's metrics"))?;
    let value =
        metrics.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok());
    value.ok_or_else(|| Fault::internal(format!("a daemon's metrics lack {name}")))
}

fn scrape(daemon: &Daemon) -> io::Result<String> {
    let (mut stream, mut reply) = (TcpStream::connect(daemon.metrics)?, String::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    Ok(reply)
}
