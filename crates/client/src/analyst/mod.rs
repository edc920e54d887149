//! The analyst, Bob: asks about his queries.

mod answers;
mod batch;
mod checks;
pub(crate) mod decode;
mod lanes;
mod reply;

use std::path::Path;
use std::sync::Arc;

use ppknn_message::{Command, Notice, Setting, message};
use ppknn_table::{ColumnSummary, FilterSummary, Metric, Source, Task};
use ppknn_wire::{Fault, FaultKind, Role, pb};

pub use answers::Answers;
pub use reply::{Batch, Stage};

use crate::deployment::Version;

use crate::party::Party;
use crate::{ClassifyOptions, Error, Event, IndexSummary, Listing, Policy, Protocol, Result};

/// An analyst. With a mirror, he gets only the answers on which both deployments agree.
#[derive(Clone)]
pub struct Analyst(Party);

/// A dataset whose codebook an analyst has fetched.
#[derive(Clone)]
pub struct Dataset {
    party: Party,
    /// One for each deployment.
    versions: Arc<[Version]>,
}

impl Analyst {
    /// Reads a `config.toml` and the analyst's credentials that it names. Nothing is dialled yet.
    pub fn new(config: impl AsRef<Path>) -> Result<Self> {
        Party::load(config.as_ref(), Role::Analyst).map(Self).map_err(Error::of)
    }

    /// Adds a second deployment, which is asked every query too.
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

    /// A warning for each of the analyst's certificates that expires soon.
    pub fn certificate_warnings(&self) -> Vec<String> {
        self.0.certificate_warnings()
    }

    /// The name in the analyst's certificate, which an owner grants a dataset to.
    pub fn name(&self) -> &str {
        &self.0.main().credentials.certificate().name
    }

    /// The datasets that the analyst may query in the main deployment, by name.
    pub async fn list(&self) -> Result<Vec<Listing>> {
        self.0.list().await.map_err(Error::of)
    }

    /// Fetches a dataset's codebook. Without a name, the analyst must have just one dataset.
    pub async fn open(&self, dataset: Option<&str>) -> Result<Dataset> {
        let opened = match dataset {
            Some(name) => Dataset::open(&self.0, name).await,
            None => self.open_only().await,
        };
        opened.map_err(Error::of)
    }

    async fn open_only(&self) -> Result<Dataset, Fault> {
        // Asking C1 about each name is only needed when C2 has several, or one that C1 lacks.
        let pb::Policies { policies, incomplete } = self.0.main().policies().await?;
        if incomplete {
            let cause = message![
                "C2 cannot read a dataset's record, so it is not known which is your only one"
            ];
            return Err(Fault::invalid(cause.mend(message!["name it with ", Setting::Dataset])));
        }
        if let [only] = &policies[..] {
            match Dataset::open(&self.0, &only.dataset).await {
                Err(Fault { kind: FaultKind::NotFound, .. }) => {}
                outcome => return outcome,
            }
        }
        // A damaged dataset counts, since it may be the one that is meant.
        let mut names = Vec::new();
        for pb::Policy { dataset, .. } in &policies {
            match self.0.main().describe(dataset).await.map_err(|fault| (fault.kind, fault)) {
                Ok(_) | Err((FaultKind::Corrupt | FaultKind::Internal, _)) => {
                    names.push(&dataset[..])
                }
                Err((FaultKind::NotFound | FaultKind::Denied, _)) => {}
                Err((_, fault)) => return Err(fault),
            }
        }
        match names[..] {
            [] => {
                let (dataset, analyst) = ("DATASET".into(), "NAME".into());
                let grant = Command::Grant { dataset, analyst, has_budget: false };
                let cause = message!["there is no dataset that you may query"];
                Err(Fault::not_found(
                    cause.mend("ask an owner to upload one").mend(message!["to run ", grant]),
                ))
            }
            [only] => Dataset::open(&self.0, only).await,
            _ => Err(Fault::invalid(message![
                "you may query several datasets; choose one with ",
                Setting::Dataset,
                ": ",
                names.join(", ")
            ])),
        }
    }
}

impl Dataset {
    /// Asks for each query's class or, under regression, its number.
    ///
    /// It reads and checks the queries. None is sent, and no budget spent, before the first call of
    /// [`Answers::next`].
    pub async fn classify(&self, queries: Source, options: &ClassifyOptions) -> Result<Answers> {
        let question = options.label_question().map_err(Error::of)?;
        Answers::prepare(self.clone(), queries, options, question).await.map_err(Error::of)
    }

    /// As [`classify`](Self::classify), but asks for each query's
    /// [`neighbours`](crate::Answer::neighbours), which the owner must allow.
    pub async fn neighbours(&self, queries: Source, options: &ClassifyOptions) -> Result<Answers> {
        let question = options.neighbours_question().map_err(Error::of)?;
        Answers::prepare(self.clone(), queries, options, question).await.map_err(Error::of)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.main().id.dataset
    }

    /// Its number of rows.
    pub fn rows(&self) -> u64 {
        self.main().rows
    }

    /// The protocols that it is stored for, the fastest first.
    pub fn protocols(&self) -> &[Protocol] {
        &self.main().protocols
    }

    /// Its owner's rules, as they were when it was opened.
    pub fn policy(&self) -> &Policy {
        &self.main().policy
    }

    /// The table's columns, in the order that queries without a header must have.
    pub fn columns(&self) -> Vec<ColumnSummary> {
        self.main().layout.codebook.columns()
    }

    /// The columns that its queries can be filtered by.
    pub fn filters(&self) -> Vec<FilterSummary> {
        self.main().layout.codebook.filters()
    }

    /// In words, the rows to which the analyst's grant holds him, if it does.
    pub fn granted_rows(&self) -> Option<String> {
        self.main().granted_rows().into_values().next()
    }

    /// The columns that come back with each neighbour.
    pub fn returned_columns(&self) -> Vec<String> {
        self.main().layout.codebook.returned_columns()
    }

    /// Whether its labels are classes or numbers.
    pub fn task(&self) -> Task {
        self.main().layout.codebook.task()
    }

    /// How it measures nearness.
    pub fn metric(&self) -> Metric {
        self.main().layout.codebook.metric()
    }

    /// The format that it is stored in. Weights and neighbours need 2 or later.
    pub fn format(&self) -> u32 {
        self.main().layout.shape.format() as u32
    }

    /// Its index, if it has one.
    pub fn index(&self) -> Option<IndexSummary> {
        self.main().index()
    }

    /// The class names, in the order in which they win a tied vote. None under regression.
    pub fn classes(&self) -> &[String] {
        self.main().layout.codebook.classes()
    }

    /// What its owner gave as [`annotation`](crate::EncodeOptions::annotation).
    pub fn annotation(&self) -> Option<&str> {
        self.main().layout.codebook.annotation()
    }

    async fn open(party: &Party, name: &str) -> Result<Self, Fault> {
        Ok(Self { party: party.clone(), versions: party.open(name).await?.into() })
    }

    fn main(&self) -> &Version {
        &self.versions[0]
    }
}
