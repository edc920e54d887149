//! Uploads and appends. All before the commit leaves the table as it was if it fails, so it is
//! retried, with fresh keys and seeds; a commit in doubt never is.

use futures_util::TryFutureExt;
use futures_util::future::{join_all, try_join_all};
use ppknn_message::{Command, Message, Notice, NoticeKind, Setting, Value, message};
use ppknn_table::{ReadOptions, Source, Task};
use ppknn_wire::{Fault, FaultKind, pb};
use tokio::sync::Barrier;

use super::shipment::{Shipment, begin_append, begin_upload};
use super::{UploadPlan, least_k, removal, settle, succession};
use crate::event::Progress;
use crate::input::Input;
use crate::party::Party;
use crate::retry::Attempts;
use crate::{Budget, Event, Policy};

/// Of replaces that race, the first commit ends the keys of the others, which start again.
const MOST_LOST_RACES: u32 = 16;

/// What an upload or an append did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Uploaded {
    /// The rows that were sent.
    pub added: u64,
    /// The dataset's rows now.
    pub rows: u64,
    /// Whether an older version was replaced.
    pub replaced: bool,
    /// The rows that were sent in place of one with the same id.
    pub updated: u64,
}

pub(super) async fn upload(party: &Party, plan: &UploadPlan<'_>) -> Result<Uploaded, Fault> {
    let begin = |side: usize| begin_upload(&party.deployments[side], plan, &party.events);
    let doubt = &message!["The upload may have been stored"].mend(match plan.options.replace {
        true => "repeat it, to be sure that the old version is gone".into(),
        false => {
            message!["if ", Command::List, " leaves a doubt, repeat it with ", Setting::Replace]
        }
    });
    let mut races_left = if plan.options.replace { MOST_LOST_RACES } else { 0 };
    let uploaded = loop {
        match commit(party, &plan.dataset, stage(party, begin).await?, doubt).await {
            Err(Fault { kind: FaultKind::Replaced, .. }) if races_left > 0 => races_left -= 1,
            outcome => break outcome?,
        }
    };
    if uploaded.replaced || plan.table.task() == Task::Regression {
        warn_of_rules(party, plan).await;
    }
    Ok(uploaded)
}

/// Of the rules that are in force now, which a replace may have kept.
async fn warn_of_rules(party: &Party, plan: &UploadPlan<'_>) {
    let (dataset, task) = (&plan.dataset, plan.table.task());
    let policies = party.main().policies().await.unwrap_or_default().policies;
    let policy = policies.iter().find(|policy| &policy.dataset == dataset).map(Policy::from_wire);
    let min_k = policy.as_ref().map_or(1, |policy| policy.min_k);
    if let Err(fault) =
        least_k::check(min_k, plan.table.rows() as u64, (task, plan.table.invalid_rows()))
    {
        party.events.warn(message![fault, " with ", Command::Policy(dataset.clone(), None)]);
    }
    let filtered = Vec::from_iter(policy.iter().flat_map(Policy::filtered_analysts));
    if let Some(first) = filtered.first() {
        let cause = format!(
            "a grant's filter ends with its upload, so these analysts are now refused: {}",
            filtered.join(", ")
        );
        let grant = Command::Grant {
            dataset: dataset.clone(),
            analyst: first.to_string(),
            has_budget: false,
        };
        party.events.warn(message![cause].mend(message![
            "for each, run ",
            grant,
            " with ",
            Setting::Where,
            " again, or with ",
            Setting::AllRows
        ]));
    }
    if task == Task::Regression && !policy.is_some_and(has_budgets) {
        let cause = "means are linear in the values, so an analyst without a budget can solve \
         for every row's";
        let policy = Command::Policy(dataset.clone(), Some((Setting::Budget, Value::Any)));
        let mend =
            message!["set one with ", policy, " and ", Command::grant_budget(dataset, "NAME")];
        party
            .events
            .tell(&Notice::warning(message![cause].mend(mend)).about(NoticeKind::Disclosure));
    }
}

/// Whether every analyst has a budget, and every later one will.
fn has_budgets(Policy { grants, default_budget, .. }: Policy) -> bool {
    grants.into_values().chain([default_budget]).all(|budget| budget != Budget::Unlimited)
}

pub(super) async fn append(
    party: &Party,
    dataset: &str,
    (source, options): (Source, &ReadOptions),
    keep_order: bool,
    update: bool,
) -> Result<Uploaded, Fault> {
    let versions = party.open(dataset).await?;
    for (deployment, version) in party.deployments.iter().zip(&versions) {
        if update && version.layout.codebook.id_column().is_none() {
            return Err(deployment.blame(Fault::invalid(removal::no_ids(dataset))));
        }
        let format = version.layout.shape.format() as u32;
        if deployment.config.least_format > Some(format) {
            let cause = format!(
                "dataset \"{dataset}\" is stored in format {format}, below your least_format, so a \
                 cloud that cheats can read these rows too"
            );
            party
                .events
                .warn(message![cause].mend(message!["upload it whole with ", Setting::Replace]));
        }
    }
    let input = Input::new(source, options).await?;
    let rows = input.encode_more(&versions, keep_order, &party.events).await?;
    let begin =
        |side: usize| begin_append(&party.deployments[side], &versions[side], &rows[side], update);
    let shipments = stage(party, begin).await?;
    let before = versions[0].rows;
    let after = before + rows[0].classes.len() as u64;
    let doubt = message![
        "The rows may have been added, so run ",
        Command::List,
        format!(
            " before you append them again: it shows {after} rows if they were, and {before} if not"
        )
    ];
    let doubt =
        if update { "The rows may have been updated; repeat it, to be sure".into() } else { doubt };
    commit(party, dataset, shipments, &doubt).await
}

