//! The analyst's calls.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use ppknn_client::{Answer, ColumnKind, ColumnSummary};
use pyo3::prelude::*;

use crate::call::Caller;
use crate::listing::{Index, Listing, Policy};
use crate::options::Options;
use crate::{failure, source};

#[pyclass(frozen)]
pub(crate) struct Analyst {
    caller: Arc<Caller>,
    client: ppknn_client::Analyst,
}

#[pyclass(frozen)]
pub(crate) struct Dataset {
    caller: Arc<Caller>,
    opened: ppknn_client::Dataset,
}

#[derive(IntoPyObject)]
struct Description {
    name: String,
    rows: u64,
    task: String,
    metric: String,
    /// Each one's name, kind and detail.
    columns: Vec<(String, String, String)>,
    /// The length of each column of vectors.
    vector_lengths: Vec<usize>,
    classes: Vec<String>,
    annotation: Option<String>,
    policy: Policy,
    index: Option<Index>,
    returns: Vec<String>,
    filters: BTreeMap<String, Vec<String>>,
    granted_rows: Option<String>,
}

/// Query after query. A label is a class's index, or under regression a value, or NaN for none.
#[derive(Default, IntoPyObject)]
struct Answers {
    labels: Vec<f64>,
    /// How many rows answered, if fewer than k did.
    rows_found: Vec<Option<usize>>,
    /// A query, a class and its votes.
    votes: Vec<(usize, f64, u32)>,
    /// A row's number, its distance and its label.
    neighbors: Vec<(u64, f64, f64)>,
    /// Each of those rows' returned cells.
    cells: Vec<String>,
}

#[pymethods]
impl Analyst {
    #[new]
    fn new(config: PathBuf, mirror: Option<PathBuf>, listener: Bound<'_, PyAny>) -> PyResult<Self> {
        let caller = Arc::new(Caller::new(listener)?);
        let client = ppknn_client::Analyst::new(config)
            .and_then(|main| mirror.iter().try_fold(main, ppknn_client::Analyst::with_mirror));
        let client = client.map_err(|error| caller.failure(&error))?;
        let client = client.on_event(caller.postman()).on_notice(caller.notice_taker());
        caller.warn_of_certificates(client.certificate_warnings());
        Ok(Self { caller, client })
    }

    fn name(&self) -> &str {
        self.client.name()
    }

    fn list(&self, py: Python<'_>) -> PyResult<Vec<Listing>> {
        let client = self.client.clone();
        let listings = self.caller.wait(py, async move || client.list().await)?;
        Ok(listings.into_iter().map(Listing::from).collect())
    }

    fn open(&self, py: Python<'_>, dataset: String) -> PyResult<Dataset> {
        let client = self.client.clone();
        let opened = self.caller.wait(py, async move || client.open(Some(&dataset)).await)?;
        Ok(Dataset { caller: self.caller.clone(), opened })
    }
}

#[pymethods]
impl Dataset {
    fn describe(&self) -> Description {
        let dataset = &self.opened;
        let columns = dataset.columns();
        let described = |each: &ColumnSummary| {
            (each.name.clone(), each.kind.to_string(), self.caller.word(&each.message))
        };
        let vectors = columns.iter().filter(|each| each.kind == ColumnKind::Vector);
        Description {
            name: dataset.name().into(),
            rows: dataset.rows(),
            task: dataset.task().to_string(),
            metric: dataset.metric().to_string(),
            columns: columns.iter().map(described).collect(),
            vector_lengths: vectors.map(|each| each.features).collect(),
            classes: dataset.classes().to_vec(),
            annotation: dataset.annotation().map(String::from),
            policy: dataset.policy().clone().into(),
            index: dataset.index().map(Index::from),
            returns: dataset.returned_columns(),
            filters: dataset.filters().into_iter().map(|each| (each.name, each.choices)).collect(),
            granted_rows: dataset.granted_rows(),
        }
    }

    fn ask(&self, queries: &Bound<'_, PyAny>, options: Options<'_>) -> PyResult<Answers> {
        let (wants_list, options) = (options.flag("neighbors")?, options.classify()?);
        let (py, dataset, source) = (queries.py(), self.opened.clone(), source::of(queries)?);
        // A call of its own, so that a notice that Python turns into an error spends no budget.
        let mut coming = self.caller.wait(py, async move || match wants_list {
            true => dataset.neighbours(source, &options).await,
            false => dataset.classify(source, &options).await,
        })?;
        let (answers, annotation) = self.caller.wait(py, async move || {
            let mut answers = Vec::new();
            while let Some(batch) = coming.next().await? {
                answers.extend(batch.answers);
            }
            Ok((answers, coming.dataset().annotation().map(String::from)))
        })?;
        let is_same = annotation.as_deref() == self.opened.annotation();
        self.tabulate(&answers).filter(|_| is_same).ok_or_else(|| {
            let name = self.opened.name();
            failure::new(
                "not found",
                format!("dataset \"{name}\" was replaced meanwhile; open it again"),
            )
        })
    }
}

impl Dataset {
    /// `None` if an answer comes from a later version with other classes or columns.
    fn tabulate(&self, answers: &[Answer]) -> Option<Answers> {
        let classes: HashMap<_, _> = self.opened.classes().iter().zip(0_u32..).collect();
        let label = |name: &String, value: Option<f64>| match classes.is_empty() {
            true => value,
            false => classes.get(name).copied().map(f64::from),
        };
        let (mut table, returned) = (Answers::default(), self.opened.returned_columns());
        for (query, answer) in answers.iter().enumerate() {
            table.rows_found.push(answer.rows_found);
            table.labels.push(match answer.rows_found {
                Some(0) => f64::NAN,
                _ => label(&answer.label, answer.value)?,
            });
            for (class, votes) in &answer.votes {
                table.votes.push((query, label(class, None)?, *votes));
            }
            for near in &answer.neighbours {
                table.neighbors.push((near.row, near.distance, label(&near.label, near.value)?));
                near.columns.iter().map(|each| &each.0).eq(&returned).then_some(())?;
                table.cells.extend(near.columns.iter().map(|each| each.1.clone()));
            }
        }
        Some(table)
    }
}
