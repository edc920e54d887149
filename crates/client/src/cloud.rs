//! Connections to one cloud. Each call has one to itself, so a balancer can spread them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ppknn_message::{Message, message};
use ppknn_wire::pb::c1_client::C1Client;
use ppknn_wire::pb::c2_client::C2Client;
use ppknn_wire::transport::{MAX_MESSAGE, MAX_PAYLOAD};
use ppknn_wire::{Connection, Credentials, Fault, Remote};
use tonic::transport::Channel;
use tonic::{Response, Status};

use crate::retry::is_passing;

pub(crate) struct Cloud {
    pub(crate) remote: Remote,
    credentials: Arc<Credentials>,
    idle: Mutex<Vec<Connection>>,
    reached: AtomicBool,
    missed: AtomicBool,
}

impl Cloud {
    pub(crate) fn new(remote: Remote, credentials: Arc<Credentials>) -> Self {
        let (reached, missed) = Default::default();
        Self { remote, credentials, idle: Mutex::default(), reached, missed }
    }

    /// Makes one call with one reply.
    pub(crate) async fn call<T, F>(&self, call: impl FnOnce(Channel) -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let connection = self.take().await?;
        let reply = connection.reply(call(connection.channel())).await;
        self.give_back(connection, &reply);
        reply
    }

    pub(crate) fn out_of_turn(&self) -> Fault {
        Fault::internal(format!("{} sent a message that does not belong here", self.remote))
    }

    /// The fault of a cloud that did not echo `what` was asked of it.
    pub(crate) fn outdated(&self, what: impl Into<Message>) -> Fault {
        let cause = format!("{} runs an earlier release, which does not know ", self.remote);
        Fault::invalid(message![cause, what.into(), "; ask its operator to upgrade it"])
    }

    /// Connects ahead of a call.
    pub(crate) async fn warm(&self) -> Result<(), Fault> {
        let connection = self.take().await?;
        self.idle().push(connection);
        Ok(())
    }

    pub(crate) async fn take(&self) -> Result<Connection, Fault> {
        if let Some(connection) = self.idle().pop() {
            return Ok(connection);
        }
        let connection = self.remote.connect(&self.credentials).await;
        let outcome = if connection.is_ok() { &self.reached } else { &self.missed };
        outcome.store(true, Ordering::Relaxed);
        connection
    }

    /// After a passing fault every connection goes, so that a retry may reach another replica.
    pub(crate) fn give_back<T>(&self, connection: Connection, outcome: &Result<T, Fault>) {
        match outcome {
            Err(fault) if is_passing(fault) => self.idle().clear(),
            _ => self.idle().push(connection),
        }
    }

    /// Whether it was dialled, and has never answered.
    pub(crate) fn is_absent(&self) -> bool {
        self.missed.load(Ordering::Relaxed) && !self.reached.load(Ordering::Relaxed)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn c1(channel: Channel) -> C1Client<Channel> {
    C1Client::new(channel).max_decoding_message_size(MAX_MESSAGE)
}

pub(crate) fn c2(channel: Channel) -> C2Client<Channel> {
    C2Client::new(channel).max_decoding_message_size(MAX_MESSAGE)
}

/// The most items, from 1 to `limit`, whose `bytes` fit one message.
pub(crate) fn most_that_fit(limit: usize, bytes: impl Fn(usize) -> usize) -> usize {
    let (mut fits, mut too_many) = (1, limit.saturating_add(1));
    while fits + 1 < too_many {
        let middle = fits.midpoint(too_many);
        *(if bytes(middle) <= MAX_PAYLOAD { &mut fits } else { &mut too_many }) = middle;
    }
    fits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_filled_but_never_overfilled() {
        assert_eq!(most_that_fit(1 << 26, |rows| 1000 * rows), MAX_PAYLOAD / 1000);
        assert_eq!(most_that_fit(MAX_PAYLOAD + 5, |rows| rows), MAX_PAYLOAD);
        assert_eq!(most_that_fit(7, |rows| rows), 7);
        assert_eq!(most_that_fit(0, |rows| rows), 1);
    }
}
