//! Which questions a dataset answers. The clouds enforce this, and a client checks it first, in
//! the same words, before it spends any of a budget.

use ppknn_protocol::{Ask, Question, Shape, Task};

use crate::{Command, Fault, Message, Setting, Term, message, pb};

/// C2's check: whether the owner allows the question.
pub fn check_policy(policy: &pb::Policy, dataset: &str, question: Question) -> Result<(), Fault> {
    let (k, ask) = (question.k as u64, question.ask);
    let pb::Policy { min_k, max_k, .. } = *policy;
    let owner = format!("the owner of dataset \"{dataset}\"");
    let ask_for = |rule| message!["ask for ", Command::allow(dataset, rule)];
    Err(Fault::denied(if ask.is_list() && !policy.neighbours {
        message![format!("{owner} does not show neighbours")]
            .mend(message!["use ", Command::Classify])
            .mend(ask_for(Setting::AllowNeighbours))
    } else if !ask.is_list() && k < min_k {
        // A list holds every shorter list, so a least k would hide nothing of it.
        message![
            format!("k is {k}, but {owner} allows no k below {min_k}"),
            Term::Rule(Setting::MinK)
        ]
        .mend(message!["raise ", Setting::K])
    } else if (1..k).contains(&max_k) {
        message![
            format!("k is {k}, but {owner} allows no k above {max_k}"),
            Term::Rule(Setting::MaxK)
        ]
        .mend(message!["lower ", Setting::K])
    } else if ask == Ask::Weighted && policy.denies_weights {
        message![format!("{owner} does not allow distance weights")]
            .mend(Term::Without(Setting::Weights))
            .mend(ask_for(Setting::AllowWeights))
    } else if ask == Ask::Weighted && min_k > 1 {
        message![format!(
            "{owner} allows no k below {min_k}, and distance weights can single out one row"
        )]
        .mend(Term::Without(Setting::Weights))
    } else if ask == Ask::Votes && !policy.votes {
        message![format!("{owner} does not show the votes")]
            .mend(Term::Without(Setting::Votes))
            .mend(ask_for(Setting::AllowVotes))
    } else {
        return Ok(());
    }))
}

/// The fewest rows that may answer, where some of the k can be invalid.
pub fn least_rows(policy: &pb::Policy, ask: Ask) -> usize {
    if ask.is_list() { 1 } else { policy.min_k.clamp(1, u32::MAX.into()) as usize }
}

/// What C1 knows of a dataset, and an analyst too.
pub struct Stored<'a> {
    /// Its name.
    pub dataset: &'a str,
    /// Its sizes and format.
    pub shape: &'a Shape,
    /// Its number of rows.
    pub rows: u64,
    /// The protocols that it is stored for.
    pub forms: &'a [pb::Protocol],
}

impl Stored<'_> {
    /// C1's check: whether the table can answer the question under this protocol.
    pub fn check(&self, question: Question, protocol: pb::Protocol) -> Result<(), Fault> {
        let (Self { dataset, shape, rows, forms }, k) = (self, question.k);
        let needs_list = question.needs_list(shape);
        Err(Fault::invalid(if k == 0 {
            return Err(no_neighbour());
        } else if k as u64 > *rows {
            message![format!("k is {k}, but dataset \"{dataset}\" has only {rows} rows")]
                .mend(message!["lower ", Setting::K])
        } else if question.ask == Ask::Votes && shape.task() == Task::Regression {
            message![format!("dataset \"{dataset}\" predicts numbers, so it has no votes")]
                .mend(Term::Without(Setting::Votes))
        } else if question.ask == Ask::Columns && shape.returned_words() == 0 {
            format!("dataset \"{dataset}\" returns no columns").into()
        } else if let Some(cause) = invalid_rows(shape).filter(|_| protocol != pb::Protocol::Shares)
        {
            message![format!(
                "dataset \"{dataset}\" has {}, which paillier cannot use",
                noun(cause)
            )]
            .mend(message!["use ", Setting::Protocol.to("shares")])
        } else if let Some(cause) = invalid_rows(shape).filter(|_| k > Question::MAX_LISTED) {
            return Err(too_many_for(cause, k));
        } else if needs_list && !shape.format().has_lists() {
            message![format!(
                "dataset \"{dataset}\" is stored in format 1, which gives neither weights nor \
                 neighbours"
            )]
            .mend(message!["its owner can upload it again with ", Setting::Replace])
        } else if needs_list && !forms.contains(&pb::Protocol::Shares) {
            message![format!(
                "weights and neighbours need the shares protocol, which dataset \"{dataset}\" is \
                 not stored for"
            )]
            .mend(upload_for_both())
        } else if needs_list && protocol != pb::Protocol::Shares {
            return Err(needs_shares());
        } else if !forms.contains(&protocol) {
            return Err(not_stored_for(dataset, protocol));
        } else if needs_list && k > Question::MAX_LISTED {
            return Err(list_too_long(k));
        } else {
            return Ok(());
        }))
    }
}

