//! C2's side of a query under the paper's protocol: one session, and a stream for each exchange.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use ppknn_daemon::audience::C1;
use ppknn_daemon::link::Link;
use ppknn_daemon::{Call, compute, lock, random_id};
use ppknn_protocol::paillier::{self, Exchange, Pool};
use ppknn_wire::transport::{MAX_FRAME, MAX_MESSAGE};
use ppknn_wire::{Fault, pb};
use tokio_util::sync::CancellationToken;

use crate::C2;
use crate::keys::{self, Keys};

/// C2 works on one request of each kind at a time, whatever the table's size.
const SESSION_MEMORY: usize = 64 << 20;
/// C1 may compute alone for a while, so a session may be silent for this many stalls.
const STALLS: u32 = 10;

/// The queries under way on this replica, by id.
#[derive(Default)]
pub(crate) struct Sessions(Mutex<HashMap<Vec<u8>, Arc<Session>>>);

struct Session {
    keys: Arc<Keys>,
    pool: Arc<Pool>,
    streams: Mutex<HashSet<Exchange>>,
    active: AtomicBool,
    ended: CancellationToken,
}

/// Ends a session when dropped.
struct Entry<'a>(&'a Sessions, Vec<u8>);

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        lock(&self.0.0).remove(&self.1).inspect(|session| session.ended.cancel());
    }
}

impl C2 {
    pub(super) async fn run_paillier(
        &self,
        call: &Call<C1>,
        opening: &pb::Opening,
        mut link: Link,
    ) -> Result<(), Fault> {
        let permission = self.verify(call, opening.ticket.as_ref(), pb::Protocol::Paillier).await?;
        let (batch, shape) = (&permission.claims.batch, pb::checked_shape(opening.shape.as_ref())?);
        let _turn = self.daemon.admission.admit(SESSION_MEMORY).await?;
        self.charge(&permission.claims, &shape, opening.rows).await?;

        let (name, keys) =
            (keys::cache_key(&batch.dataset, &batch.version), permission.keys.clone());
        let pool = self.daemon.pools.get(&name, move |bytes| Pool::for_c2(&keys.paillier, bytes));
        let session = Arc::new(Session {
            keys: permission.keys.clone(),
            pool: pool.await?,
            streams: Mutex::default(),
            active: AtomicBool::new(false),
            ended: CancellationToken::new(),
        });
        let entry = Entry(&self.sessions, random_id().into_bytes());
        lock(&self.sessions.0).insert(entry.1.clone(), session.clone());
        link.send(entry.1.clone()).await?;

        link.set_patience(self.daemon.config.limits.query_secs.get());
        let masked = tokio::select! {
            masked = link.recv(MAX_MESSAGE) => masked?,
            () = self.silence(&session) => return Err(Fault::unavailable("C1 stalled in mid-query")),
        };
        drop(entry);
        let words = batch.question.answer_words(&shape);
        let reveal = move || Ok(paillier::reveal(&session.keys.paillier, &masked, words)?);
        link.send(permission.seal_share(&compute(reveal).await?)).await
    }

    pub(super) async fn run_exchange(
        &self,
        call: &Call<C1>,
        kind: Exchange,
        opening: &pb::Opening,
        mut link: Link,
    ) -> Result<(), Fault> {
        let session = lock(&self.sessions.0).get(&opening.session).cloned();
        let session = session
            .filter(|session| lock(&session.streams).insert(kind))
            .ok_or_else(|| Fault::denied("C2 works only within a session that a ticket opened"))?;
        call.audit_only_refusal();
        link.set_patience(self.daemon.config.limits.query_secs.get());
        let serve = async {
            while let Some(request) = link.next(MAX_FRAME).await? {
                session.active.store(true, Relaxed);
                let (keys, pool) = (session.keys.clone(), session.pool.clone());
                let respond = move || Ok(paillier::respond(kind, &keys.paillier, &pool, &request)?);
                link.send(compute(respond).await?).await?;
            }
            Ok(())
        };
        let served = session.ended.run_until_cancelled(serve).await;
        served.unwrap_or_else(|| Err(Fault::unavailable("C2 ended the query; try again")))
    }

    /// Ends when no stream of the session has carried a request for too long.
    async fn silence(&self, session: &Session) {
        loop {
            tokio::time::sleep(STALLS * self.daemon.config.limits.stall_secs.get()).await;
            if !session.active.swap(false, Relaxed) {
                return;
            }
        }
    }
}
