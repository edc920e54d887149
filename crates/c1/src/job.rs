//! A batch that has passed C1's checks. C2 checks the ticket's seal.

use std::sync::Arc;

use ppknn_daemon::link::Session;
use ppknn_wire::pb;
use ppknn_wire::pb::manifest::Version;
use ppknn_wire::ticket::Batch;
use zeroize::Zeroizing;

use crate::progress::Tracker;
use crate::tables::Header;

pub(crate) struct Job {
    pub(crate) ticket: pb::Ticket,
    pub(crate) batch: Batch,
    pub(crate) encrypted_queries: Vec<u8>,
    pub(crate) version: Version,
    pub(crate) header: Arc<Header>,
    pub(crate) rows: usize,
    pub(crate) session: Session,
    pub(crate) tracker: Tracker,
}

/// C1's share of a result, and C2's under seal.
pub(crate) type Shares = (Zeroizing<Vec<u32>>, Vec<u8>);

impl Job {
    pub(crate) fn opening(&self) -> pb::Opening {
        let (ticket, shape) = (Some(self.ticket.clone()), Some((&self.header.shape).into()));
        pb::Opening { ticket, shape, ..pb::Opening::default() }
    }

    /// The words of all the answers.
    pub(crate) fn answer_words(&self) -> usize {
        self.batch.queries * self.batch.question.answer_words(&self.header.shape)
    }
}
