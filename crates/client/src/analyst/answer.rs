//! Answers: joining the clouds' shares, checking the result, and comparing it with a mirror's.

use std::cmp::Reverse;
use std::fmt;
use std::time::Duration;

use ppknn_crypto::{Secret, seal};
use ppknn_protocol::{Ask, Question};
use ppknn_wire::pb::classify_reply;
use ppknn_wire::ticket::share_from_bytes;
use zeroize::Zeroizing;

use crate::layout::Layout;

/// The answer to one query. `Debug` does not show it.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// The winning class, spelled as in the table.
    pub label: String,
    /// If asked for: each class that got votes, with their number, the winner first.
    pub votes: Vec<(String, u32)>,
    /// The label that the query itself carried, if any. It is never sent.
    pub expected: Option<String>,
}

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

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Answer(..)")
    }
}

impl Batch {
    pub(super) fn new(answers: Vec<Answer>, reply: classify_reply::Answer) -> Self {
        let stages = reply.stages.into_iter().map(|stage| Stage {
            name: stage.name,
            time: Duration::try_from_secs_f64(stage.seconds).unwrap_or_default(),
            cloud_bytes: stage.cloud_bytes,
        });
        Self { answers, rounds: reply.rounds, stages: stages.collect() }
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

/// Reads one query's class code and votes. `None` if no honest run could give them.
pub(super) fn decode(layout: &Layout, question: Question, words: &[u32]) -> Option<Answer> {
    let classes = layout.codebook.classes();
    let (code, counts) = words.split_first()?;
    let winner = layout.class_codes.iter().position(|known| known == code)?;
    let label = classes.get(winner)?.clone();

    let mut ranked: Vec<usize> = (0..counts.len()).filter(|&class| counts[class] > 0).collect();
    ranked.sort_by_key(|&class| Reverse(counts[class]));
    let total: u64 = counts.iter().copied().map(u64::from).sum();
    if question.ask == Ask::Votes && (total != question.k as u64 || ranked.first() != Some(&winner))
    {
        return None;
    }
    let votes = ranked.into_iter().map(|class| Some((classes.get(class)?.clone(), counts[class])));
    Some(Answer { label, votes: votes.collect::<Option<_>>()?, expected: None })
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
    fn only_the_code_of_a_real_class_is_a_label() {
        let layout = sample();
        let label = |code| decode(&layout, Question { k: 3, ask: Ask::Label }, &[code]);
        assert_eq!(label(layout.class_codes[1]).unwrap().label, "low");
        assert!(label(layout.class_codes[1] ^ 1).is_none());
        assert!(label(layout.class_codes[2]).is_none(), "a dummy has no rows");
    }

    #[test]
    fn votes_must_add_up_to_k_and_elect_the_label() {
        let layout = sample();
        let votes = |winner: usize, counts: [u32; 4]| {
            let words = [&[layout.class_codes[winner]], &counts[..]].concat();
            decode(&layout, Question { k: 4, ask: Ask::Votes }, &words).map(|answer| answer.votes)
        };
        assert_eq!(votes(1, [1, 3, 0, 0]).unwrap(), [("low".into(), 3), ("high".into(), 1)]);
        assert!(votes(0, [2, 2, 0, 0]).is_some());
        for wrong in [[1, 2, 0, 0], [2, 2, 0, 0], [3, 1, 0, 0], [0, 3, 1, 0], [5, u32::MAX, 0, 0]] {
            assert!(votes(1, wrong).is_none(), "{wrong:?}");
        }
    }

    #[test]
    fn answers_end_where_the_mirror_first_differs() {
        let batch = |labels: &str| {
            let answer = |c: char| Answer { label: c.into(), votes: Vec::new(), expected: None };
            Batch::new(labels.chars().map(answer).collect(), Default::default())
        };
        let mut ours = batch("abcd");
        assert!(!ours.cut_at_disagreement(&batch("abcd")));
        assert!(ours.cut_at_disagreement(&batch("abxd")));
        assert_eq!(ours.answers, batch("ab").answers);
    }
}
