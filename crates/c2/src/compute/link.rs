//! A link that outlives a batch: one stream from a C1 process, and the oblivious transfers on it.

use std::time::Duration;

use futures_util::future::BoxFuture;
use ppknn_daemon::Call;
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::{Link, Session};
use ppknn_protocol::shares;
use ppknn_wire::Fault;

use crate::C2;

/// Longer than C1 keeps an idle link, so that it is C1 who closes one.
const MAX_IDLE: Duration = Duration::from_secs(10 * 60);

/// One step on a link, which gives back the stream and its OTs.
pub(super) type Running<'a> = BoxFuture<'a, Result<(Link, shares::Link), Fault>>;
type Run = for<'a> fn(&'a C2, &'a Call<C1>, Link, shares::Link) -> Running<'a>;

impl C2 {
    /// Serves one batch after the other. The first that fails ends the link, with its OTs.
    pub(super) async fn serve_link(
        &self,
        call: &Call<C1>,
        mut link: Link,
        run: Run,
    ) -> Result<(), Fault> {
        let (mut state, _open) = (shares::Link::default(), self.daemon.count_link());
        // Each batch has an audit line of its own.
        call.leave_no_audit_line();
        loop {
            let session = Session::new(&self.daemon);
            let _stop_when_dropped = session.guard();
            link.join(&session);
            let batch = call.next("shares");
            let outcome = async {
                batch.check_standing()?;
                run(self, &batch, link, state).await
            }
            .await;
            (link, state) = batch.conclude(outcome)?;

            let Ok(_place) = self.idle_links.try_acquire() else { return Ok(()) };
            let Some(idle) = shares::IdleLink::new(state) else { return Ok(()) };
            if !link.await_more(MAX_IDLE).await {
                return Ok(());
            }
            state = idle.wake();
        }
    }
}