/// The refusal of a protocol whose form a table lacks.
pub fn not_stored_for(dataset: &str, protocol: pb::Protocol) -> Fault {
    let cause = format!("dataset \"{dataset}\" is not stored for the {} protocol", protocol.name());
    Fault::invalid(message![cause].mend(upload_for_both()))
}

/// The refusal of a k of 0.
pub fn no_neighbour() -> Fault {
    let cause = message!["k is 0, but at least one neighbour must vote"];
    Fault::invalid(cause.mend(message!["raise ", Setting::K]))
}

/// The refusal to remove rows from a table without tags.
pub fn cannot_remove(dataset: &str) -> Fault {
    let cause =
        format!("dataset \"{dataset}\" was stored by an earlier release, and cannot lose rows");
    Fault::invalid(message![cause].mend(message!["upload the others with ", Setting::Replace]))
}

/// The refusal of a least k above the greatest.
pub fn no_k_left(min_k: u64, max_k: u64) -> Fault {
    let cause = message![format!("the least k would be {min_k} and the greatest {max_k}")];
    Fault::invalid(cause.mend(message!["lower ", Setting::MinK, " or raise ", Setting::MaxK]))
}

/// The refusal of a k above [`Question::MAX_LISTED`].
pub fn list_too_long(k: usize) -> Fault {
    let cause = format!(
        "k is {k}, but weights, regression and neighbours take a k of at most {}",
        Question::MAX_LISTED
    );
    Fault::invalid(message![cause].mend(message!["lower ", Setting::K]))
}

/// The option by which a table has invalid rows, and so only short lists under `shares`.
pub fn invalid_rows(shape: &Shape) -> Option<Setting> {
    shape.has_invalid_rows().then(|| shape.index().map_or(Setting::Filter, |_| Setting::Index))
}

/// What a table has by that option.
pub fn noun(cause: Setting) -> &'static str {
    if cause == Setting::Index { "an index" } else { "a column to filter by" }
}

/// The refusal of a longer list than such a table has.
pub fn too_many_for(cause: Setting, k: usize) -> Fault {
    let limit =
        format!("k is {k}, but {} takes a k of at most {}", noun(cause), Question::MAX_LISTED);
    let plain = message!["have the table uploaded without ", cause];
    Fault::invalid(message![limit].mend(message!["lower ", Setting::K]).mend(plain))
}

/// The refusal of an analyst whose grant has the filter of another version.
pub fn stale_filter(dataset: &str, analyst: &str) -> Fault {
    let cause = format!(
        "the grant of \"{analyst}\" has a filter for an earlier upload of dataset \"{dataset}\""
    );
    let grant =
        Command::Grant { dataset: dataset.into(), analyst: analyst.into(), has_budget: false };
    Fault::denied(message![cause].mend(message![
        "its owner must run ",
        grant,
        " with ",
        Setting::Where,
        " again, or with ",
        Setting::AllRows
    ]))
}

/// The refusal of votes together with weights, whatever the policy.
pub fn weighted_votes() -> Fault {
    let cause = message!["weighted votes are never shown, since they would reveal distances"];
    Fault::denied(cause.mend(Term::Without(Setting::Votes)).mend(Term::Without(Setting::Weights)))
}

