//! What a daemon's metrics tell.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use ppknn_setup::cannot;
use ppknn_setup::loopback::Daemon;
use ppknn_wire::Fault;

const PATIENCE: Duration = Duration::from_secs(60);

/// The pieces of randomness that it has in stock.
pub(crate) fn pool_pieces(daemon: &Daemon) -> Result<u64, Fault> {
    let metrics = scrape(daemon).map_err(cannot("read a daemon's metrics"))?;
    let pieces = metrics.lines().find_map(|line| line.strip_prefix("ppknn_pool_pieces "));
    let pieces = pieces.and_then(|number| number.parse().ok());
    pieces.ok_or_else(|| Fault::internal("a daemon's metrics lack ppknn_pool_pieces"))
}

fn scrape(daemon: &Daemon) -> io::Result<String> {
    let (mut stream, mut reply) = (TcpStream::connect(daemon.metrics)?, String::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    Ok(reply)
}
