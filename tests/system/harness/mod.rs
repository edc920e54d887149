//! What the tests share: real daemons and clients on loopback, and the means to disturb them.

mod bucket;
mod changed;
mod daemon;
mod deployment;
mod double;
mod host;
mod peer;
mod process;
mod relay;
mod s3;
pub(crate) mod stored;
mod table;

use std::net::SocketAddr;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, thread};

use tokio::net::TcpSocket;
use tokio::runtime::Runtime;

pub(crate) use changed::ChangedClient;
pub(crate) use daemon::Daemon;
pub(crate) use deployment::{Deployment, QUICK_KEY};
pub(crate) use double::{Double, Passing};
pub(crate) use host::{frame, next_message};
pub(crate) use peer::{Call, Peer};
pub(crate) use process::{Outcome, Process};
pub(crate) use relay::Relay;
pub(crate) use s3::{Mishap, S3};
pub(crate) use table::Table;

/// Far longer than anything takes on a loaded machine, so that only a hang reaches it.
const PATIENCE: Duration = Duration::from_secs(300);

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

/// Waits until `probe` gives a value.
#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep((start.elapsed() / 10).clamp(Duration::from_millis(1), PATIENCE / 1500));
    }
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// Passes on a tool that was found. Otherwise the test skips, unless tools are required.
pub(crate) fn tool<T>(found: Option<T>, mend: &str) -> Option<T> {
    if found.is_none() {
        assert!(env::var_os("PPKNN_REQUIRE_TOOLS").is_none(), "a tool is missing: {mend}");
        eprintln!("skipped: {mend}");
    }
    found
}

/// A loopback port that stays ours while its server is down, so that no test reaches a stranger.
///
/// Linux lets a server with `SO_REUSEADDR` listen beside a socket that is bound but not listening.
pub(crate) struct Port(TcpSocket);

impl Port {
    pub(crate) fn reserve() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self(socket)
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub(crate) fn await_server(&self) {
        wait_until("a server to listen", || std::net::TcpStream::connect(self.address()).is_ok());
    }
}
