//! Removing rows. Every deployment is asked first whether it has them all, so that a wrong id
//! changes nothing.

use futures_util::TryFutureExt;
use futures_util::future::{join_all, try_join_all};
use ppknn_message::{Command, Message, Setting, message, quote};
use ppknn_table::{Source, id_key};
use ppknn_wire::pb::upload_reply::{Committed, File};
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::tags::{MAX_DEAD, ROWS_AT_ONCE, Tag};
use ppknn_wire::{Fault, FaultKind, pb, rules};
use tokio::sync::Barrier;
use zeroize::Zeroizing;

use super::settle;
use super::tags::Tagger;
use super::transfer::Transfer;
use crate::cloud::c2;
use crate::deployment::{Deployment, Version};
use crate::error::{invalid, off_runtime};
use crate::party::Party;
use crate::retry::Attempts;

/// What a removal did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Removed {
    /// The rows that it erased.
    pub removed: u64,
    /// The dataset's rows now.
    pub rows: u64,
}

/// The rows to remove.
pub(super) enum Doomed<'a> {
    Ids(Zeroizing<Vec<String>>),
    Numbers(&'a [u64]),
}

pub(super) async fn remove_listed(
    party: &Party,
    dataset: &str,
    list: Source,
) -> Result<Removed, Fault> {
    let codebook = party.main().open(dataset).await?.layout.codebook.clone();
    if codebook.id_column().is_none() {
        return Err(Fault::invalid(no_ids(dataset)));
    }
    let ids = off_runtime(move || codebook.read_ids(&list).map_err(invalid)).await?;
    remove(party, dataset, &Doomed::Ids(ids)).await
}

pub(super) async fn remove(
    party: &Party,
    dataset: &str,
    doomed: &Doomed<'_>,
) -> Result<Removed, Fault> {
    if doomed.len() > MAX_DEAD {
        let cause = message![format!("a dataset can lose at most {MAX_DEAD} rows")];
        return Err(Fault::invalid(
            cause.mend(message!["upload the rest with ", Setting::Replace]),
        ));
    }
    let (versions, mut attempts) = (party.open(dataset).await?, Attempts::new());
    let sides = || party.deployments.iter().zip(&versions);
    let transfers = loop {
        let in_step = Barrier::new(versions.len());
        let staged = sides().map(|(each, version)| {
            stage(each, version, doomed, &in_step).map_err(|fault| each.blame(fault))
        });
        match try_join_all(Vec::from_iter(staged)).await {
            Ok(transfers) => break transfers,
            Err(fault @ Fault { kind: FaultKind::Invalid, .. })
                if versions.len() > 1 && versions[0].rows != versions[1].rows =>
            {
                return Err(Fault::invalid(message![
                    fault,
                    ". The mirror has other rows than the main deployment, so remove them from each alone, with its own ",
                    Setting::Config
                ]));
            }
            Err(fault) => {
                attempts
                    .failed(fault, party.deployments.iter().any(|each| each.is_absent()))
                    .await?
            }
        }
    };
    let finish = Command::FinishErasing(dataset.into());
    let doubt = &message![
        "The rows may have been removed, so repeat it; if they are then unknown, run ",
        finish
    ];
    let commits = sides().zip(transfers).map(|((deployment, version), transfer)| async move {
        let committed = transfer.commit(doubt).await?;
        conclude(deployment, &version.id, &committed).await?;
        Ok(Removed { removed: committed.removed, rows: committed.rows })
    });
    settle(party, join_all(Vec::from_iter(commits)).await)
}

/// Sends all but the commit.
async fn stage<'a>(
    deployment: &'a Deployment,
    version: &Version,
    doomed: &Doomed<'_>,
    in_step: &Barrier,
) -> Result<Transfer<'a>, Fault> {
    let (pb::VersionRef { dataset, version: append_to }, layout) =
        (version.id.clone(), &version.layout);
    if layout.tags == 0 {
        return Err(rules::cannot_remove(&dataset));
    }
    if matches!(doomed, Doomed::Ids(_)) && layout.codebook.id_column().is_none() {
        return Err(Fault::invalid(
            no_ids(&dataset).mend(message!["name rows by their numbers with ", Setting::Rows]),
        ));
    }
    let tagger = Tagger::new(version.seed_key.as_ref().ok_or_else(|| deployment.c2.out_of_turn())?);
    let begin = Begin {
        dataset,
        append_to,
        format: layout.shape.format() as u32,
        remove: true,
        ..Begin::default()
    };
    let (mut transfer, ready) = Transfer::begin(&deployment.c1, begin).await?;
    let unknown = |index| doomed.unknown(index, &version.id.dataset);
    let tags = (0..doomed.len())
        .map(|index| doomed.tag(index, &tagger, &ready.files).ok_or_else(|| unknown(index)));
    let tags: Vec<Tag> = tags.collect::<Result<_, _>>()?;
    for tags in tags.chunks(ROWS_AT_ONCE) {
        transfer.send(Step::Tags(tags.as_flattened().into())).await?;
    }
    if let Some(index) = transfer.obstacle(tags.len()).await? {
        return Err(unknown(index));
    }
    transfer.wait_for(in_step.wait()).await?;
    Ok(transfer)
}

/// Tells C2 of a commit that removed rows, and fails unless they are erased.
pub(super) async fn conclude(
    deployment: &Deployment,
    table: &pb::VersionRef,
    committed: &Committed,
) -> Result<(), Fault> {
    let note = || deployment.c2.call(|link| async { c2(link).note_removal(table.clone()).await });
    let cause: Message = match (deployment.retry(note).await, &committed.unerased[..]) {
        (Ok(_), "") => return Ok(()),
        (Err(fault), "") => fault.message,
        (_, cause) => {
            cause.chars().filter(|c| !c.is_control()).take(400).collect::<String>().into()
        }
    };
    Err(Fault::unavailable(message![
        "the change is made, and the removed rows are in no later answer, but both clouds may not have erased them yet: ",
        cause,
        ". Finish it with ",
        Command::FinishErasing(table.dataset.clone())
    ]))
}

pub(super) fn no_ids(dataset: &str) -> Message {
    message![format!("dataset \"{dataset}\" has no ids")].mend(message![
        "upload it again with ",
        Setting::Replace,
        " and ",
        Setting::Id
    ])
}

impl Doomed<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Ids(ids) => ids.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }

    /// `None` for a number that none of the `files` reaches.
    fn tag(&self, index: usize, tagger: &Tagger, files: &[File]) -> Option<Tag> {
        let mut number = match self {
            Self::Ids(ids) => return Some(tagger.of_id(&Zeroizing::new(id_key(&ids[index])))),
            Self::Numbers(numbers) => numbers[index],
        };
        for File { part, rows } in files {
            if number <= *rows {
                return Some(tagger.of_number(part, number.try_into().ok()?));
            }
            number -= rows;
        }
        None
    }

    fn unknown(&self, index: usize, dataset: &str) -> Fault {
        let row = match self {
            Self::Ids(ids) => format!("with the id {}", quote(&ids[index])),
            Self::Numbers(numbers) => numbers[index].to_string(),
        };
        let cause = format!("dataset \"{dataset}\" has no row {row}, so nothing was removed");
        Fault::invalid(
            message![cause].mend("correct it").mend("leave it out if it was removed before"),
        )
    }
}
