//! Whether a dataset will answer. The clouds enforce the same rules, but only batch by batch, when
//! part of a budget may be spent already.

use ppknn_message::{Command, message};
use ppknn_protocol::Question;
use ppknn_wire::{Fault, rules};

use crate::Protocol;
use crate::deployment::Version;

/// The fastest protocol that every deployment has. But `paillier` trusts C1, so no other
/// deployment's word may lead a table of format 3 into it.
pub(super) fn fastest_protocol(versions: &[Version]) -> Protocol {
    let has_shares = |each: &Version| each.protocols.contains(&Protocol::Shares);
    if versions.iter().any(|each| has_shares(each) && each.layout.shape.format().is_guarded()) {
        return Protocol::Shares;
    }
    let is_everywhere = |p: &Protocol| versions.iter().all(|each| each.protocols.contains(p));
    Protocol::ALL.into_iter().find(is_everywhere).unwrap_or(Protocol::Shares)
}

pub(super) fn check_question(
    version: &Version,
    question: Question,
    protocol: Protocol,
) -> Result<(), Fault> {
    let Version { id, layout, rows, policy, protocols, .. } = version;
    let forms: Vec<_> = protocols.iter().map(|each| each.on_wire()).collect();
    let table =
        rules::Stored { dataset: &id.dataset, shape: &layout.shape, rows: *rows, forms: &forms };
    table.check(question, protocol.on_wire())?;
    rules::check_policy(&policy.rules_on_wire(), &id.dataset, question)
}

pub(super) fn check_budget(version: &Version, analyst: &str, queries: usize) -> Result<(), Fault> {
    match version.policy.grants.get(analyst).and_then(|budget| budget.limit()) {
        Some(left) if left < queries as u64 => {
            let dataset = &version.id.dataset;
            let cause = format!(
                "your budget for dataset \"{dataset}\" has {left} left, and this needs {queries}"
            );
            let grant = message!["ask the owner for ", Command::grant_budget(dataset, analyst)];
            Err(Fault::denied(message![cause].mend("ask fewer queries").mend(grant)))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use ppknn_protocol::{Ask, Format};
    use ppknn_wire::{FaultKind, pb};

    use super::*;
    use crate::Protocol::{Paillier, Shares};
    use crate::{Budget, Policy, layout, policy};

    fn version(protocols: &[Protocol]) -> Version {
        let grants = vec![policy::grant("bob", Some(Budget::Queries(10))).unwrap()];
        Version {
            id: pb::VersionRef { dataset: "risk".into(), version: String::new() },
            layout: layout::tests::sample().into(),
            rows: 4,
            tail_rows: 0,
            protocols: protocols.to_vec(),
            seed_key: None,
            max_batch: 8,
            policy: Policy::from_wire(&pb::Policy { min_k: 2, grants, ..Default::default() }),
        }
    }

    #[test]
    fn each_refusal_has_its_kind_and_names_its_mend() {
        let version = version(&[Shares]);
        let check = |k, votes, protocol| {
            let ask = if votes { Ask::Votes } else { Ask::Label };
            check_question(&version, Question { k, ask }, protocol)
        };
        assert!(check(2, false, Shares).is_ok() && check(4, false, Shares).is_ok());
        assert!(check_budget(&version, "bob", 10).is_ok());
        for (outcome, kind, mend) in [
            (check(0, false, Shares), FaultKind::Invalid, "raise -k"),
            (check(5, false, Shares), FaultKind::Invalid, "lower -k"),
            (check(2, false, Paillier), FaultKind::Invalid, "--protocol both"),
            (check(1, false, Shares), FaultKind::Denied, "no k below 2"),
            (check(2, true, Shares), FaultKind::Denied, "--allow-votes"),
            (check_budget(&version, "bob", 11), FaultKind::Denied, "--budget"),
        ] {
            let fault = outcome.unwrap_err();
            assert!(fault.kind == kind && fault.message.contains(mend), "{fault:?}");
        }
    }

    #[test]
    fn the_default_is_the_fastest_protocol_that_all_have() {
        assert_eq!(fastest_protocol(&[version(&Protocol::ALL)]), Shares);
        let mut mirrored = [version(&Protocol::ALL), version(&[Paillier])];
        assert_eq!(fastest_protocol(&mirrored), Shares);
        mirrored[0].layout = layout::tests::sample_in(Format::Two).into();
        assert_eq!(fastest_protocol(&mirrored), Paillier);
    }
}
