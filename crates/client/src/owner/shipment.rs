//! The start of an upload or an append in one deployment: its format, its key and its header.

use std::sync::Arc;

use futures_util::TryFutureExt;
use futures_util::future::try_join;
use ppknn_crypto::Secret;
use ppknn_crypto::paillier::SecretKey;
use ppknn_protocol::paillier::Encryptor;
use ppknn_protocol::{Format, shares};
use ppknn_table::Encoded;
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::{Fault, pb};

use super::UploadPlan;
use super::segments::{Cargo, Segment};
use super::transfer::Transfer;
use crate::Protocol;
use crate::cloud::{Cloud, c2};
use crate::deployment::{Deployment, LATER_RULES, Version};
use crate::error::{invalid, off_runtime};
use crate::event::{Events, Progress};
use crate::layout::Layout;
use crate::storage::Storage;

/// A transfer that awaits its segments.
pub(super) struct Shipment<'a> {
    pub(super) deployment: &'a Deployment,
    pub(super) transfer: Transfer<'a>,
    pub(super) cargo: Arc<Cargo>,
    /// Rules that C2 holds back until the commit, as they would also govern an older table.
    pub(super) pending_rules: Option<pb::PolicyChange>,
}

pub(super) async fn begin_upload<'a>(
    deployment: &'a Deployment,
    plan: &UploadPlan<'_>,
    events: &Events,
) -> Result<Shipment<'a>, Fault> {
    let UploadPlan { dataset, options, .. } = plan;
    let mut change = options.policy.on_wire()?;
    let first_rules = options.policy.in_full(&deployment.config.analysts)?;

    let begin = Begin {
        dataset: dataset.clone(),
        replace: options.replace,
        format: Format::Two as u32,
        dropped_rows: dropped_rows(&plan.table.encoded, Format::Two),
        append_to: String::new(),
    };
    let begun = deployment.warm().and_then(|()| Transfer::begin(&deployment.c1, begin));
    let key_bits = options.key_bits;
    let generate = off_runtime(move || SecretKey::generate(key_bits).map_err(invalid));
    let ((mut transfer, ready), key) = try_join(begun, generate).await?;

    let version = pb::VersionRef { dataset: dataset.clone(), version: ready.version };
    let codebook_key = Secret::random();
    let at_c1 = agree_on_format(plan, &deployment.c1, ready.format, events)?;
    if !ready.exists {
        change = first_rules;
    }
    let request = pb::StoreKeyRequest {
        table: Some(version.clone()),
        secret_key: key.to_bytes().to_vec(),
        codebook_key: codebook_key.expose().to_vec(),
        reset_policy: !ready.exists,
        change: Some(change.clone()),
        format: at_c1 as u32,
    };
    let stored = deployment.c2.call(|link| async { c2(link).store_key(request).await }).await?;
    if stored.format == 0 && options.policy.has_later_rule() {
        return Err(deployment.c2.outdated(LATER_RULES));
    }
    let format = match at_c1 {
        Format::One => Format::One,
        Format::Two => agree_on_format(plan, &deployment.c2, stored.format, events)?,
    };
    let storage = Storage { format, ..plan.storage };
    let layout = Layout::draw(plan.table.codebook.clone(), key.public().clone(), storage)?;
    let sealed_codebook = layout.seal(&codebook_key, &version)?;
    let pending_rules = (stored.change_pending && change != Default::default()).then_some(change);

    let (rows, protocols) = (plan.table.encoded.clone(), options.protocols.clone());
    let (cargo, header) = off_runtime(move || {
        let cargo = cargo(Arc::new(layout), rows, &protocols, || Encryptor::with_factors(&key));
        let Layout { shape, public_key, class_codes, weights, .. } = &*cargo.layout;
        let shares_codes = cargo
            .seed
            .as_ref()
            .map(|seed| shares::encrypt_codes(shape, class_codes, weights, seed));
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

/// The format that a cloud's echo allows. A plain upload makes do with format 1.
fn agree_on_format(
    plan: &UploadPlan<'_>,
    cloud: &Cloud,
    echo: u32,
    events: &Events,
) -> Result<Format, Fault> {
    let format = pb::common_format(echo);
    if format == Format::One {
        if let Some(flag) = plan.need_of_format_2() {
            return Err(cloud.outdated(flag));
        }
        events.warn(&format!(
            "{} runs an earlier release, so the table is stored in format 1, which costs more and \
             trusts each analyst's client; after the upgrade, upload it again with --replace",
            cloud.remote
        ));
    }
    Ok(format)
}

/// Only format 2 numbers its rows, so only then need C1 know.
fn dropped_rows(rows: &Encoded, format: Format) -> u32 {
    if format == Format::One { 0 } else { rows.dropped.try_into().unwrap_or(u32::MAX) }
}

pub(super) async fn begin_append<'a>(
    deployment: &'a Deployment,
    version: &Version,
    rows: &Arc<Encoded>,
) -> Result<Shipment<'a>, Fault> {
    let pb::VersionRef { dataset, version: append_to } = version.id.clone();
    let format = version.layout.shape.format();
    let dropped_rows = dropped_rows(rows, format);
    let begin = Begin { dataset, replace: false, append_to, format: format as u32, dropped_rows };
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

    pub(super) async fn send(
        &mut self,
        segment: Segment,
        progress: &Progress,
    ) -> Result<(), Fault> {
        let (cargo, cost) = (self.cargo.clone(), segment.cost);
        let encrypted = off_runtime(move || cargo.encrypt(&segment)).await?;
        self.transfer.send(Step::Segment(encrypted)).await.map_err(|f| self.deployment.blame(f))?;
        progress.advance("encrypting", cost as f64);
        Ok(())
    }
}
