//! The end of a version. The owner herself tells C2, since C1 might keep one that should be gone.

use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::FutureExt;
use ppknn_message::{Command, message};
use ppknn_wire::{Fault, FaultKind, names, pb, unless_unknown};

use crate::cloud::{c1, c2};
use crate::deployment::Deployment;
use crate::event::Events;

pub(super) async fn delete(
    deployment: &Deployment,
    dataset: &str,
    events: &Events,
) -> Result<(), Fault> {
    let request = &pb::DatasetRef { dataset: dataset.to_owned() };
    let was_sent = AtomicBool::new(false);
    let attempt = || async {
        deployment.c1.warm().await?;
        let is_repeat = was_sent.swap(true, Ordering::Relaxed);
        match deployment.c1.call(|link| async { c1(link).delete(request.clone()).await }).await {
            // The earlier attempt worked, and only its reply was lost.
            Err(Fault { kind: FaultKind::NotFound, .. }) if is_repeat => Ok(None),
            outcome => outcome.map(Some),
        }
    };
    // First, so that no upload that begins after the delete is among them.
    let list = deployment
        .c2
        .call(|link| async { c2(link).list_versions(request.clone()).map(unless_unknown).await });
    let listed = list.await;
    let deleted = deployment.retry(attempt).await;
    let version = match &deleted {
        Ok(version) => version.clone(),
        Err(Fault { kind: FaultKind::NotFound, .. }) => None,
        Err(fault) => return Err(fault.clone()),
    };
    match listed {
        Ok(Some(pb::Versions { earlier })) => {
            let dead = earlier.into_iter().chain(version.map(|each| each.version)).collect();
            let request =
                pb::SettleRequest { dataset: dataset.to_owned(), live: String::new(), dead };
            if let Err(fault) = settle(deployment, request).await {
                warn_of_key(deployment, dataset, fault, events);
            }
        }
        Ok(None) => {
            if let Some(version) = version {
                destroy_key(deployment, version, events).await;
            }
        }
        Err(fault) if deleted.is_ok() => warn_of_key(deployment, dataset, fault, events),
        Err(_) => {}
    }
    deleted.map(drop)
}

/// Tells C2 which version lives.
pub(super) async fn settle(
    deployment: &Deployment,
    mut request: pb::SettleRequest,
) -> Result<(), Fault> {
    // One id is C1's word, and must not get the whole request refused.
    let dataset = &request.dataset;
    let named = |id: &String| pb::VersionRef { dataset: dataset.clone(), version: id.clone() };
    request.dead.retain(|id| names::check_version(&named(id)).is_ok());
    let call = || deployment.c2.call(|link| async { c2(link).settle(request.clone()).await });
    deployment.retry(call).await.map(drop)
}

/// For the earlier formats. A failure only warns: C1 asks for the same when it collects the table.
pub(super) async fn destroy_key(deployment: &Deployment, version: pb::VersionRef, events: &Events) {
    let destroy = deployment.c2.call(|link| async { c2(link).destroy_key(version).await });
    if let Err(fault) = destroy.await {
        events.warn(format!(
            "the old key is not destroyed yet, and C1 will see to it: {}",
            deployment.blame(fault)
        ));
    }
}

fn warn_of_key(deployment: &Deployment, dataset: &str, fault: Fault, events: &Events) {
    events.warn(message![
        "the old key is not destroyed yet: ",
        deployment.blame(fault),
        ". C1 will see to it; to be sure of that, and to clear the rules, run ",
        Command::Delete(dataset.into()),
        " again"
    ]);
}
