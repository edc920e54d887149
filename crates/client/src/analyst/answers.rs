//! Runs the batches of one call side by side, and hands out their answers in order.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use futures_util::TryFutureExt;
use futures_util::future::try_join_all;
use ppknn_message::message;
use ppknn_protocol::{Ask, Question};
use ppknn_table::{Source, Where};
use ppknn_wire::{Fault, FaultKind};
use tokio_util::task::AbortOnDropHandle;

use super::batch::Side;
use super::checks::{check_budget, check_question, fastest_protocol};
use super::lanes::{self, Lanes};
use super::{Batch, Dataset};
use crate::deployment::{MAX_REOPENINGS, keeps_changing};
use crate::error::{invalid, task_failed};
use crate::event::Progress;
use crate::input::Input;
use crate::{ClassifyOptions, Error, Protocol, Result};

/// The answers to a call of [`Dataset::classify`] or [`Dataset::neighbours`], as they come.
/// Dropping it stops the work on both clouds.
pub struct Answers {
    dataset: Dataset,
    input: Input,
    request: Request,
    run: Run,
    answered: usize,
    /// Since the last answer.
    reopenings: usize,
    failure: Option<Error>,
}

struct Request {
    conditions: Vec<Where>,
    question: Question,
    protocol: Option<Protocol>,
}

/// The work on one version of the dataset.
struct Run {
    sides: Arc<[Arc<Side>]>,
    progress: Arc<Progress>,
    queries: usize,
    lanes: usize,
    started: usize,
    /// Each gives one batch for each side.
    running: VecDeque<AbortOnDropHandle<Result<Vec<Batch>, Fault>>>,
}

impl Answers {
    /// The next batch of answers, in the order of the queries; `None` after the last.
    ///
    /// If the dataset is replaced meanwhile, the new version answers the rest, with a warning.
    /// An error is final: all work stops, and later calls repeat it.
    pub async fn next(&mut self) -> Result<Option<Batch>> {
        while self.failure.is_none() && self.answered < self.run.queries {
            match self.run.next().await {
                Ok(batches) => match self.accept(batches) {
                    batch if batch.answers.is_empty() => {}
                    batch => return Ok(Some(batch)),
                },
                Err(fault) => {
                    if let Err(fault) = self.recover(fault).await {
                        self.fail(Error::of(fault));
                    }
                }
            }
        }
        self.failure.clone().map_or(Ok(None), Err)
    }

    /// The dataset as it now answers, which is a later version if it was replaced meanwhile.
    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    /// The protocol in use.
    pub fn protocol(&self) -> Protocol {
        self.run.sides[0].protocol
    }

    /// The number of queries.
    pub fn queries(&self) -> usize {
        self.run.queries
    }

    /// Whether any query carries a label of its own.
    pub fn has_labels(&self) -> bool {
        self.run.sides[0].queries.labels.iter().any(Option::is_some)
    }

    pub(super) async fn prepare(
        dataset: Dataset,
        queries: Source,
        options: &ClassifyOptions,
        question: Question,
    ) -> Result<Self, Fault> {
        let input = Input::new(queries, &options.read).await?;
        let request = Request {
            question,
            protocol: options.protocol,
            conditions: options.conditions.clone(),
        };
        let run = Run::prepare(&dataset, &input, &request, 0).await?;
        Ok(Self { dataset, input, request, run, answered: 0, reopenings: 0, failure: None })
    }

    /// The main deployment's answers, as far as the mirror agrees with them.
    fn accept(&mut self, mut batches: Vec<Batch>) -> Batch {
        let mut batch = batches.swap_remove(0);
        if batches.first().is_some_and(|mirror| batch.cut_at_disagreement(mirror)) {
            self.fail(Error::disagreement(message![format!(
                "the deployment and its mirror DISAGREE on query {}: a cloud computed wrongly, or \
                 they hold different tables. Trust neither; the owner must ",
                self.answered + batch.answers.len() + 1
            ), crate::input::upload_to_both()]));
        }
        for (answer, query) in batch.answers.iter_mut().zip(self.answered..) {
            answer.expect(&self.run.sides[0].queries, query);
        }
        self.answered += batch.answers.len();
        self.reopenings = 0;
        batch
    }