/// Sends all but the commit to every deployment.
async fn stage<'a, F>(party: &Party, begin: impl Fn(usize) -> F) -> Result<Vec<Shipment<'a>>, Fault>
where
    F: Future<Output = Result<Shipment<'a>, Fault>>,
{
    let mut attempts = Attempts::new();
    loop {
        party.events.send(Event::Progress { stage: "preparing", done: 0.0 });
        let sides = party.deployments.iter().enumerate();
        let begun = try_join_all(sides.map(|(side, each)| begin(side).map_err(|f| each.blame(f))));
        match begun.and_then(|shipments| send_segments(party, shipments)).await {
            Ok(shipments) => return Ok(shipments),
            Err(fault) => {
                attempts.failed(fault, party.deployments.iter().any(|d| d.is_absent())).await?;
            }
        }
    }
}

/// The deployments go in step, so that they commit at about the same time.
async fn send_segments<'a>(
    party: &Party,
    mut shipments: Vec<Shipment<'a>>,
) -> Result<Vec<Shipment<'a>>, Fault> {
    let segments: Vec<_> = shipments.iter().map(|shipment| shipment.cargo.segments()).collect();
    let progress = Progress::new(&party.events, 0, segments.iter().flatten().map(|s| s.cost).sum());
    let (in_step, progress) = (&Barrier::new(shipments.len()), &progress);
    for step in 0..segments.iter().map(Vec::len).max().unwrap_or(0) {
        let mut sends = Vec::new();
        for (shipment, segments) in shipments.iter_mut().zip(&segments) {
            sends.push(async move {
                if let Some(segment) = segments.get(step) {
                    shipment.send(segment.clone(), progress).await?;
                }
                let waited = shipment.transfer.wait_for(in_step.wait()).await;
                waited.map_err(|fault| shipment.deployment.blame(fault))
            });
        }
        try_join_all(sends).await?;
    }
    let ends = shipments.iter_mut().map(|shipment| async move {
        let deployment = shipment.deployment;
        let sent = async {
            shipment.send_tags().await?;
            shipment.transfer.wait_for(in_step.wait()).await
        };
        sent.await.map_err(|fault| deployment.blame(fault))
    });
    try_join_all(Vec::from_iter(ends)).await?;
    Ok(shipments)
}

async fn commit(
    party: &Party,
    dataset: &str,
    shipments: Vec<Shipment<'_>>,
    doubt: &Message,
) -> Result<Uploaded, Fault> {
    party.events.send(Event::Progress { stage: "committing", done: 1.0 });
    let commits = shipments.into_iter().map(|shipment| async move {
        let Shipment { deployment, transfer, table, cargo, pending_rules, succession } = shipment;
        if let Some(request) = &succession {
            // The rules bind from now on, even if C1 hides the commit.
            succession::settle(
                deployment,
                pb::SettleRequest { dead: Vec::new(), ..request.clone() },
            )
            .await?;
        }
        let committed = transfer.commit(doubt).await?;
        if committed.removed > 0 {
            removal::conclude(deployment, &table, &committed).await?;
        }
        let replaced = !committed.replaced.is_empty();
        if let Some(mut request) = succession {
            request.dead.extend(replaced.then_some(committed.replaced));
            if let Err(fault) = succession::settle(deployment, request).await {
                party.events.warn(
                    message![
                        "the table is stored, but C2 has not heard so from you: ",
                        deployment.blame(fault),
                        ". Only C1 now sees to it that older versions are destroyed"
                    ]
                    .mend(message!["to be sure, upload again with ", Setting::Replace]),
                );
            }
        } else if replaced {
            let old = pb::VersionRef { dataset: dataset.to_owned(), version: committed.replaced };
            succession::destroy_key(deployment, old, &party.events).await;
        }
        if let Some(rules) = &pending_rules {
            deployment.change_policy(dataset, rules).await.map_err(|fault| Fault {
                message: message![
                    "the table is stored, but not all its rules are set: ",
                    fault.message,
                    "; set them with ",
                    Command::Policy(dataset.into(), None)
                ],
                ..fault
            })?;
        }
        Ok(Uploaded {
            added: cargo.rows.classes.len() as u64,
            rows: committed.rows,
            replaced,
            updated: committed.removed,
        })
    });
    settle(party, join_all(commits).await)
}
