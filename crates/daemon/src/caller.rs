//! What the gate tells a handler.

use std::sync::Arc;

use ppknn_wire::{Certificate, Fault};
use tokio::sync::OwnedSemaphorePermit;

/// Who is calling. While it lives, the call counts against its holder's share.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) certificate: Arc<Certificate>,
    pub(crate) _place: Option<Arc<OwnedSemaphorePermit>>,
}

pub(crate) fn anonymous() -> Fault {
    Fault::denied("this needs a certificate")
}
