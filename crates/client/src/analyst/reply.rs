//! C1's reply to a batch: joining the clouds' shares, and comparing the answers with a mirror's.

use std::time::Duration;

use ppknn_crypto::{Secret, seal};
use ppknn_wire::pb::classify_reply;
use ppknn_wire::ticket::share_from_bytes;
use zeroize::Zeroizing;

use crate::Answer;

/// The answers to consecutive queries, and what they cost in the main deployment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch {
    /// In the order of the queries.
    pub answers: Vec<Answer>,
    /// The longest chain of messages between the clouds in which each waits for the one before.
    pub rounds: u32,
    /// The stages of the work, as C1 measured them.
    pub stages: Vec<Stage>,
    /// The class of the link between the clouds: `near`, `regional` or `distant`. Empty from a C1
    /// that does not tell.
    pub link: String,
}

/// One stage of the clouds' work on a batch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// Its name.
    pub name: String,
    /// How long it took.
    pub time: Duration,
    /// The bytes between C1 and C2, in both directions.
    pub cloud_bytes: u64,
}

impl Batch {
    pub(super) fn new(answers: Vec<Answer>, reply: classify_reply::Answer) -> Self {
        let stages = reply.stages.into_iter().map(|stage| Stage {
            name: stage.name,
            time: Duration::try_from_secs_f64(stage.seconds).unwrap_or_default(),
            cloud_bytes: stage.cloud_bytes,
        });
        Self { answers, rounds: reply.rounds, stages: stages.collect(), link: reply.link }
    }

    /// Keeps the answers before the first that differs in `mirror`. Returns whether one does.
    pub(super) fn cut_at_disagreement(&mut self, mirror: &Self) -> bool {
        let pairs = self.answers.iter().zip(&mirror.answers);
        let agreed = pairs.take_while(|(ours, theirs)| ours == theirs).count();
        self.answers.drain(agreed..).count() > 0
    }
}

/// Adds C1's share to C2's. `None` unless C2 sealed it for this ticket, and both have `words`.
pub(super) fn join_shares(
    reply: &classify_reply::Answer,
    answer_key: &[u8],
    claims: &[u8],
    words: usize,
) -> Option<Zeroizing<Vec<u32>>> {
    let from_c2 = seal::open(&Secret::from_slice(answer_key)?, claims, &reply.sealed_c2_share)?;
    let mut sum = share_from_bytes(&reply.c1_share, words)?;
    for (word, other) in sum.iter_mut().zip(share_from_bytes(&from_c2, words)?.iter()) {
        *word = word.wrapping_add(*other);
    }
    Some(sum)
}

#[cfg(test)]
mod tests {
    use ppknn_wire::ticket::share_to_bytes;

    use super::*;
    use crate::layout::tests::sample;

    #[test]
    fn shares_join_only_under_their_own_key_ticket_and_length() {
        let key = Secret::random();
        let reply = classify_reply::Answer {
            c1_share: share_to_bytes(&[u32::MAX, 5]).to_vec(),
            sealed_c2_share: seal::seal(&key, b"claims", &share_to_bytes(&[3, 2])),
            ..Default::default()
        };
        assert_eq!(*join_shares(&reply, key.expose(), b"claims", 2).unwrap(), [2, 7]);
        assert!(join_shares(&reply, key.expose(), b"others", 2).is_none());
        assert!(join_shares(&reply, key.expose(), b"claims", 3).is_none());
        assert!(join_shares(&reply, Secret::random().expose(), b"claims", 2).is_none());
    }

    #[test]
    fn answers_end_where_the_mirror_first_differs() {
        let first = Answer::of_label(&sample().codebook, 0, 1).unwrap();
        let batch = |labels: &str| {
            let answer = |c: char| Answer { label: c.into(), ..first.clone() };
            Batch::new(labels.chars().map(answer).collect(), Default::default())
        };
        let mut ours = batch("abcd");
        assert!(!ours.cut_at_disagreement(&batch("abcd")));
        assert!(ours.cut_at_disagreement(&batch("abxd")));
        assert_eq!(ours.answers, batch("ab").answers);
    }
}
