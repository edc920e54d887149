//! Uploads and appends. All before the commit leaves the table as it was if it fails, so it is
//! retried, with fresh keys and seeds; the commit never is.

use std::sync::Arc;

use futures_util::TryFutureExt;
use futures_util::future::{join_all, try_join, try_join_all};
use ppknn_crypto::Secret;
use ppknn_crypto::paillier::SecretKey;
use ppknn_protocol::paillier::Encryptor;
use ppknn_protocol::shares;
use ppknn_table::{Encoded, ReadOptions, Source};
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::{Fault, pb};

use super::segments::{Cargo, Segment};
use super::transfer::Transfer;
use super::{UploadPlan, destroy_key, settle};
use crate::cloud::c2;
use crate::deployment::{Deployment, Version};
use crate::error::{invalid, off_runtime};
use crate::event::Progress;
use crate::input::Input;
use crate::layout::Layout;
use crate::party::Party;
use crate::retry::Attempts;
use crate::{Event, Protocol};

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
}

/// A transfer that awaits its segments.
struct Shipment<'a> {
    deployment: &'a Deployment,
    transfer: Transfer<'a>,
    cargo: Arc<Cargo>,
    /// Rules that C2 holds back until the commit, as they would also govern an older table.
    pending_rules: Option<pb::PolicyChange>,
}

pub(super) async fn upload(party: &Party, plan: &UploadPlan<'_>) -> Result<Uploaded, Fault> {
    let shipments = stage(party, |side| begin_upload(&party.deployments[side], plan)).await?;
    let doubt = "The upload may have been stored; if `alice-cli list` leaves a doubt, repeat it \
                 with --replace";
    commit(party, &plan.dataset, shipments, doubt).await
}

pub(super) async fn append(
    party: &Party,
    dataset: &str,
    source: Source,
    options: &ReadOptions,
    keep_order: bool,
) -> Result<Uploaded, Fault> {
    let versions = party.open(dataset).await?;
    let input = Input::new(source, options).await?;
    let rows = input.encode_more(&versions, keep_order, &party.events).await?;
    let begin = |side: usize| begin_append(&party.deployments[side], &versions[side], &rows[side]);
    let shipments = stage(party, begin).await?;
    let before = versions[0].rows;
    let doubt = format!(
        "The rows may have been added, so run `alice-cli list` before you append them again: it \
         shows {} rows if they were, and {before} if not",
        before + rows[0].classes.len() as u64
    );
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

async fn begin_upload<'a>(
    deployment: &'a Deployment,
    plan: &UploadPlan<'_>,
) -> Result<Shipment<'a>, Fault> {
    let UploadPlan { dataset, options, .. } = plan;
    let mut change = options.policy.on_wire()?;
    let first_rules = options.policy.in_full(&deployment.config.analysts)?;

    let begin = Begin { dataset: dataset.clone(), replace: options.replace, ..Default::default() };
    let begun = deployment.warm().and_then(|()| Transfer::begin(&deployment.c1, begin));
    let key_bits = options.key_bits;
    let generate = off_runtime(move || SecretKey::generate(key_bits).map_err(invalid));
    let ((mut transfer, ready), key) = try_join(begun, generate).await?;

    let version = pb::VersionRef { dataset: dataset.clone(), version: ready.version };
    let codebook_key = Secret::random();
    let layout = Layout::draw(plan.table.codebook.clone(), key.public().clone(), plan.classes())?;
    let sealed_codebook = layout.seal(&codebook_key, &version)?;
    if !ready.exists {
        change = first_rules;
    }
    let request = pb::StoreKeyRequest {
        table: Some(version),
        secret_key: key.to_bytes().to_vec(),
        codebook_key: codebook_key.expose().to_vec(),
        reset_policy: !ready.exists,
        change: Some(change.clone()),
        format: 0,
    };
    let stored = deployment.c2.call(|link| async { c2(link).store_key(request).await }).await?;
    let pending_rules = (stored.change_pending && change != Default::default()).then_some(change);

    let (rows, protocols) = (plan.table.encoded.clone(), options.protocols.clone());
    let (cargo, header) = off_runtime(move || {
        let cargo = cargo(Arc::new(layout), rows, &protocols, || Encryptor::with_factors(&key));
        let Layout { shape, public_key, class_codes, .. } = &*cargo.layout;
        let shares_codes =
            cargo.seed.as_ref().map(|seed| shares::encrypt_codes(shape, class_codes, &[], seed));
        let paillier_codes = cargo.encryptor.as_ref().map(|each| each.encrypt_codes(class_codes));
        let header = pb::TableHeader {
            shape: Some(shape.into()),
            public_key: public_key.to_bytes(),
            sealed_codebook,
            shares_codes: shares_codes.unwrap_or_default(),
            paillier_codes: paillier_codes.unwrap_or_default(),
        };
        Ok((cargo, header))
    })
    .await?;
    transfer.send(Step::Header(header)).await?;
    Ok(Shipment { pending_rules, ..Shipment::start(deployment, transfer, cargo).await? })
}

