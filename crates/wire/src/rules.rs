//! Which questions a dataset answers. The clouds enforce this, and a client checks it first, in
//! the same words, before it spends any of a budget.

use ppknn_protocol::{Ask, Question, Shape, Task};

use crate::{Fault, pb};

/// C2's check: whether the owner allows the question.
pub fn check_policy(policy: &pb::Policy, dataset: &str, question: Question) -> Result<(), Fault> {
    let (k, ask) = (question.k as u64, question.ask);
    let pb::Policy { min_k, max_k, .. } = *policy;
    let owner = format!("the owner of dataset \"{dataset}\"");
    Err(Fault::denied(if ask == Ask::Neighbours && !policy.neighbours {
        format!(
            "{owner} does not show neighbours; use `classify`, or ask for `alice-cli policy \
             {dataset} --allow-neighbours`"
        )
    } else if ask != Ask::Neighbours && k < min_k {
        // A list holds every shorter list, so a least k would hide nothing of it.
        format!("k is {k}, but {owner} allows no k below {min_k}; raise -k")
    } else if (1..k).contains(&max_k) {
        format!("k is {k}, but {owner} allows no k above {max_k}; lower -k")
    } else if ask == Ask::Weighted && policy.denies_weights {
        format!(
            "{owner} does not allow distance weights; leave out --weights, or ask for `alice-cli \
             policy {dataset} --allow-weights`"
        )
    } else if ask == Ask::Weighted && min_k > 1 {
        format!(
            "{owner} allows no k below {min_k}, and distance weights can single out one row; \
             leave out --weights"
        )
    } else if ask == Ask::Votes && !policy.votes {
        format!(
            "{owner} does not show the votes; leave out --votes, or ask for `alice-cli policy \
             {dataset} --allow-votes`"
        )
    } else {
        return Ok(());
    }))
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
            "k is 0, but at least one neighbour must vote; raise -k".to_owned()
        } else if k as u64 > *rows {
            format!("k is {k}, but dataset \"{dataset}\" has only {rows} rows; lower -k")
        } else if question.ask == Ask::Votes && shape.task() == Task::Regression {
            format!("dataset \"{dataset}\" predicts numbers, so it has no votes; leave out --votes")
        } else if needs_list && !shape.format().has_lists() {
            format!(
                "dataset \"{dataset}\" is stored in format 1, which gives neither weights nor \
                 neighbours; its owner can upload it again with --replace"
            )
        } else if needs_list && !forms.contains(&pb::Protocol::Shares) {
            format!(
                "weights and neighbours need the shares protocol, which dataset \"{dataset}\" is \
                 not stored for; its owner can upload it again with --replace --protocol both"
            )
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
    Fault::invalid(format!(
        "dataset \"{dataset}\" is not stored for the {} protocol; its owner can upload it again \
         with --replace --protocol both",
        protocol.name()
    ))
}

/// The refusal of a least k above the greatest.
pub fn no_k_left(min_k: u64, max_k: u64) -> Fault {
    Fault::invalid(format!(
        "the least k would be {min_k} and the greatest {max_k}; lower --min-k or raise --max-k"
    ))
}

/// The refusal of a k above [`Question::MAX_LISTED`].
pub fn list_too_long(k: usize) -> Fault {
    Fault::invalid(format!(
        "k is {k}, but weights, regression and neighbours take a k of at most {}; lower -k",
        Question::MAX_LISTED
    ))
}

/// The refusal of votes together with weights, whatever the policy.
pub fn weighted_votes() -> Fault {
    Fault::denied(
        "weighted votes are never shown, since they would reveal distances; leave out --votes or \
         --weights",
    )
}

pub(crate) fn needs_shares() -> Fault {
    Fault::invalid(
        "the paillier protocol gives no weights, regression or neighbours; use --protocol shares",
    )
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
