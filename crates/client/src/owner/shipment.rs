//! The start of an upload or an append in one deployment: its key, its header and its seed.

use std::sync::Arc;

use futures_util::TryFutureExt;
use futures_util::future::try_join;
use ppknn_crypto::Secret;
use ppknn_crypto::paillier::SecretKey;
use ppknn_message::{Command, Setting, message, quote};
use ppknn_protocol::paillier::Encryptor;
use ppknn_protocol::{Format, shares};
use ppknn_table::Encoded;
use ppknn_wire::pb::upload_request::{Begin, Step};
use ppknn_wire::seeds::{Seeds, Segments};
use ppknn_wire::tags::ROWS_AT_ONCE;
use ppknn_wire::{Fault, pb};

use super::UploadPlan;
use super::agreement::Agreement;
use super::segments::{Cargo, Segment};
use super::tags::Tagger;
use super::transfer::Transfer;
use crate::Protocol;
use crate::cloud::c2;
use crate::deployment::{Deployment, Version};
use crate::error::{invalid, off_runtime};
use crate::event::{Events, Progress};
use crate::layout::Layout;
use crate::storage::Storage;

/// A transfer that awaits its segments.
pub(super) struct Shipment<'a> {
    pub(super) deployment: &'a Deployment,
    pub(super) transfer: Transfer<'a>,
    pub(super) table: pb::VersionRef,
    pub(super) cargo: Arc<Cargo>,
    /// Rules that C2 holds back until the commit, as they would also govern an older table.
    pub(super) pending_rules: Option<pb::PolicyChange>,
    /// For an upload of format 3: what the owner tells C2 once it is committed.
    pub(super) succession: Option<pb::SettleRequest>,
}

/// What the seed of one upload or append is sealed for.
struct Address<'a> {
    table: &'a pb::VersionRef,
    part: &'a str,
    seed_key: Option<&'a Secret>,
}

pub(super) async fn begin_upload<'a>(
    deployment: &'a Deployment,
    plan: &UploadPlan<'_>,
    events: &Events,
) -> Result<Shipment<'a>, Fault> {
    let UploadPlan { dataset, options, .. } = plan;
    let asked = options.policy.on_wire()?;
    let first_rules = options.policy.in_full(&deployment.config.analysts)?;

    let begin = Begin {
        dataset: dataset.clone(),
        replace: options.replace,
        format: Format::LATEST as u32,
        dropped_rows: dropped_rows(&plan.table.encoded, Format::LATEST),
        ..Begin::default()
    };
    let begun = deployment.warm().and_then(|()| Transfer::begin(&deployment.c1, begin));
    let key_bits = options.key_bits;
    let generate =
        off_runtime(move || SecretKey::generate(key_bits).map_err(|why| invalid(why.to_string())));
    let ((mut transfer, ready), key) = try_join(begun, generate).await?;

    let version = pb::VersionRef { dataset: dataset.clone(), version: ready.version };
    let codebook_key = Secret::random();
    let agreement = Agreement { plan, deployment, events };
    let at_c1 = agreement.with(&deployment.c1, Format::LATEST, ready.format)?;
    let change = if ready.exists { asked.clone() } else { first_rules };
    let shape = Storage { format: at_c1, ..plan.storage }.shape(&plan.table.codebook)?;
    let request = pb::StoreKeyRequest {
        table: Some(version.clone()),
        secret_key: key.to_bytes().to_vec(),
        codebook_key: codebook_key.expose().to_vec(),
        reset_policy: !ready.exists,
        change: Some(change.clone()),
        format: at_c1 as u32,
        shape: Some((&shape).into()),
        forms: Protocol::forms(&options.protocols),
    };
    let stored = deployment.c2.call(|link| async { c2(link).store_key(request).await }).await?;
    agreement.check_rules(&stored)?;
    let format = agreement.with(&deployment.c2, at_c1, stored.format)?;
    let (storage, codebook) = (Storage { format, ..plan.storage }, plan.table.codebook.clone());
    let layout = Layout::draw(codebook, key.public().clone(), storage, &options.protocols)?;
    let sealed_codebook = layout.seal(&codebook_key, &version)?;

    if stored.rules_kept {
        events.warn(message![format!(
            "C1 says that dataset \"{dataset}\" is new, but you have not deleted the last one, so C2 \
             keeps the stricter of its rules and the new ones; see them with "
        ), Command::Policy(dataset.to_string(), None), ", and unless an upload or a delete of it \
         failed, ask C1's operator what became of it"]);
    }
    let change = if stored.rules_kept { asked } else { change };
    let pending_rules = (stored.change_pending && change != Default::default()).then_some(change);
    let succession = format.is_guarded().then(|| pb::SettleRequest {
        dataset: dataset.clone(),
        live: version.version.clone(),
        dead: stored.earlier.clone(),
    });

    let (rows, protocols) = (plan.table.encoded.clone(), options.protocols.clone());
    let index = plan.table.indexed.as_ref().map(|indexed| indexed.index.clone());
    let (cargo, header) = off_runtime(move || {
        let cargo = cargo(Arc::new(layout), rows, &protocols, || Encryptor::with_factors(&key));
        let cargo = Cargo { index, ..cargo };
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
            tags: cargo.layout.tags as u32,
        };
        Ok((cargo, header))
    })
    .await?;
    transfer.send(Step::Header(header)).await?;
    let seed_key = Secret::from_slice(&stored.seed_key);
    let address = Address { table: &version, part: &version.version, seed_key: seed_key.as_ref() };
    Ok(Shipment {
        pending_rules,
        succession,
        ..Shipment::start(deployment, transfer, cargo, address).await?
    })
}

