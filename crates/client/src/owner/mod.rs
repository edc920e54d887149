//! The data owner, Alice: uploads tables and says who may query them.

mod agreement;
mod grants;
mod index;
mod least_k;
mod plain;
mod plan;
mod removal;
mod segments;
mod shipment;
mod succession;
mod table;
mod tags;
#[cfg(test)]
mod tests;
mod transfer;
mod upload;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use futures_util::future::join_all;
use ppknn_message::{Notice, message};
use ppknn_table::{ReadOptions, Source, Where};
use ppknn_wire::{Fault, Role, names, pb};

pub use plan::{UploadOptions, UploadPlan};
pub use removal::Removed;
pub use table::Table;
pub use upload::Uploaded;

use self::removal::Doomed;
use crate::party::Party;
use crate::{Budget, Error, Event, Listing, Policy, PolicyChange, Result, policy};

/// A data owner. With a mirror, every change is made in both deployments.
#[derive(Clone)]
pub struct Owner(Party);

impl Owner {
    /// Reads a `config.toml` and the owner's credentials that it names. Nothing is dialled yet.
    pub fn new(config: impl AsRef<Path>) -> Result<Self> {
        Party::load(config.as_ref(), Role::Owner).map(Self).map_err(Error::of)
    }

    /// Adds a second deployment, against which analysts can check their answers.
    pub fn with_mirror(self, config: impl AsRef<Path>) -> Result<Self> {
        self.0.with_mirror(config.as_ref()).map(Self).map_err(Error::of)
    }

    /// Sends progress, notes and warnings to `listener`, which must not block for long.
    pub fn on_event(mut self, listener: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        self.0.events.listener = Arc::new(listener);
        self
    }

    /// Sends notes and warnings to `listener` as values, in place of their events.
    pub fn on_notice(mut self, listener: impl Fn(&Notice) + Send + Sync + 'static) -> Self {
        self.0.events.notices = Some(Arc::new(listener));
        self
    }

    /// A warning for each of the owner's certificates that expires soon.
    pub fn certificate_warnings(&self) -> Vec<String> {
        self.0.certificate_warnings()
    }

    /// The analysts whom the configuration lets query a new dataset.
    pub fn default_analysts(&self) -> &[String] {
        &self.0.main().config.analysts
    }

    /// Encrypts a table under a fresh key and stores it. Once this returns it is durable; if the
    /// call is dropped, an older version stays as it was.
    pub async fn upload(&self, plan: &UploadPlan<'_>) -> Result<Uploaded> {
        upload::upload(&self.0, plan).await.map_err(Error::of)
    }

    /// Adds rows to a dataset, under the codebook and the key that it has. Unless `keep_order` is
    /// set they are shuffled among themselves, as an upload's are.
    pub async fn append(
        &self,
        dataset: &str,
        source: Source,
        options: &ReadOptions,
        keep_order: bool,
    ) -> Result<Uploaded> {
        upload::append(&self.0, dataset, (source, options), keep_order, false)
            .await
            .map_err(Error::of)
    }

    /// As [`append`](Self::append), but a row whose [id](crate::EncodeOptions::id) the dataset has
    /// replaces that row, which is erased. It is one commit.
    pub async fn update(
        &self,
        dataset: &str,
        source: Source,
        options: &ReadOptions,
        keep_order: bool,
    ) -> Result<Uploaded> {
        upload::append(&self.0, dataset, (source, options), keep_order, true)
            .await
            .map_err(Error::of)
    }

    /// Takes the rows with these ids out of every later answer, in one commit, and returns once both
    /// clouds have erased them. If one id is unknown, nothing changes.
    pub async fn remove(&self, dataset: &str, ids: &[impl AsRef<str>]) -> Result<Removed> {
        let ids = Vec::from_iter(ids.iter().map(|id| id.as_ref().to_owned()));
        removal::remove(&self.0, dataset, &Doomed::Ids(ids.into())).await.map_err(Error::of)
    }

    /// The same for the ids in a file: one on each line, or a table with the column of ids.
    pub async fn remove_listed(&self, dataset: &str, list: Source) -> Result<Removed> {
        removal::remove_listed(&self.0, dataset, list).await.map_err(Error::of)
    }

    /// The same by the rows' [numbers](crate::Neighbour::row). Other rows keep theirs.
    pub async fn remove_rows(&self, dataset: &str, numbers: &[u64]) -> Result<Removed> {
        removal::remove(&self.0, dataset, &Doomed::Numbers(numbers)).await.map_err(Error::of)
    }