    async fn recover(&mut self, fault: Fault) -> Result<(), Fault> {
        if fault.kind != FaultKind::Replaced {
            return Err(fault);
        }
        if self.reopenings == MAX_REOPENINGS {
            return Err(keeps_changing(self.dataset.name()));
        }
        self.reopenings += 1;
        self.run.stop(self.answered);
        let now = Dataset::open(&self.dataset.party, self.dataset.name()).await?;
        let before = std::mem::replace(&mut self.dataset, now);
        // A removal under way may break off a batch too.
        if before.versions.iter().zip(&*self.dataset.versions).any(|(old, new)| old.id != new.id) {
            self.dataset.party.events.warn(format!(
                "dataset \"{}\" was replaced; the new version answers from query {} on",
                self.dataset.name(),
                self.answered + 1
            ));
        }
        let run = Run::prepare(&self.dataset, &self.input, &self.request, self.answered).await?;
        if run.queries != self.run.queries {
            return Err(fault);
        }
        self.run = run;
        Ok(())
    }

    fn fail(&mut self, error: Error) {
        self.run.stop(self.answered);
        self.failure = Some(error);
    }
}

impl Run {
    async fn prepare(
        Dataset { party, versions }: &Dataset,
        input: &Input,
        &Request { mut question, protocol, ref conditions }: &Request,
        answered: usize,
    ) -> Result<Self, Fault> {
        let protocol = protocol.unwrap_or_else(|| fastest_protocol(versions));
        if question.ask == Ask::Neighbours && versions[0].layout.shape.returned_words() > 0 {
            question.ask = Ask::Columns;
        }
        let places = || party.deployments.iter().zip(versions.iter());
        for (deployment, version) in places() {
            check_question(version, question, protocol).map_err(|fault| deployment.blame(fault))?;
        }
        let encoded = input.encode_queries(versions, &party.events).await?;
        let queries = encoded[0].labels.len();
        let lanes = lanes::count(party.main().config.connections, protocol);
        let sides = places().zip(encoded).map(|((deployment, version), encoded)| {
            let analyst = &deployment.credentials.certificate().name;
            check_budget(version, analyst, queries.saturating_sub(answered))
                .map_err(|fault| deployment.blame(fault))?;
            let barred = version
                .layout
                .codebook
                .barred_slots(conditions)
                .map_err(|why| deployment.blame(invalid(why)))?;
            Ok(Arc::new(Side {
                barred: barred.into(),
                deployment: deployment.clone(),
                version: version.clone(),
                queries: encoded,
                protocol,
                question,
                lanes: Lanes::new(lanes),
                encryptor: OnceLock::new(),
            }))
        });
        let sides: Arc<[_]> = sides.collect::<Result<_, Fault>>()?;
        let progress = Progress::new(&party.events, answered * sides.len(), queries * sides.len());
        let (progress, running) = (Arc::new(progress), VecDeque::new());
        Ok(Self { sides, progress, queries, lanes, started: answered, running })
    }

    async fn next(&mut self) -> Result<Vec<Batch>, Fault> {
        while self.running.len() < self.lanes && self.started < self.queries {
            self.start_batch();
        }
        let oldest = self.running.front_mut().ok_or_else(|| Fault::internal("no batch is left"))?;
        let outcome = oldest.await.map_err(task_failed);
        self.running.pop_front();
        outcome?
    }

    /// A task of its own keeps reading from C1 while the caller is busy with earlier answers.
    fn start_batch(&mut self) {
        let max_batch = self.sides.iter().map(|side| side.max_batch()).min().unwrap_or(1);
        let size = lanes::next_batch(self.queries - self.started, max_batch);
        let queries = self.started..self.started + size;
        self.started = queries.end;
        let (sides, progress) = (self.sides.clone(), self.progress.clone());
        self.running.push_back(AbortOnDropHandle::new(tokio::spawn(async move {
            let mut asked = Vec::new();
            for side in sides.iter() {
                let batch = side.classify(queries.clone(), &progress);
                asked.push(batch.map_err(|fault| side.deployment.blame(fault)));
            }
            try_join_all(asked).await
        })));
    }

    fn stop(&mut self, answered: usize) {
        self.running.clear();
        self.started = answered;
    }
}
