//! The links to C2 that wait for their next batch, each with the oblivious transfers that it has.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ppknn_daemon::link::{Link, Session};
use ppknn_daemon::{Counted, Daemon, lock};
use ppknn_protocol::shares::{self, IdleLink};
use ppknn_wire::pb;

use crate::key_cloud::Connection;

const MAX_IDLE: Duration = Duration::from_secs(5 * 60);
/// Links are renewed, so that load reaches new replicas and an expiry takes hold.
const MAX_AGE: Duration = Duration::from_secs(10 * 60);

pub(crate) struct Links {
    daemon: Arc<Daemon>,
    idle: Mutex<Vec<(Instant, Kept)>>,
}

/// A link that is new, or whose every batch went well.
pub(crate) struct Kept {
    pub(crate) line: Line,
    pub(crate) stream: Link,
    pub(crate) state: Option<IdleLink>,
}

/// The replica of C2 at a link's other end.
pub(crate) struct Line {
    pub(crate) connection: Connection,
    pub(crate) methods: pb::KnownMethods,
    pub(crate) _open: Counted,
}

impl Links {
    pub(crate) fn new(daemon: &Arc<Daemon>) -> Self {
        Self { daemon: daemon.clone(), idle: Mutex::default() }
    }

    pub(crate) fn has_any(&self) -> bool {
        self.close_stale();
        !lock(&self.idle).is_empty()
    }

    /// A link that worked a moment ago, and a warm one if there is any.
    pub(crate) async fn take(&self, session: &Session) -> Option<Kept> {
        self.close_stale();
        let (_, mut kept) = {
            let mut idle = lock(&self.idle);
            let is_warm = |&at: &usize| idle[at].1.state.as_ref().is_some_and(IdleLink::is_warm);
            let best = (0..idle.len()).max_by_key(is_warm)?;
            idle.remove(best)
        };
        kept.stream.join(session);
        (kept.line.connection.is_ready().await && kept.stream.is_quiet()).then_some(kept)
    }

    /// There are never more links than batches may run at once.
    pub(crate) fn give_back(&self, line: Line, stream: Link, state: shares::Link) {
        let Some(state) = IdleLink::new(state) else { return };
        let mut idle = lock(&self.idle);
        let most = self.daemon.config.limits.running_queries.get() as usize;
        if idle.len() < most && line.connection.is_current(&self.daemon) {
            idle.push((Instant::now(), Kept { line, stream, state: Some(state) }));
        }
    }

    /// New credentials close every link, since they may revoke C2's certificate.
    pub(crate) fn close_stale(&self) {
        lock(&self.idle).retain_mut(
            |(since, Kept { line: Line { connection, .. }, stream, .. })| {
                let is_young = since.elapsed() < MAX_IDLE && connection.opened.elapsed() < MAX_AGE;
                is_young && connection.is_current(&self.daemon) && stream.is_quiet()
            },
        );
    }
}