/// Format 1 does not number its rows, so there C1 need not know.
fn dropped_rows(rows: &Encoded, format: Format) -> u32 {
    if format.has_lists() { rows.dropped.try_into().unwrap_or(u32::MAX) } else { 0 }
}

pub(super) async fn begin_append<'a>(
    deployment: &'a Deployment,
    version: &Version,
    rows: &Arc<Encoded>,
    update: bool,
) -> Result<Shipment<'a>, Fault> {
    let pb::VersionRef { dataset, version: append_to } = version.id.clone();
    let format = version.layout.shape.format();
    let dropped_rows = dropped_rows(rows, format);
    let begin = Begin {
        dataset,
        append_to,
        format: format as u32,
        dropped_rows,
        update,
        ..Begin::default()
    };
    let (transfer, ready) = Transfer::begin(&deployment.c1, begin).await?;
    // Under the upload's id, the rows' tags would show C1 the upload's rows of the same numbers.
    if format.is_guarded() && ready.part == version.id.version {
        return Err(deployment.c1.out_of_turn());
    }
    let (layout, rows, protocols) =
        (version.layout.clone(), rows.clone(), version.protocols.clone());
    let cargo = off_runtime(move || {
        Ok(cargo(layout.clone(), rows, &protocols, || Encryptor::new(&layout.public_key)))
    });
    let address =
        Address { table: &version.id, part: &ready.part, seed_key: version.seed_key.as_ref() };
    Shipment::start(deployment, transfer, cargo.await?, address).await
}

fn cargo(
    layout: Arc<Layout>,
    rows: Arc<Encoded>,
    protocols: &[Protocol],
    encryptor: impl FnOnce() -> Encryptor,
) -> Cargo {
    let seed = protocols.contains(&Protocol::Shares).then(Secret::random);
    let encryptor = protocols.contains(&Protocol::Paillier).then(encryptor);
    Cargo { layout, rows, index: None, seed, encryptor, tagger: None }
}

impl<'a> Shipment<'a> {
    async fn start(
        deployment: &'a Deployment,
        mut transfer: Transfer<'a>,
        mut cargo: Cargo,
        Address { table, part, seed_key }: Address<'_>,
    ) -> Result<Self, Fault> {
        if cargo.layout.tags > 0 {
            let key = seed_key.ok_or_else(|| deployment.c2.out_of_turn())?;
            cargo.tagger = Some((Tagger::new(key), part.into()));
        }
        if let Some(seed) = cargo.seed.clone() {
            let Layout { shape, public_key, .. } = &*cargo.layout;
            let encrypted = if shape.format().is_guarded() {
                let key = seed_key.ok_or_else(|| deployment.c2.out_of_turn())?;
                let (rows, each) =
                    (cargo.rows.classes.len() as u64, cargo.shares_per_segment() as u64);
                Seeds { key, table, shape }.seal(part, &seed, Segments { rows, each })
            } else {
                let key = public_key.clone();
                off_runtime(move || Ok(key.encrypt_secret(&seed))).await?
            };
            transfer.send(Step::EncryptedSeed(encrypted)).await?;
        }
        Ok(Self {
            deployment,
            transfer,
            table: table.clone(),
            cargo: Arc::new(cargo),
            pending_rules: None,
            succession: None,
        })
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

    /// Sends the rows' tags, and has C1 look for their ids among those of earlier rows.
    pub(super) async fn send_tags(&mut self) -> Result<(), Fault> {
        let Some((_, part)) = &self.cargo.tagger else { return Ok(()) };
        let rows = self.cargo.stored_rows();
        for first in (0..rows).step_by(ROWS_AT_ONCE) {
            let cargo = self.cargo.clone();
            let tags = off_runtime(move || Ok(cargo.tags(first..rows.min(first + ROWS_AT_ONCE))));
            self.transfer.send(Step::Tags(tags.await?)).await?;
        }
        if *part == self.table.version || self.cargo.layout.codebook.id_column().is_none() {
            return Ok(());
        }
        let Some(row) = self.transfer.obstacle(rows).await? else { return Ok(()) };
        let number = self.cargo.rows.numbers[row];
        let (id, dataset) =
            (quote(self.cargo.rows.texts.id(number).unwrap_or_default()), &self.table.dataset);
        let cause =
            format!("data row {number} has the id {id}, which dataset \"{dataset}\" has already");
        Err(Fault::invalid(
            message![cause].mend(message!["to replace that row, pass ", Setting::Update]),
        ))
    }
}
