//! Links as the protocols use them: from a thread that may block.

use std::collections::HashMap;

use ppknn_protocol::paillier::{Exchange, KeyHolder};
use ppknn_protocol::{Channel, Error};
use ppknn_wire::Fault;
use ppknn_wire::transport::MAX_FRAME;
use tokio::runtime::Handle;

use super::Link;
use crate::compute;

/// One link, or one for each kind of exchange, on a thread outside the async runtime.
pub struct Blocking<L> {
    links: L,
    runtime: Handle,
    /// A protocol only hears that the link closed. This is why.
    fault: Option<Fault>,
}

impl<L: Send + 'static> Blocking<L> {
    /// Runs a protocol over `links`, and gives them back.
    pub async fn run<T: Send + 'static>(
        links: L,
        protocol: impl FnOnce(&mut Self) -> Result<T, Error> + Send + 'static,
    ) -> Result<(L, T), Fault> {
        let mut this = Self { links, runtime: Handle::current(), fault: None };
        compute(move || match protocol(&mut this) {
            Ok(output) => Ok((this.links, output)),
            Err(error) => Err(this.fault.unwrap_or_else(|| error.into())),
        })
        .await
    }

    fn wait<T>(&mut self, step: impl AsyncFnOnce(&mut L) -> Result<T, Fault>) -> Result<T, Error> {
        self.runtime.block_on(step(&mut self.links)).map_err(|fault| {
            self.fault.get_or_insert(fault);
            Error::Closed
        })
    }
}

impl Link {
    /// Runs a step of the `shares` protocol, and gives the link back.
    pub async fn run<T: Send + 'static>(
        self,
        step: impl FnOnce(&mut dyn Channel) -> Result<T, Error> + Send + 'static,
    ) -> Result<(Self, T), Fault> {
        Blocking::run(self, |channel| {
            step(channel).inspect_err(|error| {
                if let Error::Cheating(reason) = error {
                    channel.links.session.suspect(reason);
                }
            })
        })
        .await
    }
}

impl Channel for Blocking<Link> {
    fn send(&mut self, message: Vec<u8>) -> Result<(), Error> {
        self.wait(async |link| link.send(message).await)
    }

    fn recv(&mut self, len: usize) -> Result<Vec<u8>, Error> {
        let message = self.wait(async |link| link.recv(len).await)?;
        if message.len() == len { Ok(message) } else { Err(Error::Malformed("too short")) }
    }
}

impl KeyHolder for Blocking<HashMap<Exchange, Link>> {
    fn send(&mut self, kind: Exchange, request: Vec<u8>) -> Result<(), Error> {
        self.wait(async |links| stream_for(links, kind)?.send(request).await)
    }

    fn recv(&mut self, kind: Exchange) -> Result<Vec<u8>, Error> {
        self.wait(async |links| stream_for(links, kind)?.recv(MAX_FRAME).await)
    }
}

fn stream_for(links: &mut HashMap<Exchange, Link>, kind: Exchange) -> Result<&mut Link, Fault> {
    links.get_mut(&kind).ok_or_else(|| Fault::internal(format!("{kind:?} has no stream")))
}
