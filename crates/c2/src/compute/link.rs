//! A link that outlives a batch: one stream from a C1 process, and the oblivious transfers on it.

use std::time::Duration;

use ppknn_daemon::Call;
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::{Link, Session};
use ppknn_protocol::shares;
use ppknn_wire::Fault;

use crate::C2;

/// Longer than C1 keeps an idle link, so that it is C1 who closes one.
const MAX_IDLE: Duration = Duration::from_secs(10 * 60);

impl C2 {
    /// Serves one batch after the other. The first that fails ends the link, with its OTs.
    pub(super) async fn serve_link(&self, call: &Call<C1>, mut link: Link) -> Result<(), Fault> {
        // Each batch has an audit line of its own.
        call.leave_no_audit_line();
        let (mut state, _open) = (shares::Link::default(), self.daemon.count_link());
        loop {
            let session = Session::new(&self.daemon);
            let _stop_when_dropped = session.guard();
            link.join(&session);
            let batch = call.next("shares");
            let outcome = async {
                batch.check_standing()?;
                let opening = link.opening().await?;
                self.run_shares(&batch, opening, link, Some(state)).await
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
