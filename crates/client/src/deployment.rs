//! One pair of clouds, and the calls that owners and analysts share.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use futures_util::future::try_join;
use ppknn_crypto::Secret;
use ppknn_message::{Message, Setting, message};
use ppknn_wire::config::ClientConfig;
use ppknn_wire::{Credentials, Fault, FaultKind, Role, names, pb};

use crate::cloud::{Cloud, c1, c2};
use crate::layout::Layout;
use crate::retry::Attempts;
use crate::{IndexSummary, Policy, Protocol};

/// How often a dataset may be replaced under one call before the call gives up.
pub(crate) const MAX_REOPENINGS: usize = 3;

/// What a C2 of the first release would drop without a word.
pub(crate) fn later_rules() -> Message {
    message![Setting::MaxK, " or ", Setting::AllowNeighbours]
}

/// What a C2 of the second release would drop too.
pub(crate) fn weights_rule() -> Message {
    Setting::AllowWeights.off().into()
}

pub(crate) fn keeps_changing(dataset: &str) -> Fault {
    Fault::busy(format!("dataset \"{dataset}\" is busy being replaced again and again; try later"))
}

pub(crate) struct Deployment {
    pub(crate) config: ClientConfig,
    pub(crate) credentials: Arc<Credentials>,
    pub(crate) c1: Cloud,
    pub(crate) c2: Cloud,
    pub(crate) is_mirror: bool,
}

/// One version of a dataset in one deployment, with its codebook unsealed.
#[derive(Clone)]
pub(crate) struct Version {
    pub(crate) id: pb::VersionRef,
    pub(crate) layout: Arc<Layout>,
    pub(crate) rows: u64,
    /// Those of them that follow an index.
    pub(crate) tail_rows: u64,
    pub(crate) protocols: Vec<Protocol>,
    /// What seals the seed of an append. Only the owner gets it.
    pub(crate) seed_key: Option<Secret>,
    pub(crate) max_batch: usize,
    pub(crate) policy: Policy,
}

impl Version {
    /// In words, the rows that each analyst with a filter may see.
    pub(crate) fn granted_rows(&self) -> BTreeMap<String, String> {
        let words = |filter: &pb::grant::Filter| match filter.version == self.id.version {
            true => self.layout.codebook.passing_rows(&self.layout.slots_of(&filter.barred)),
            false => "none: the filter is for an earlier upload".into(),
        };
        self.policy
            .filters
            .iter()
            .map(|(analyst, filter)| (analyst.clone(), words(filter)))
            .collect()
    }

    pub(crate) fn index(&self) -> Option<IndexSummary> {
        self.layout.indexing.map(|indexing| indexing.summary(self.rows, self.tail_rows))
    }
}

impl Deployment {
    pub(crate) fn load(config: &Path, role: Role, is_mirror: bool) -> Result<Self, Fault> {
        let config = ClientConfig::load(config)?;
        let credentials = Arc::new(Credentials::load(&config.tls)?);
        credentials.require_role(role)?;
        credentials.check_standing(credentials.certificate())?;
        let [c1, c2] = [ppknn_wire::Cloud::C1, ppknn_wire::Cloud::C2]
            .map(|cloud| Cloud::new(config.remote(cloud), credentials.clone()));
        Ok(Self { config, credentials, c1, c2, is_mirror })
    }

    /// Repeats a request that is safe to repeat, while a cloud is busy or out of reach.
    pub(crate) async fn retry<T, F>(&self, mut attempt: impl FnMut() -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let mut attempts = Attempts::new();
        loop {
            match attempt().await {
                Ok(value) => return Ok(value),
                Err(fault) => attempts.failed(fault, self.is_absent()).await?,
            }
        }
    }

    pub(crate) fn is_absent(&self) -> bool {
        self.c1.is_absent() || self.c2.is_absent()
    }

    /// Says that a fault is the mirror's, if it is.
    pub(crate) fn blame(&self, fault: Fault) -> Fault {
        let place = if self.is_mirror { "in the mirror: " } else { "" };
        Fault { message: message![place, fault.message], ..fault }
    }

    /// Dials both clouds at once.
    pub(crate) async fn warm(&self) -> Result<(), Fault> {
        try_join(self.c1.warm(), self.c2.warm()).await.map(drop)
    }

    /// The datasets that C2 knows, by name. C1 may not have them all.
    pub(crate) async fn policies(&self) -> Result<pb::Policies, Fault> {
        let list = || async {
            self.warm().await?;
            self.c2.call(|link| async { c2(link).list(pb::Empty {}).await }).await
        };
        let mut listed = self.retry(list).await?;
        listed.policies.sort_by(|a, b| a.dataset.cmp(&b.dataset));
        Ok(listed)
    }

    pub(crate) async fn change_policy(
        &self,
        dataset: &str,
        change: &pb::PolicyChange,
    ) -> Result<pb::Policy, Fault> {
        let request =
            &pb::ChangePolicyRequest { dataset: dataset.into(), change: Some(change.clone()) };
        let call = || self.c2.call(|link| async { c2(link).change_policy(request.clone()).await });
        let policy = self.retry(call).await?;
        let is_echoed = change.max_k.is_none_or(|max_k| max_k == policy.max_k)
            && change.neighbours.is_none_or(|neighbours| neighbours == policy.neighbours);
        let knows_weights = change.weights != Some(false) || policy.denies_weights;
        if !is_echoed || !knows_weights {
            let fault = self.c2.outdated(if is_echoed { weights_rule() } else { later_rules() });
            return Err(Fault {
                message: message![fault.message, ". It set the other rules"],
                ..fault
            });
        }
        Ok(policy)
    }

    pub(crate) async fn describe(&self, dataset: &str) -> Result<pb::Description, Fault> {
        names::check("dataset", dataset)?;
        self.retry(|| async {
            self.warm().await?;
            let request = pb::DatasetRef { dataset: dataset.to_owned() };
            self.c1.call(|link| async { c1(link).describe(request).await }).await
        })
        .await
    }

    /// Fetches and unseals the current version's codebook.
    pub(crate) async fn open(&self, dataset: &str) -> Result<Version, Fault> {
        for _ in 0..=MAX_REOPENINGS {
            match self.open_once(dataset).await {
                Err(Fault { kind: FaultKind::Replaced, .. }) => {}
                outcome => return outcome,
            }
        }
        Err(keeps_changing(dataset))
    }

    async fn open_once(&self, dataset: &str) -> Result<Version, Fault> {
        let description = self.describe(dataset).await?;
        let id = pb::VersionRef { dataset: dataset.into(), version: description.version.clone() };
        let fetch = || self.c2.call(|link| async { c2(link).get_codebook_key(id.clone()).await });
        let key = self.retry(fetch).await?;
        let layout = Arc::new(Layout::open(&key.key, &id, &description.sealed_codebook)?);
        Ok(Version {
            id,
            rows: description.rows,
            tail_rows: description.tail_rows(),
            protocols: layout.forms.clone().unwrap_or_else(|| Protocol::among(&description.forms)),
            layout,
            seed_key: Secret::from_slice(&key.seed_key),
            max_batch: (description.max_batch as usize).max(1),
            policy: Policy::from_wire(pb::required(key.policy.as_ref(), "policy")?),
        })
    }
}
