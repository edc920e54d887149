//! One step of the `shares` protocol with C2, on a kept link if its table's format allows one.

use ppknn_daemon::link::{Blocking, Session};
use ppknn_protocol::shares::IdleLink;
use ppknn_protocol::{Channel, Error, Format, Shape, shares};
use ppknn_wire::Fault;
use ppknn_wire::ticket::sealed_len;
use zeroize::Zeroizing;

use crate::C1;
use crate::links::Kept;

type Words = Zeroizing<Vec<u32>>;

impl C1 {
    /// Sends `messages`, the Opening first, and runs `step`. Returns C1's share of the result,
    /// which has `words`, and C2's under seal.
    pub(crate) async fn compute(
        &self,
        session: &Session,
        shape: &Shape,
        messages: Vec<Vec<u8>>,
        words: usize,
        step: impl FnOnce(
            Option<shares::Link>,
            &mut dyn Channel,
        ) -> Result<(Words, shares::Link), Error>
        + Send
        + 'static,
    ) -> Result<(Words, Vec<u8>), Fault> {
        let is_lasting = shape.format() == Format::Two;
        let kept = if is_lasting { self.links.take().await } else { None };
        let (connection, mut stream, state, open) = match kept {
            Some(Kept { connection, stream, state, open }) => {
                (connection, stream, Some(state), Some(open))
            }
            None => {
                let connection = self.c2.borrow().await?;
                let mut c2 = connection.client();
                let stream = connection.open_stream(session, |frames| async move {
                    if is_lasting { c2.link(frames).await } else { c2.shares(frames).await }
                });
                (connection, stream, None, is_lasting.then(|| self.daemon.count_link()))
            }
        };
        stream.join(session);
        for message in messages {
            stream.send(message).await?;
        }
        let (mut stream, (own, state)) =
            Blocking::run(stream, |channel| step(state.map(IdleLink::wake), channel)).await?;
        let sealed = stream.recv(sealed_len(words)).await?;
        if let Some(open) = open {
            if let Some(state) = IdleLink::new(state) {
                self.links.give_back(Kept { connection, stream, state, open });
            }
        } else {
            stream.close().await?;
            self.c2.give_back(connection);
        }
        Ok((own, sealed))
    }
}