    /// Erases whatever a removal or an update that failed midway has left of its rows.
    pub async fn finish_erasing(&self, dataset: &str) -> Result<()> {
        self.remove_rows(dataset, &[]).await.map(drop)
    }

    /// The owner's datasets in the main deployment, by name.
    pub async fn list(&self) -> Result<Vec<Listing>> {
        self.0.list().await.map_err(Error::of)
    }

    /// The [`annotation`](crate::EncodeOptions::annotation) that a dataset was uploaded with.
    pub async fn annotation(&self, dataset: &str) -> Result<Option<String>> {
        let version = self.0.main().open(dataset).await.map_err(Error::of)?;
        Ok(version.layout.codebook.annotation().map(String::from))
    }

    /// How each of a dataset's columns is read.
    pub async fn columns(&self, dataset: &str) -> Result<Vec<crate::ColumnSummary>> {
        Ok(self.0.main().open(dataset).await.map_err(Error::of)?.layout.codebook.columns())
    }

    /// Deletes a dataset and destroys its key.
    pub async fn delete(&self, dataset: &str) -> Result<()> {
        names::check("dataset", dataset).map_err(Error::of)?;
        let deployments = self.0.deployments.iter();
        let outcomes =
            join_all(deployments.map(|each| succession::delete(each, dataset, &self.0.events)));
        settle(&self.0, outcomes.await).map_err(Error::of)
    }

    /// Lets an analyst query a dataset. Without a budget he keeps his own, or gets the default.
    pub async fn grant(
        &self,
        dataset: &str,
        analyst: &str,
        budget: Option<Budget>,
    ) -> Result<Policy> {
        let grant = vec![policy::grant(analyst, budget).map_err(Error::of)?];
        self.change(dataset, pb::PolicyChange { grant, ..Default::default() }).await
    }

    /// As [`grant`](Self::grant), and sets the filter that the clouds put on top of the analyst's own.
    /// With no condition he sees every row again. A filter is for the dataset as it is uploaded now:
    /// after a replace he is refused, until he is granted again in this way.
    pub async fn grant_where(
        &self,
        dataset: &str,
        analyst: &str,
        budget: Option<Budget>,
        conditions: &[Where],
    ) -> Result<Policy> {
        grants::grant_where(
            &self.0,
            dataset,
            policy::grant(analyst, budget).map_err(Error::of)?,
            conditions,
        )
        .await
        .map_err(Error::of)
    }

    /// In words, the rows that each analyst whose grant has a filter may see.
    pub async fn granted_rows(&self, dataset: &str) -> Result<BTreeMap<String, String>> {
        Ok(self.0.main().open(dataset).await.map_err(Error::of)?.granted_rows())
    }

    /// Takes back an analyst's grant. It needs only C2.
    pub async fn revoke(&self, dataset: &str, analyst: &str) -> Result<Policy> {
        names::check("analyst", analyst).map_err(Error::of)?;
        let revoke = vec![analyst.to_owned()];
        self.change(dataset, pb::PolicyChange { revoke, ..Default::default() }).await
    }

    /// Changes a dataset's rules, and returns them; an empty change only reads them.
    pub async fn change_policy(&self, dataset: &str, change: &PolicyChange) -> Result<Policy> {
        let change = change.on_wire().map_err(Error::of)?;
        if let Some(min_k @ 2..) = change.min_k {
            least_k::check_stored(&self.0, dataset, min_k).await.map_err(Error::of)?;
        }
        self.change(dataset, change).await
    }

    async fn change(&self, dataset: &str, change: pb::PolicyChange) -> Result<Policy> {
        names::check("dataset", dataset).map_err(Error::of)?;
        let deployments = self.0.deployments.iter();
        let outcomes = join_all(deployments.map(|each| each.change_policy(dataset, &change)));
        settle(&self.0, outcomes.await).map(|policy| Policy::from_wire(&policy)).map_err(Error::of)
    }
}

/// The main deployment's result if all succeeded; else a fault that says how far things came.
fn settle<T>(party: &Party, outcomes: Vec<Result<T, Fault>>) -> Result<T, Fault> {
    let is_partial = outcomes.iter().any(Result::is_ok);
    let blamed = party.deployments.iter().zip(outcomes).map(|(deployment, outcome)| {
        let other = if deployment.is_mirror { "main deployment" } else { "mirror" };
        outcome.map_err(|mut fault| {
            if is_partial {
                fault.message = message![fault.message, format!(" (in the {other} it was done)")];
            }
            deployment.blame(fault)
        })
    });
    Ok(blamed.collect::<Result<Vec<T>, Fault>>()?.swap_remove(0))
}
