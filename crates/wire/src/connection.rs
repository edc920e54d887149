//! An open connection to a cloud, and waiting for what it says.

use std::time::Duration;

use tonic::transport::Channel;
use tonic::{Response, Status, Streaming};

use crate::liveness::Motion;
use crate::transport::CALL_TIMEOUT;
use crate::{Fault, Remote};

/// One connection, which lives as long as its clones. It never redials, so all calls on it reach
/// the same replica.
#[derive(Clone)]
pub struct Connection {
    pub(crate) remote: Remote,
    pub(crate) channel: Channel,
    pub(crate) motion: Motion,
}

impl Connection {
    /// For a gRPC client.
    pub fn channel(&self) -> Channel {
        self.channel.clone()
    }

    /// When data last moved on it.
    pub fn motion(&self) -> &Motion {
        &self.motion
    }

    /// Waits for a call's reply, or the start of its stream, but not for ever.
    pub async fn reply<T>(
        &self,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T, Fault> {
        self.wait(CALL_TIMEOUT, call).await.map(Response::into_inner)
    }

    /// The next message of a stream that must have one.
    pub async fn receive<T>(
        &self,
        stream: &mut Streaming<T>,
        patience: Duration,
    ) -> Result<T, Fault> {
        let early = || Fault::unavailable(format!("{} hung up early; try again", self.remote));
        self.wait(patience, stream.message()).await?.ok_or_else(early)
    }

    /// Waits for a step of a call, unless the connection first stands still for `patience`.
    pub async fn wait<T>(
        &self,
        patience: Duration,
        step: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Fault> {
        let outcome = self.motion.unless_still(patience, step).await;
        outcome.ok_or_else(|| self.remote.silent())?.map_err(|status| self.remote.fault(&status))
    }
}