pub(crate) fn needs_shares() -> Fault {
    let cause = message!["the paillier protocol gives no weights, regression or neighbours"];
    Fault::invalid(cause.mend(message!["use ", Setting::Protocol.to("shares")]))
}

fn upload_for_both() -> Message {
    message![
        "its owner can upload it again with ",
        Setting::Replace,
        " and ",
        Setting::Protocol.to("both")
    ]
}

#[cfg(test)]
mod tests {
    use pb::Protocol::{Paillier, Shares};

    use super::*;
    use crate::FaultKind;

    #[track_caller]
    fn assert_outcome(outcome: Result<(), Fault>, kind: FaultKind, mend: Option<&str>) {
        match (outcome, mend) {
            (Ok(()), None) => {}
            (Err(fault), Some(mend)) if fault.kind == kind && fault.message.contains(mend) => {}
            (outcome, _) => panic!("{outcome:?}, not {mend:?}"),
        }
    }

    #[test]
    fn each_rule_refuses_with_its_mend() {
        let open = pb::Policy { min_k: 1, ..Default::default() };
        let narrow = pb::Policy { min_k: 3, max_k: 5, neighbours: true, ..Default::default() };
        let unweighted = pb::Policy { denies_weights: true, ..open.clone() };
        for (policy, k, ask, mend) in [
            (&unweighted, 1, Ask::Label, None),
            (&unweighted, 1, Ask::Weighted, Some("--allow-weights")),
            (&open, 1 << 20, Ask::Label, None),
            (&open, 1, Ask::Weighted, None),
            (&open, 1, Ask::Votes, Some("--allow-votes")),
            (&open, 1, Ask::Neighbours, Some("--allow-neighbours")),
            (&narrow, 2, Ask::Label, Some("no k below 3")),
            (&narrow, 3, Ask::Label, None),
            (&narrow, 5, Ask::Label, None),
            (&narrow, 6, Ask::Label, Some("no k above 5")),
            (&narrow, 4, Ask::Weighted, Some("leave out --weights")),
            (&narrow, 1, Ask::Neighbours, None),
            (&narrow, 6, Ask::Neighbours, Some("no k above 5")),
        ] {
            assert_outcome(check_policy(policy, "d", Question { k, ask }), FaultKind::Denied, mend);
        }
    }

    #[test]
    fn what_a_table_cannot_answer_is_refused_with_its_mend() {
        let old = Shape::new(vec![4], 8, 2).unwrap();
        let [classes, values] = [Task::Classification, Task::Regression]
            .map(|task| old.clone().in_format(ppknn_protocol::Format::Three, task, 4).unwrap());
        let both = &[Shares, Paillier][..];
        for (shape, forms, k, ask, protocol, mend) in [
            (&old, both, 200, Ask::Votes, Paillier, None),
            (&old, both, 0, Ask::Label, Shares, Some("raise -k")),
            (&old, both, 201, Ask::Label, Shares, Some("only 200 rows")),
            (&old, both, 5, Ask::Weighted, Shares, Some("format 1")),
            (&old, &[Shares], 5, Ask::Label, Paillier, Some("--protocol both")),
            (&classes, both, 100, Ask::Neighbours, Shares, None),
            (&classes, both, 101, Ask::Neighbours, Shares, Some("at most 100")),
            (&classes, both, 5, Ask::Weighted, Paillier, Some("use --protocol shares")),
            (&classes, &[Paillier], 5, Ask::Weighted, Paillier, Some("--protocol both")),
            (&values, &[Shares], 5, Ask::Label, Paillier, Some("use --protocol shares")),
            (&values, &[Shares], 101, Ask::Label, Shares, Some("at most 100")),
            (&values, &[Shares], 5, Ask::Votes, Shares, Some("leave out --votes")),
        ] {
            let table = Stored { dataset: "d", shape, rows: 200, forms };
            assert_outcome(table.check(Question { k, ask }, protocol), FaultKind::Invalid, mend);
        }
    }
}
