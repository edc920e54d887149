//! C1's side of the earlier protocols, for format 1 and for a released C2.

use ppknn_daemon::Turn;
use ppknn_daemon::link::Session;
use ppknn_protocol::Format;
use ppknn_protocol::earlier::{first, second};
use ppknn_protocol::shares::{IdleLink, Party, Work};
use ppknn_wire::Fault;
use ppknn_wire::ticket::sealed_len;
use prost::Message;

use crate::C1;
use crate::job::Shares;
use crate::links::{Kept, Line};
use crate::progress;
use crate::step::Step;

impl C1 {
    /// Whether that is known without asking C2.
    pub(crate) fn needs_earlier(&self, format: Format) -> bool {
        match format {
            Format::One => true,
            Format::Two => self.earlier_links.has_any(),
            Format::Three => false,
        }
    }

    pub(crate) async fn run_earlier(
        &self,
        mut step: Step<'_>,
        turn: Turn,
    ) -> Result<Shares, Fault> {
        let (format, words, session) =
            (step.header.shape.format(), step.sizes()?.words(), step.session);
        if format.is_guarded() {
            return Err(Fault::internal(
                "C2 runs an earlier release, which cannot serve format 3; upgrade the daemon",
            ));
        }
        let table = self.load_shares(&mut step).await?;
        step.opening.spans.clear();
        step.opening.sealings = None;
        (step.report)(progress::COMPUTING, 0.0);
        let messages = [step.opening.encode_to_vec()].into_iter().chain(step.lists);
        let work = Work {
            table,
            sealings: Vec::new(),
            input: step.input,
            question: step.question,
            bounds: Default::default(),
        };

        let Kept { line, mut stream, state } = self.earlier_link(session, format).await?;
        for message in messages {
            stream.send(message).await?;
        }
        let (mut stream, (own, state)) = stream
            .run(move |channel| {
                let (_turn, state) = (turn, state.map(IdleLink::wake).unwrap_or_default());
                match format {
                    Format::One => Ok((first::run(Party::C1, channel, &work)?, None)),
                    _ => second::run(Party::C1, (state, channel), &work)
                        .map(|(own, state)| (own, Some(state))),
                }
            })
            .await?;
        let sealed = stream.recv(sealed_len(words)).await?;
        match state {
            Some(state) => self.earlier_links.give_back(line, stream, state),
            None => stream.close().await.map(|()| self.c2.give_back(line.connection))?,
        }
        Ok((own, sealed))
    }

    /// Format 1 takes a stream for each batch.
    async fn earlier_link(&self, session: &Session, format: Format) -> Result<Kept, Fault> {
        let is_lasting = format.has_lists();
        if is_lasting && let Some(kept) = self.earlier_links.take(session).await {
            return Ok(kept);
        }
        let (connection, _open) = (self.c2.borrow().await?, self.daemon.count_link());
        let mut c2 = connection.client();
        let stream = connection.open_stream(session, |frames| async move {
            if is_lasting { c2.link(frames).await } else { c2.shares(frames).await }
        });
        Ok(Kept {
            line: Line { connection, methods: Default::default(), _open },
            stream,
            state: None,
        })
    }
}
