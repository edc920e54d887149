//! A list of datasets, in which one that is damaged does not hide the others.

use futures_util::future::join_all;
use ppknn_message::{Command, message};
use ppknn_wire::{Fault, FaultKind, Role, pb};

use crate::cloud::c1;
use crate::party::Party;
use crate::{IndexSummary, Policy, Protocol};

const DESCRIBED_AT_ONCE: usize = 4;

/// A dataset, as a list shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Its name.
    pub name: String,
    /// Its number of rows.
    pub rows: u64,
    /// The protocols that it is stored for, the fastest first.
    pub protocols: Vec<Protocol>,
    /// The format that it is stored in. Only 3 withstands a cloud that cheats, and uploading a dataset again brings it there.
    pub format: u32,
    /// Its index, if it has one.
    pub index: Option<IndexSummary>,
    /// Whether some removed rows are not yet erased.
    pub is_erasing: bool,
    /// Its owner's rules.
    pub policy: Policy,
}

impl Party {
    /// The datasets that both clouds of the main deployment have.
    pub(crate) async fn list(&self) -> Result<Vec<Listing>, Fault> {
        let mut listings = Vec::new();
        for policies in self.policies().await?.chunks(DESCRIBED_AT_ONCE) {
            let described = policies.iter().map(|policy| self.describe(&policy.dataset));
            for (policy, description) in policies.iter().zip(join_all(described).await) {
                match description {
                    Ok((description, index)) => listings.push(Listing {
                        index,
                        name: policy.dataset.clone(),
                        rows: description.rows,
                        is_erasing: description.erasing,
                        protocols: Protocol::among(&description.forms),
                        // C1 alone could pass off a weak version as its replacement.
                        format: match policy.earliest_format {
                            0 => description.format.max(1),
                            at_c2 => description.format.clamp(1, at_c2),
                        },
                        policy: Policy::from_wire(policy),
                    }),
                    Err(Fault { kind: FaultKind::NotFound | FaultKind::Denied, .. })
                        if self.role == Role::Owner && (1..3).contains(&policy.earliest_format) =>
                    {
                        let cause = format!(
                            "C1 shows no dataset \"{}\", but C2 has a key of an earlier format \
                             for it",
                            policy.dataset
                        );
                        let delete = Command::Delete(policy.dataset.clone());
                        self.events.warn(
                            message![cause]
                                .mend(message!["unless it is being uploaded, run ", delete]),
                        );
                    }
                    Err(fault) => self.leave_out(&policy.dataset, fault)?,
                }
            }
        }
        Ok(listings)
    }

    /// The clouds do not know an index's recall, so its codebook is opened.
    async fn describe(
        &self,
        dataset: &str,
    ) -> Result<(pb::Description, Option<IndexSummary>), Fault> {
        let description = self.main().describe(dataset).await?;
        let index = if description.tail_rows.is_some() {
            self.main().open(dataset).await?.index()
        } else {
            None
        };
        Ok((description, index))
    }

    /// C2's list, with a warning of what it may lack.
    pub(crate) async fn policies(&self) -> Result<Vec<pb::Policy>, Fault> {
        let pb::Policies { policies, incomplete } = self.main().policies().await?;
        if incomplete && !(self.role == Role::Owner && self.name_the_missing(&policies).await) {
            self.events.warn(
                "C2 cannot read a dataset's record, so one of yours may be missing here; its log \
                 names the object to restore",
            );
        }
        Ok(policies)
    }

    /// Only C1 still knows whose a damaged record is. Returns whether it could be asked.
    async fn name_the_missing(&self, listed: &[pb::Policy]) -> bool {
        let owned = self.main().c1.call(|link| async { c1(link).owned(pb::Empty {}).await });
        let Ok(owned) = owned.await else { return false };
        for dataset in &owned.datasets {
            if !listed.iter().any(|policy| &policy.dataset == dataset)
                && let Err(fault) = self.main().open(dataset).await
                && self.leave_out(dataset, fault).is_err()
            {
                return false;
            }
        }
        true
    }

    /// Passes on a fault that is not this one dataset's.
    fn leave_out(&self, dataset: &str, fault: Fault) -> Result<(), Fault> {
        match fault.kind {
            // An upload that never finished, or a dataset or grant that went just now.
            FaultKind::NotFound | FaultKind::Denied => {}
            FaultKind::Corrupt | FaultKind::Internal => {
                self.events.warn(message![format!("dataset \"{dataset}\" is left out: "), fault]);
            }
            _ => return Err(fault),
        }
        Ok(())
    }
}
