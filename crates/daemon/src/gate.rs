//! The check before every call, and before its body is read.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use ppknn_wire::{Certificate, Fault, Role};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::service::Interceptor;
use tonic::{Request, Status};

use crate::caller::{Caller, Peer, anonymous};
use crate::{Call, Daemon, audience, lock};

/// Beyond the queue's length, for calls that are not queries.
const SPARE_CALLS: usize = 64;
/// C1 speaks for every analyst, from many replicas, with nine streams for a `paillier` query.
const C1_FACTOR: usize = 16;

/// A name and a role.
type Holder = (String, &'static str);

/// Refuses lapsed certificates, and bounds the calls, and so the memory, that one holder can take.
#[derive(Clone)]
pub(crate) struct Gate {
    daemon: Arc<Daemon>,
    places: Arc<Mutex<HashMap<Holder, Arc<Semaphore>>>>,
}

impl Gate {
    pub(crate) fn new(daemon: Arc<Daemon>) -> Self {
        Self { daemon, places: Arc::default() }
    }

    fn admit(&self, certificate: &Certificate) -> Result<OwnedSemaphorePermit, Fault> {
        self.daemon.credentials().check_standing(certificate)?;
        let limits = &self.daemon.config.limits;
        let queue = limits.running_queries.get() as usize + limits.waiting_queries as usize;
        let factor = if certificate.role == Role::C1 { C1_FACTOR } else { 1 };
        let places = lock(&self.places)
            .entry((certificate.name.clone(), certificate.role.name()))
            .or_insert_with(|| Arc::new(Semaphore::new(factor * (queue + SPARE_CALLS))))
            .clone();
        places.try_acquire_owned().map_err(|_| {
            let (cloud, name) = (self.daemon.cloud, &certificate.name);
            Fault::busy(format!("{cloud} is busy with other calls of \"{name}\"; try again"))
        })
    }
}

impl Interceptor for Gate {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let peer = request.extensions().get::<Peer>().cloned().ok_or_else(anonymous)?;
        match self.admit(&peer.certificate) {
            Ok(place) => {
                let caller = Caller { peer, _place: Some(Arc::new(place)) };
                request.extensions_mut().insert(caller);
                Ok(request)
            }
            Err(fault) => {
                let caller = Caller { peer, _place: None };
                let call = Call::<audience::Anyone>::begin(&self.daemon, "call", caller);
                call.finish(Err(fault))
            }
        }
    }
}