async fn begin_append<'a>(
    deployment: &'a Deployment,
    version: &Version,
    rows: &Arc<Encoded>,
) -> Result<Shipment<'a>, Fault> {
    let pb::VersionRef { dataset, version: append_to } = version.id.clone();
    let begin = Begin { dataset, replace: false, append_to, ..Default::default() };
    let (transfer, _) = Transfer::begin(&deployment.c1, begin).await?;
    let (layout, rows, protocols) =
        (version.layout.clone(), rows.clone(), version.protocols.clone());
    let cargo = off_runtime(move || {
        Ok(cargo(layout.clone(), rows, &protocols, || Encryptor::new(&layout.public_key)))
    });
    Shipment::start(deployment, transfer, cargo.await?).await
}

fn cargo(
    layout: Arc<Layout>,
    rows: Arc<Encoded>,
    protocols: &[Protocol],
    encryptor: impl FnOnce() -> Encryptor,
) -> Cargo {
    let seed = protocols.contains(&Protocol::Shares).then(Secret::random);
    Cargo { layout, rows, seed, encryptor: protocols.contains(&Protocol::Paillier).then(encryptor) }
}

impl<'a> Shipment<'a> {
    async fn start(
        deployment: &'a Deployment,
        mut transfer: Transfer<'a>,
        cargo: Cargo,
    ) -> Result<Self, Fault> {
        if let Some(seed) = cargo.seed.clone() {
            let key = cargo.layout.public_key.clone();
            let encrypted = off_runtime(move || Ok(key.encrypt_secret(&seed))).await?;
            transfer.send(Step::EncryptedSeed(encrypted)).await?;
        }
        Ok(Self { deployment, transfer, cargo: Arc::new(cargo), pending_rules: None })
    }

    async fn send(&mut self, segment: Segment, progress: &Progress) -> Result<(), Fault> {
        let (cargo, cost) = (self.cargo.clone(), segment.cost);
        let encrypted = off_runtime(move || cargo.encrypt(&segment)).await?;
        self.transfer.send(Step::Segment(encrypted)).await.map_err(|f| self.deployment.blame(f))?;
        progress.advance("encrypting", cost as f64);
        Ok(())
    }
}

/// The deployments go in step, so that neither's stream stalls while it waits for the other.
async fn send_segments<'a>(
    party: &Party,
    mut shipments: Vec<Shipment<'a>>,
) -> Result<Vec<Shipment<'a>>, Fault> {
    let segments: Vec<_> = shipments.iter().map(|shipment| shipment.cargo.segments()).collect();
    let progress = Progress::new(&party.events, 0, segments.iter().flatten().map(|s| s.cost).sum());
    for step in 0..segments.iter().map(Vec::len).max().unwrap_or(0) {
        let mut sends = Vec::new();
        for (shipment, segments) in shipments.iter_mut().zip(&segments) {
            sends.extend(
                segments.get(step).map(|segment| shipment.send(segment.clone(), &progress)),
            );
        }
        try_join_all(sends).await?;
    }
    Ok(shipments)
}

async fn commit(
    party: &Party,
    dataset: &str,
    shipments: Vec<Shipment<'_>>,
    doubt: &str,
) -> Result<Uploaded, Fault> {
    party.events.send(Event::Progress { stage: "committing", done: 1.0 });
    let commits = shipments.into_iter().map(|shipment| async move {
        let Shipment { deployment, transfer, cargo, pending_rules } = shipment;
        let committed = transfer.commit(doubt).await?;
        let replaced = !committed.replaced.is_empty();
        if replaced {
            let old = pb::VersionRef { dataset: dataset.to_owned(), version: committed.replaced };
            destroy_key(deployment, old, &party.events).await;
        }
        if let Some(rules) = &pending_rules {
            deployment.change_policy(dataset, rules).await.map_err(|fault| Fault {
                message: format!(
                    "the table is stored, but not all its rules are set: {fault}; set them \
                         with `alice-cli policy {dataset}`"
                ),
                ..fault
            })?;
        }
        Ok(Uploaded { added: cargo.rows.classes.len() as u64, rows: committed.rows, replaced })
    });
    settle(party, join_all(commits).await)
}
