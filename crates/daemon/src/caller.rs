//! What the gate tells a handler.

use std::sync::Arc;

use ppknn_wire::liveness::Motion;
use ppknn_wire::{Certificate, Fault};
use tokio::sync::OwnedSemaphorePermit;

/// The other end of a connection.
#[derive(Clone)]
pub(crate) struct Peer {
    pub(crate) certificate: Arc<Certificate>,
    pub(crate) motion: Motion,
}

/// Who is calling. While it lives, the call counts against its holder's share.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) peer: Peer,
    pub(crate) _place: Option<Arc<OwnedSemaphorePermit>>,
}

pub(crate) fn anonymous() -> Fault {
    Fault::denied("this needs a certificate")
}
