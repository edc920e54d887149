//! The owner's calls.

use std::path::PathBuf;

use ppknn_client::{ColumnKind, Event, Table, UploadPlan};
use pyo3::prelude::*;

use crate::call::Caller;
use crate::listing::{Listing, Policy};
use crate::options::Options;
use crate::source;

#[pyclass(frozen)]
pub(crate) struct Owner {
    caller: Caller,
    client: ppknn_client::Owner,
}

#[pymethods]
impl Owner {
    #[new]
    fn new(config: PathBuf, mirror: Option<PathBuf>, listener: Bound<'_, PyAny>) -> PyResult<Self> {
        let caller = Caller::new(listener)?;
        let client = ppknn_client::Owner::new(config)
            .and_then(|main| mirror.iter().try_fold(main, ppknn_client::Owner::with_mirror));
        let client = client.map_err(|error| caller.failure(&error))?;
        let client = client.on_event(caller.postman()).on_notice(caller.notice_taker());
        caller.warn_of_certificates(client.certificate_warnings());
        Ok(Self { caller, client })
    }

    fn default_analysts(&self) -> Vec<String> {
        self.client.default_analysts().to_vec()
    }

    /// Returns the number of rows, and whether an older version was replaced.
    fn upload(
        &self,
        dataset: String,
        table: &Bound<'_, PyAny>,
        options: Options<'_>,
    ) -> PyResult<(u64, bool)> {
        let (read, encode, upload) = (options.read()?, options.encode()?, options.upload()?);
        let (py, source, post) = (table.py(), source::of(table)?, self.caller.postman());
        let (take_notice, index) = (self.caller.notice_taker(), options.index()?);
        // A call of its own, so that a notice that Python turns into an error sends nothing.
        let table = self.caller.wait(py, async move || {
            post(Event::Progress { stage: "encoding", done: 0.0 });
            let table = match index {
                Some(index) => Table::read_indexed(&source, &read, &encode, &index, post)?,
                None => Table::read(&source, &read, &encode)?,
            };
            table.notice_list().iter().for_each(take_notice);
            Ok(table)
        })?;
        let client = self.client.clone();
        let sent = self.caller.wait(py, async move || {
            client.upload(&UploadPlan::new(&dataset, &table, &upload)?).await
        })?;
        Ok((sent.rows, sent.replaced))
    }

    /// Returns the number of rows that the dataset now has.
    fn append(
        &self,
        dataset: String,
        table: &Bound<'_, PyAny>,
        options: Options<'_>,
    ) -> PyResult<u64> {
        let (read, keep_order) = (options.read()?, options.flag("keep_order")?);
        let (client, source) = (self.client.clone(), source::of(table)?);
        let is_update = options.flag("update")?;
        let work = async move || match is_update {
            true => client.update(&dataset, source, &read, keep_order).await,
            false => client.append(&dataset, source, &read, keep_order).await,
        };
        Ok(self.caller.wait(table.py(), work)?.rows)
    }

    /// Returns the same.
    fn remove(&self, py: Python<'_>, dataset: String, ids: Vec<String>) -> PyResult<u64> {
        let client = self.client.clone();
        Ok(self.caller.wait(py, async move || client.remove(&dataset, &ids).await)?.rows)
    }

    fn remove_rows(&self, py: Python<'_>, dataset: String, numbers: Vec<u64>) -> PyResult<u64> {
        let client = self.client.clone();
        Ok(self.caller.wait(py, async move || client.remove_rows(&dataset, &numbers).await)?.rows)
    }

    fn annotation(&self, py: Python<'_>, dataset: String) -> PyResult<Option<String>> {
        let client = self.client.clone();
        self.caller.wait(py, async move || client.annotation(&dataset).await)
    }

    /// Each column's name, and whether it is the label.
    fn columns(&self, py: Python<'_>, dataset: String) -> PyResult<Vec<(String, bool)>> {
        let client = self.client.clone();
        let columns = self.caller.wait(py, async move || client.columns(&dataset).await)?;
        Ok(columns
            .into_iter()
            .map(|column| (column.name, column.kind == ColumnKind::Label))
            .collect())
    }

    fn list(&self, py: Python<'_>) -> PyResult<Vec<Listing>> {
        let client = self.client.clone();
        let listings = self.caller.wait(py, async move || client.list().await)?;
        Ok(listings.into_iter().map(Listing::from).collect())
    }

    fn delete(&self, py: Python<'_>, dataset: String) -> PyResult<()> {
        let client = self.client.clone();
        self.caller.wait(py, async move || client.delete(&dataset).await)
    }

    fn grant(
        &self,
        py: Python<'_>,
        dataset: String,
        analyst: String,
        options: Options<'_>,
    ) -> PyResult<Policy> {
        let (client, budget) = (self.client.clone(), options.word("budget")?);
        let (conditions, sets_filter) = (options.words("where")?, options.flag("sets_filter")?);
        let work = async move || match sets_filter {
            true => client.grant_where(&dataset, &analyst, budget, &conditions).await,
            false => client.grant(&dataset, &analyst, budget).await,
        };
        self.caller.wait(py, work).map(Policy::from)
    }

    fn revoke(&self, py: Python<'_>, dataset: String, analyst: String) -> PyResult<Policy> {
        let client = self.client.clone();
        let work = async move || client.revoke(&dataset, &analyst).await;
        self.caller.wait(py, work).map(Policy::from)
    }

    fn policy(&self, py: Python<'_>, dataset: String, options: Options<'_>) -> PyResult<Policy> {
        let (client, change) = (self.client.clone(), options.rules()?);
        let work = async move || client.change_policy(&dataset, &change).await;
        self.caller.wait(py, work).map(Policy::from)
    }
}
