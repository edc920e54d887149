//! What is asked of a dataset. The clouds enforce the same rules, but only batch by batch, when
//! part of a budget may be spent already.

use ppknn_protocol::{Ask, Question};
use ppknn_table::ReadOptions;
use ppknn_wire::Fault;

use crate::Protocol;
use crate::deployment::Version;

/// How to classify.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassifyOptions {
    /// The number of neighbours that vote; 5 by default.
    pub k: usize,
    /// The protocol; by default the fastest that the dataset is stored for.
    pub protocol: Option<Protocol>,
    /// Whether to ask for the vote counts, which the owner must allow.
    pub votes: bool,
    /// How to read the queries.
    pub read: ReadOptions,
}

impl Default for ClassifyOptions {
    fn default() -> Self {
        Self { k: 5, protocol: None, votes: false, read: ReadOptions::default() }
    }
}

impl ClassifyOptions {
    pub(super) fn question(&self) -> Question {
        Question { k: self.k, ask: if self.votes { Ask::Votes } else { Ask::Label } }
    }

    /// The protocol that was asked for, else the fastest that every deployment has.
    pub(super) fn choose_protocol(&self, versions: &[Version]) -> Protocol {
        let is_everywhere = |p: &Protocol| versions.iter().all(|each| each.protocols.contains(p));
        let fastest = Protocol::ALL.into_iter().find(is_everywhere);
        self.protocol.or(fastest).unwrap_or(Protocol::Shares)
    }

    pub(super) fn check(&self, version: &Version, protocol: Protocol) -> Result<(), Fault> {
        let Version { id, rows, policy, protocols, .. } = version;
        let (dataset, k, min_k) = (&id.dataset, self.k as u64, policy.min_k);
        Err(if k == 0 {
            Fault::invalid("k is 0, but at least one neighbour must vote; raise -k")
        } else if k > *rows {
            Fault::invalid(format!(
                "k is {k}, but dataset \"{dataset}\" has only {rows} rows; lower -k"
            ))
        } else if !protocols.contains(&protocol) {
            Fault::invalid(format!(
                "dataset \"{dataset}\" is not stored for the {protocol} protocol; its owner can \
                 upload it again with --replace --protocol both"
            ))
        } else if k < min_k {
            Fault::denied(format!(
                "k is {k}, but the owner of dataset \"{dataset}\" allows no k below {min_k}; \
                 raise -k"
            ))
        } else if self.votes && !policy.votes {
            Fault::denied(format!(
                "the owner of dataset \"{dataset}\" does not show the votes; leave out --votes, \
                 or ask for `alice-cli policy {dataset} --allow-votes`"
            ))
        } else {
            return Ok(());
        })
    }
}

pub(super) fn check_budget(version: &Version, analyst: &str, queries: usize) -> Result<(), Fault> {
    match version.policy.grants.get(analyst).and_then(|budget| budget.limit()) {
        Some(left) if left < queries as u64 => Err(Fault::denied(format!(
            "your budget for dataset \"{0}\" has {left} left, and this needs {queries}; ask fewer \
             queries, or ask the owner for `alice-cli grant {0} {analyst} --budget N`",
            version.id.dataset
        ))),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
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
            protocols: protocols.to_vec(),
            max_batch: 8,
            policy: Policy::from_wire(&pb::Policy { min_k: 2, grants, ..Default::default() }),
        }
    }

    #[test]
    fn each_refusal_has_its_kind_and_names_its_mend() {
        let version = version(&[Shares]);
        let check = |k, votes, protocol| {
            ClassifyOptions { k, votes, ..Default::default() }.check(&version, protocol)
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
        let options = ClassifyOptions::default();
        assert_eq!(options.choose_protocol(&[version(&Protocol::ALL)]), Shares);
        let mirrored = [version(&Protocol::ALL), version(&[Paillier])];
        assert_eq!(options.choose_protocol(&mirrored), Paillier);
    }
}
